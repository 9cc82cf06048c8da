// What a choice can cost. Amounts are whole numbers of the smallest unit, and never floats.

import { grouped } from "../lib/format.js";

const AMOUNT = /^(\d{1,12}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.(\d+))?$/;

const same = (a, b) => a.trim().toLowerCase() === b.trim().toLowerCase();

/** The cabin or channel that goes by a name. */
export const named = (items, name) =>
  items.find((item) => [item.name, ...(item.codes ?? [])].some((own) => same(own, name)));

/** An amount as typed, without its separators, or null if it is not plainly one. */
export function plainAmount(text) {
  return AMOUNT.test(text.trim()) ? text.trim().replaceAll(",", "") : null;
}

/** The dearest rung that an amount reaches, or null if it is below the first. */
export function mostPaid(channel, amount) {
  if (!channel.unit) return { cash: channel.copay, miles: "0" };
  const places = channel.unit === "cash" ? decimals(channel.copay) : 0;
  const [offer, min, max] = [amount, channel.min, channel.max].map((text) => units(text, places));
  if (offer < min) return null;
  const step = channel.step ? units(channel.step, places) : 1n;
  const rung = min + (((offer < max ? offer : max) - min) / step) * step;
  if (channel.unit === "miles") return { cash: channel.copay, miles: `${rung}` };
  return { cash: spelled(rung + units(channel.copay, places), places), miles: "0" };
}

/** The amount of each of a passenger's choices, in words. */
export function offered(desk, { choices, currency }) {
  return choices.map(({ cabin, channel, bid, up_to }) => {
    const unit = named(named(desk.flight.cabins, cabin)?.channels ?? [], channel)?.unit;
    const amount = bid ?? up_to;
    if (amount == null || !unit) return null;
    return `${bid == null ? "up to" : "bid"} ${grouped(amount)} ${unit === "cash" ? currency : unit}`;
  });
}

function decimals(amount) {
  return amount.split(".")[1]?.length ?? 0;
}

/** Rounded down, as the service rounds an offer. */
function units(amount, places) {
  const [whole, fraction = ""] = amount.split(".");
  return BigInt(whole + fraction.padEnd(places, "0").slice(0, places));
}

function spelled(amount, places) {
  const digits = `${amount}`.padStart(places + 1, "0");
  return places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits;
}
