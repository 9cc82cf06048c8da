// Puts offers and choices into words, and parses the amounts that an agent types.

import { capital, fold, grouped, price, words } from "../../lib/format.js";

const AMOUNT = /^(\d{1,12}|[1-9]\d{0,2}(?:,\d{3}){1,3})(?:\.(\d+))?$/;

const same = (a, b) => fold(a) === fold(b);

/** Return the cabin or channel that has this name or code. */
const named = (items, name) =>
  items.find((item) => [item.name, ...(item.codes ?? [])].some((alias) => same(alias, name)));

export const wayName = ({ cabin, channel }) => `${capital(cabin)} by ${words(channel)}`;

/** Return a typed amount without commas or its unit ("$1,200" as "1200"), or null if unclear. */
export function plainAmount(text, { unit, currency }) {
  const marks = unit === "cash" ? [currency, symbolOf(currency)] : ["miles"];
  const [, before, amount = "", after] = text.match(/^([^\d.,]*)([\d.,]+)(\D*)$/) ?? [];
  const fits = (mark) => ["", ...marks].some((allowed) => same(allowed, mark));
  return AMOUNT.test(amount) && fits(before) && fits(after) ? amount.replaceAll(",", "") : null;
}

/** Return an offer's winning price in words, with the total too if it covers several `people`. */
export function priceToWin({ price_to_win, total_to_win, currency, certificate }, people) {
  const [each, total] = [price_to_win, total_to_win].map((amount) =>
    price({ ...amount, currency }),
  );
  const party = `for the party of ${people.length}`;
  if (certificate) {
    const perPerson = price({ ...price_to_win, currency, certificate });
    if (people.length === 1) return perPerson;
    return `${perPerson} each, ${each === total ? "" : `${total} `}${party}`;
  }
  if (people.length === 1) return each;
  return each === total ? `${each}, ${party}` : `${each} each, ${total} ${party}`;
}

/** Return the amount of each of a passenger's choices in words, as in "up to 600 USD". */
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
