// Giving upgrades, taking them back and restoring them, each after a review.

import { flightPath, post } from "../../lib/api.js";
import { h, table } from "../../lib/dom.js";
import { capital, count, price } from "../../lib/format.js";
import { may, uniqueId } from "../../lib/session.js";

export const terms = (award) => `${capital(award.cabin)}, ${price(award)}`;
export const upgrades = (preview) => count(preview.awards.length, "upgrade");

/** What to say of a free award that replaces a paid one in its cabin, and so moves nobody. */
export function nowFree(desk, award) {
  const paid = desk.replacedBy(award);
  if (paid?.cabin !== award.cabin) return null;
  const place = desk.passenger(award.passenger).needs_seat ? "cabin" : "seat";
  return `Same ${place}, now free: ${price(paid)} ${paid.confirmed_at ? "refunded" : "not charged"}`;
}

/** `who` draws a passenger, by default as plain text. */
export function awardTable(desk, label, awards, who = (id) => desk.name(id)) {
  const row = (award) => {
    const stays = !award.id && nowFree(desk, award);
    return h(
      "tr",
      { key: award.passenger },
      h("td.strong", {}, who(award.passenger), stays && h("div", {}, h("small", {}, stays))),
      h("td", {}, capital(award.cabin)),
      h("td.number", {}, price(award)),
    );
  };
  return table(label, ["Passenger", "Cabin", ">Price"], awards.map(row));
}

/** Commits exactly this preview, or nothing. */
export async function commit(desk, preview) {
  const body = { phase: "gate", expect: preview.digest, relieve: preview.relieve };
  const { awards } = await post(flightPath(desk.id, "clears"), body, {
    "Idempotency-Key": uniqueId(),
  });
  return { text: `${upgrades(preview)} awarded. Call the passengers.`, awarded: awards };
}

export function reviewClear(desk, preview) {
  desk.review.ask({
    title: `Award ${upgrades(preview)}?`,
    body: awardTable(desk, "To be upgraded", preview.awards),
    answers: [[`Award ${upgrades(preview)}`, () => commit(desk, preview)]],
  });
}

export function reviewRelief(desk) {
  desk.prepare(desk.getPreview({ relieve: true }), (preview) => {
    if (preview.awards.length === 0) {
      desk.review.show(
        "Nobody can be moved up",
        h("p", {}, "Only the booking system can put this right."),
      );
      return;
    }
    desk.review.ask({
      title: "Move these passengers up to make room?",
      body: [awardTable(desk, "To be upgraded", preview.awards), stillOverfull(preview.cabins)],
      answers: [[`Award ${upgrades(preview)}`, () => commit(desk, preview)]],
    });
  });
}

export function stillOverfull(cabins) {
  const line = ({ name, overfull }) =>
    h("p.notice.warn", {}, `${capital(name)} will still be ${count(overfull, "seat")} short.`);
  return cabins.filter((cabin) => cabin.overfull).map(line);
}

/** `reason` is "declined" or "downgrade". */
export function reviewRevocation(desk, award, reason) {
  const name = desk.name(award.passenger);
  const declined = reason === "declined";
  const revoke = async () => {
    await post(flightPath(desk.id, "awards", award.id, "revoke"), { reason });
    return {
      text: `${name} ${declined ? "declined" : "is downgraded from"} ${capital(award.cabin)}.`,
      undo: may("clear") && (() => reviewRestore(desk, award)),
    };
  };
  desk.review.ask({
    title: declined ? `Does ${name} decline the upgrade?` : `Downgrade ${name}?`,
    body: [
      lossOf(desk, award),
      declined && h("p", {}, "They leave the list until they ask again."),
    ],
    answers: [[declined ? "Decline the upgrade" : "Downgrade", revoke]],
    tone: "danger",
  });
}

export function lossOf(desk, award) {
  const partners = desk
    .partyOf(desk.passenger(award.passenger))
    .filter((each) => each.award && each.id !== award.passenger)
    .map((each) => desk.name(each.id));
  return [
    h("p", {}, "They lose their upgrade: ", h("strong", {}, terms(award)), "."),
    partners.length > 0 &&
      h("p.notice.warn", {}, `They travel with ${partners.join(", ")}, whose upgrade stands.`),
  ];
}

export async function restore(desk, award) {
  const anew = await post(flightPath(desk.id, "awards", award.id, "restore"));
  return {
    text: `${desk.name(award.passenger)} has the upgrade back: ${terms(award)}.`,
    awarded: [anew],
  };
}

export function reviewRestore(desk, award) {
  desk.review.ask({
    title: `Give ${desk.name(award.passenger)} the upgrade back?`,
    body: h("p", {}, "It is awarded anew on the same terms: ", h("strong", {}, terms(award)), "."),
    answers: [["Restore the upgrade", () => restore(desk, award)]],
  });
}
