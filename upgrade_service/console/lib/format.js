// Formats values for people to read. `airport-time.js` has the times that belong to an airport.

const format = (options) => {
  const formatter = new Intl.DateTimeFormat("en-GB", options);
  return (moment) => formatter.format(new Date(moment));
};

/** Format a moment as hours, minutes and seconds in the terminal's time zone. */
export const clock = format({ hour: "2-digit", minute: "2-digit", second: "2-digit" });
export const calendarDay = format({ day: "numeric", month: "short", timeZone: "UTC" });

/** Turn a code such as `not_checked_in` into words. */
export const words = (code) => code.replace(/^attr\./, "").replace(/[_.]/g, " ");
/** Return a name in the form in which names are compared. Upper case first makes ß match ss. */
export const fold = (name) => name.normalize("NFKC").trim().toUpperCase().toLowerCase();

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
/** Return a number with its noun, as in "1 seat" or "1,200 seats". */
export const count = (n, one, many = `${one}s`) => `${grouped(n)} ${n === 1 ? one : many}`;
export const nameOf = ({ id, name, distinction }) =>
  distinction ? `${name} (${distinction})` : name || id;
export const actorName = (actor) => (actor === "passenger" ? "the passenger, by link" : actor);
export const route = (flight) => `${flight.origin} → ${flight.destination ?? "?"}`;

/** Put commas between an amount's thousands. It works on text, so no float rounds the amount. */
export function grouped(amount) {
  return String(amount).replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
}

/** Return a price in words, as in "5,000 miles + 250 USD" or "no charge". */
export function price({ cash, miles, currency, certificate }) {
  const parts = [
    certificate && "1 certificate",
    Number(miles) > 0 && `${grouped(miles)} miles`,
    Number(cash) > 0 && `${grouped(cash)} ${currency}`,
  ];
  return parts.filter(Boolean).join(" + ") || "no charge";
}

/** Return a price in words, without the certificate that may go with it. */
export const moneyPrice = ({ cash, miles, currency }) => price({ cash, miles, currency });

export function untilDeparture(departsAt, now) {
  const minutes = Math.round((new Date(departsAt) - now) / 60_000);
  const [length, hours] = [Math.abs(minutes), Math.floor(Math.abs(minutes) / 60)];
  let span = hours ? `${hours} h ${length % 60} min` : `${length} min`;
  if (hours >= 48) span = count(Math.floor(hours / 24), "day");
  return minutes < 0 ? `${span} ago` : `in ${span}`;
}

/** Percent-decode a part of an address, or return it unchanged if it is malformed. */
export function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
