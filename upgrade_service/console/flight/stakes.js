// Where a change leaves each passenger, and what becomes of their money.
// A stake has `passenger`, `place`, and lists of `notes` and of `money`.

import { h, table } from "../lib/dom.js";
import { capital, price } from "../lib/format.js";

export const terms = (award) => `${capital(award.cabin)}, ${price(award)}`;
export const isPaid = ({ cash, miles }) => Number(cash) > 0 || miles > 0;
export const isForfeited = (award) => award?.refund === false && isPaid(award);
export const isDeclined = (award) => award?.reason === "declined" && award.cause !== "withdrawn";

/** Whether the airline would keep the price of a live award that is lost for this `cause`. */
export const wouldForfeit = (award, cause) =>
  award?.state === "confirmed" && isPaid(award) && Boolean(award.forfeit?.includes(cause));

/** What becomes of the price of an award that is lost. Only a confirmed one was ever charged. */
export function settlement(award, cause) {
  if (!isPaid(award)) return "Nothing was paid";
  if (isForfeited(award) || wouldForfeit(award, cause)) {
    return h("strong.kept", {}, `${price(award)} kept, not refunded`);
  }
  return `${price(award)} ${award.confirmed_at ? "refunded" : "not charged"}`;
}

/** What to say of a free award that replaces a paid one in its cabin, and so moves nobody. */
export function nowFree(desk, award) {
  const paid = desk.replacedBy(award);
  if (paid?.cabin !== award.cabin) return null;
  const place = desk.passenger(award.passenger).needs_seat ? "cabin" : "seat";
  return `Same ${place}, now free: ${settlement(paid)}`;
}

/** Of an award that is about to be made. If it restores a lost one, that is `restored`. */
export function gain(desk, award, restored) {
  const { award: held, lost_award: lost } = desk.passenger(award.passenger);
  const stake = { passenger: award.passenger, place: capital(award.cabin) };
  const stays = !restored && nowFree(desk, award);
  if (stays) return { ...stake, money: [stays] };
  const forfeit = isForfeited(lost) && lost;
  const staysKept = isDeclined(forfeit) && forfeit.id !== restored?.id;
  return {
    ...stake,
    notes: [held && `Gives up ${capital(held.cabin)}`],
    money: [
      isPaid(award) ? `${price(award)} charged` : "No charge",
      held && isPaid(held) && `${settlement(held)} for ${capital(held.cabin)}`,
      forfeit && `The ${price(forfeit)} kept earlier is ${staysKept ? "not " : ""}refunded`,
      restored?.confirmed_at &&
        isPaid(restored) &&
        restored.id !== forfeit.id &&
        "Their first payment is refunded",
    ],
  };
}

/** Of an award that is about to be lost. `cause` is as a policy's `forfeit` spells it. */
export function loss(desk, award, cause) {
  const earlier = desk.replacedBy(award);
  const steppedUp = earlier && earlier.cabin !== award.cabin;
  return {
    passenger: award.passenger,
    place: capital(award.from_cabin),
    notes: [
      `Loses ${capital(award.cabin)}`,
      steppedUp && `Does not get back ${capital(earlier.cabin)}, which they gave up for it`,
    ],
    money: [settlement(award, cause)],
  };
}

/** Of a passenger who stays where they are. */
export function unmoved({ id, award, cabin }, ...money) {
  return { passenger: id, place: capital(award?.cabin ?? cabin ?? "no booking"), money };
}

export function stakesTable(desk, label, stakes) {
  const lines = (selector, texts) => texts.filter(Boolean).map((text) => h(selector, {}, text));
  const row = ({ passenger, place, notes = [], money }) =>
    h(
      "tr",
      {},
      h("td.strong", {}, desk.name(passenger)),
      h("td", {}, place, lines("small", notes)),
      h("td.number", {}, lines("div", money)),
    );
  return table(label, ["Passenger", "Ends up in", ">Money"], stakes.map(row));
}
