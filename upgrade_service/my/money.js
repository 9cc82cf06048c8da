// Exact arithmetic on prices. Amounts are decimal text, and are added as BigInts, never as floats.

/** Return the number of digits after an amount's decimal point. */
export const decimals = (amount) => amount.split(".")[1]?.length ?? 0;

/** Return an amount as a BigInt with `places` decimals: "1.5" with 2 gives 150n. */
function units(amount, places) {
  const [whole, fraction = ""] = amount.split(".");
  return BigInt(whole + fraction.padEnd(places, "0"));
}

/** Apply `operation` to two amounts as BigInts, and return the result and its decimal places. */
function combine(a, b, operation) {
  const places = Math.max(decimals(a), decimals(b));
  return [operation(units(a, places), units(b, places)), places];
}

/** Turn a BigInt and its number of decimal places back into decimal text. */
function text([count, places]) {
  const digits = String(count).padStart(places + 1, "0");
  return places ? `${digits.slice(0, -places)}.${digits.slice(-places)}` : digits;
}

const plus = (a, b) => text(combine(a, b, (x, y) => x + y));
export const times = (a, n) => text(combine(a, "0", (x) => x * BigInt(n)));
export const exceeds = (a, b) => combine(a, b, (x, y) => x > y)[0];
export const isFree = ({ cash, miles }) => !exceeds(cash, "0") && !exceeds(miles, "0");

// Return whether a choice's price is unknown, because it lacks either an amount or a unit.
// The booking system may have sent no amount, or a channel that the policy no longer has.
export const isUnpriced = ({ unit, up_to, bid }) => Boolean(unit) !== Boolean(up_to ?? bid);

/** Return the most that a choice can cost one person, copay included. */
export function costOf({ unit, up_to, bid, copay, currency }) {
  const amount = (wanted) => (unit === wanted && (up_to ?? bid)) || "0";
  return { cash: plus(amount("cash"), copay ?? "0"), miles: amount("miles"), currency };
}

// Return the choices' highest costs: those that no other cost matches in both cash and miles.
// Only one choice is ever charged, so these are the worst cases.
export function dearest(choices) {
  const covers = (a, b) =>
    !exceeds(b.miles, a.miles) && !exceeds(b.cash, a.currency === b.currency ? a.cash : "0");
  let worst = [];
  for (const cost of choices.map(costOf)) {
    if (worst.some((other) => covers(other, cost))) continue;
    worst = [...worst.filter((other) => !covers(cost, other)), cost];
  }
  return worst;
}
