// The page's text in one language: its catalogue of sentences, and its number and date formats.

import { direction, nearest } from "./languages.js";
import { decimals } from "./money.js";

const RIGHT_TO_LEFT = /[\u0590-\u08ff\u200f\u{1e800}-\u{1efff}]/u;

let catalogue, locale, plurals;

export const hasWords = () => Boolean(catalogue);

// Load the catalogue for the first wished language that is on offer, or else for English.
// A wish for es-MX gets es, with Mexico's number formats.
export async function loadWords(wishes, offered) {
  const wish = wishes.find((tag) => nearest(tag, offered)) ?? "en";
  const lang = nearest(wish, offered);
  const reply = await fetch(`words/${lang}.json`);
  if (!reply.ok) throw new Error(`no words for ${lang}`);
  [catalogue, locale, plurals] = [await reply.json(), wish, new Intl.PluralRules(lang)];
  Object.assign(document.documentElement, { lang, dir: direction(lang) });
}

/** On a right-to-left page, wrap text in Unicode isolates with the direction of `model`'s text. */
export const isolate = (text, model = text) =>
  text && document.dir === "rtl"
    ? `${RIGHT_TO_LEFT.test(model) ? "\u2067" : "\u2066"}${text}\u2069`
    : text;

/** Return the catalogue's text for `key` with `values` filled in, or undefined if it has none. */
export function t(key, values = {}) {
  const words = catalogue[key];
  const text = words?.replace(/\{(\w+)\}/g, (whole, name) => isolate(values[name]) ?? whole);
  // A sentence that was left in English keeps its own direction.
  return /[a-z] /i.test(words) && !RIGHT_TO_LEFT.test(words) ? isolate(text, words) : text;
}

/** Return the catalogue's text for `key` in the plural form that suits `count`. */
export function plural(key, count) {
  const values = { count: formatter().format(count) };
  return t(`${key}.${plurals.select(count)}`, values) ?? t(`${key}.other`, values);
}

/** Return the text for one of the service's codes, or its family's fallback for an unknown code. */
export const coded = (family, code, values) =>
  t(`${family}.${code}`, values) ?? t(`${family}.unknown`, values);

// A cache of number formats: making one is slow, and a list may have a thousand prices.
const formats = new Map();

function formatter(options) {
  const key = JSON.stringify([locale, options]);
  if (!formats.has(key)) formats.set(key, new Intl.NumberFormat(locale, options));
  return formats.get(key);
}

export const miles = (amount) => isolate(plural("miles", amount));

/** Format a cash amount, never rounded, with the currency's code since many share a sign. */
export function cash(amount, currency) {
  const style = { style: "currency", currency, currencyDisplay: "code" };
  const usual = formatter(style).resolvedOptions().minimumFractionDigits;
  const minimumFractionDigits = Math.max(usual, decimals(amount));
  return isolate(formatter({ ...style, minimumFractionDigits }).format(amount));
}

// Format a time as the airport's clocks show it, or else in UTC.
// The offset comes from the service, since a phone's own time zones may be out of date.
export function moment(at, { local_times, flight }) {
  const local = local_times?.find((time) => Date.parse(time) === Date.parse(at));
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
