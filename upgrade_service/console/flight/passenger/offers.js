// Offers and choices in words, and amounts as an agent types them.

import { capital, fold, grouped, price, words } from "../../lib/format.js";

const AMOUNT = /^(\d{1,12}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.(\d+))?$/;

const same = (a, b) => fold(a) === fold(b);

/** The cabin or channel that goes by a name. */
const named = (items, name) =>
  items.find((item) => [item.name, ...(item.codes ?? [])].some((own) => same(own, name)));

export const wayName = ({ cabin, channel }) => `${capital(cabin)} by ${words(channel)}`;

/** An amount as typed, less separators and the offer's own unit, or null if it is not plainly one. */
export function plainAmount(text, { unit, currency }) {
  const marks = unit === "cash" ? [currency, symbolOf(currency)] : ["miles"];
  const [, before, amount = "", after] = text.match(/^([^\d.,]*)([\d.,]+)(\D*)$/) ?? [];
  const fits = (mark) => ["", ...marks].some((own) => same(own, mark));
  return AMOUNT.test(amount) && fits(before) && fits(after) ? amount.replaceAll(",", "") : null;
}

/** An offer's price to win, for each and for all where it covers several `people`. */
export function priceToWin({ price_to_win, total_to_win, currency, certificate }, people) {
  const [each, total] = [price_to_win, total_to_win].map((own) => price({ ...own, currency }));
  const party = `for the party of ${people.length}`;
  if (certificate) {
    const own = price({ ...price_to_win, currency, certificate });
    if (people.length === 1) return own;
    return `${own} each, ${each === total ? "" : `${total} `}${party}`;
  }
  if (people.length === 1) return each;
  return each === total ? `${each}, ${party}` : `${each} each, ${total} ${party}`;
}

/** The amount of each of a passenger's choices, in words. */
export function offered(desk, { choices, currency }) {
  return choices.map(({ cabin, channel, bid, up_to }) => {
    const unit = named(named(desk.flight.cabins, cabin)?.channels ?? [], channel)?.unit;
    const amount = bid ?? up_to;
    if (amount == null || !unit) return null;
    return `${bid == null ? "up to" : "bid"} ${grouped(amount)} ${unit === "cash" ? (currency ?? desk.flight.currency) : unit}`;
  });
}

function symbolOf(currency) {
  const style = { style: "currency", currency, currencyDisplay: "narrowSymbol" };
  const parts = new Intl.NumberFormat("en", style).formatToParts(0);
  return parts.find((part) => part.type === "currency").value;
}
