// An award in words.

import { price, words } from "../lib/format.js";

export const upgradeOf = ({ cabin, channel }) => `${cabin} by ${words(channel)}`;

export const whyRevoked = ({ cause, reason }) => reason && words(cause ?? reason);

/** Its price, and where that money is now. Only a confirmation says that any was taken. */
export function moneyOf(award) {
  const { cash, miles, state, confirmed_at: taken, refund } = award;
  if (!(Number(cash) > 0 || miles > 0)) return price(award);
  if (state !== "revoked") return `${price(award)} ${taken ? "charged" : "not yet confirmed"}`;
  if (!taken) return `${price(award)} not charged`;
  return `${price(award)} ${refund ? "refunded" : "kept, not refunded"}`;
}
