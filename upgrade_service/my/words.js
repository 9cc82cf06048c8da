// One language's catalogue, and its numbers and dates.

import { direction, nearest } from "./languages.js";
import { decimals } from "./money.js";

const RIGHT_TO_LEFT = /[\u0590-\u08ff\u200f\u{1e800}-\u{1efff}]/u;

let catalogue, locale, plurals;

export const spoken = () => Boolean(catalogue);

/** Loads the first wish that is on offer. A wish for es-MX gets es, with Mexico's numbers. */
export async function speak(wishes, offered) {
  const wish = wishes.find((each) => nearest(each, offered)) ?? "en";
  const lang = nearest(wish, offered);
  const reply = await fetch(`words/${lang}.json`);
  if (!reply.ok) throw new Error(`no words for ${lang}`);
  [catalogue, locale, plurals] = [await reply.json(), wish, new Intl.PluralRules(lang)];
  Object.assign(document.documentElement, { lang, dir: direction(lang) });
}

/** On a right-to-left page, marks the text as one piece, which runs the way that `model` does. */
export const isolate = (text, model = text) =>
  text && document.dir === "rtl"
    ? `${RIGHT_TO_LEFT.test(model) ? "\u2067" : "\u2066"}${text}\u2069`
    : text;

/** Undefined if the catalogue has no such key. */
export function t(key, values = {}) {
  const words = catalogue[key];
  const text = words?.replace(/\{(\w+)\}/g, (whole, name) => isolate(values[name]) ?? whole);
  // A sentence that was left in English keeps its own direction.
  return /[a-z] /i.test(words) && !RIGHT_TO_LEFT.test(words) ? isolate(text, words) : text;
}

export function plural(key, count) {
  const values = { count: formatter().format(count) };
  return t(`${key}.${plurals.select(count)}`, values) ?? t(`${key}.other`, values);
}

/** The service's codes are open strings, so each family has words for one that is new. */
export const coded = (family, code, values) =>
  t(`${family}.${code}`, values) ?? t(`${family}.unknown`, values);

const formats = new Map(); // making one is slow, and a list may have a thousand prices

function formatter(options) {
  const key = JSON.stringify([locale, options]);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat(locale, options));
  return formats.get(key);
}

export const miles = (amount) => isolate(plural("miles", amount));

/** With the currency's code, since many share a sign, and never rounded. */
export function cash(amount, currency) {
  const style = { style: "currency", currency, currencyDisplay: "code" };
  const usual = formatter(style).resolvedOptions().minimumFractionDigits;
  const minimumFractionDigits = Math.max(usual, decimals(amount));
  return isolate(formatter({ ...style, minimumFractionDigits }).format(amount));
}

/** As the airport's clocks show it, or else in UTC. A phone's own time zones may be out of date. */
export function moment(at, { local_times, flight }) {
  const local = local_times?.find((each) => Date.parse(each) === Date.parse(at));
  const time = new Date(local ? `${local.slice(0, 19)}Z` : at).toLocaleString(locale, {
    weekday: "short",
    day: "numeric",
    month: "short",
    hour: "numeric",
    minute: "2-digit",
    timeZone: "UTC",
  });
  return t(local ? "time.local" : "time.utc", { time, airport: flight.origin });
}
