// Puts an award into words for the ops page.

import { moneyPrice, words } from "../lib/format.js";

export const upgradeOf = ({ cabin, channel }) => `${cabin} by ${words(channel)}`;

export const whyRevoked = ({ cause, reason, certificate }) =>
  certificate && reason === "payment_failed"
    ? "certificate could not be used"
    : reason && words(cause ?? reason);

/** Return in words what became of an award's certificate, or null if it takes none. */
export function certificateOf({ certificate, state, confirmed_at: taken, reason, refund }) {
  if (!certificate) return null;
  if (state !== "revoked") return `certificate ${taken ? "used" : "to be used"}`;
  if (!taken || reason === "payment_failed") return "certificate not used";
  return `certificate ${refund ? "goes back" : "kept, not given back"}`;
}

/** Return an award's price and what became of the money. Only a confirmation shows a charge. */
export function moneyOf(award) {
  const { cash, miles, state, confirmed_at: taken, refund } = award;
  const [certificate, price] = [certificateOf(award), moneyPrice(award)];
  if (!(Number(cash) > 0 || miles > 0)) return certificate ?? price;
  const say = (fate) => [certificate, `${price} ${fate}`].filter(Boolean).join(", ");
  if (state !== "revoked") return say(taken ? "charged" : "not yet confirmed");
  if (!taken) return say("not charged");
  return say(refund ? "refunded" : "kept, not refunded");
}
