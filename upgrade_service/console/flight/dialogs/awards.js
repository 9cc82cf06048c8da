// Giving upgrades, taking them back and restoring them, each after a review.

import { flightPath, post, Refusal } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { capital, count, price } from "../../lib/format.js";
import { may, uniqueId } from "../../lib/session.js";
import { gain, loss, nowFree, stakesTable, terms, wouldForfeit } from "../stakes.js";

/** Words for committing a preview. A paid seat that becomes free is no upgrade. */
export function awarding(desk, { awards }) {
  const freed = awards.filter((award) => nowFree(desk, award)).length;
  const upgrades = awards.length > freed && count(awards.length - freed, "upgrade");
  const seats = freed > 0 && count(freed, "paid seat");
  const both = (...parts) => parts.filter(Boolean).join(" and ");
  return {
    order: both(upgrades && `award ${upgrades}`, seats && `make ${seats} free`),
    done: both(upgrades && `${upgrades} awarded`, seats && `${seats} made free`),
  };
}

/** Commits exactly this preview, or nothing. */
export async function commit(desk, preview) {
  const { done } = awarding(desk, preview);
  const body = { phase: "gate", expect: preview.digest, relieve: preview.relieve };
  const { awards } = await post(flightPath(desk.id, "clears"), body, {
    "Idempotency-Key": uniqueId(),
  });
  return { text: `${done}. Call the passengers.`, awarded: awards };
}

export function reviewClear(desk, preview, { title, warnings } = {}) {
  const order = capital(awarding(desk, preview).order);
  const stakes = preview.awards.map((award) => gain(desk, award));
  desk.review.ask({
    title: title ?? `${order}?`,
    body: [stakesTable(desk, "To be awarded", stakes), warnings],
    answers: [[order, () => commit(desk, preview)]],
  });
}

export function reviewRelief(desk) {
  desk.prepare("Move passengers up", desk.getPreview({ relieve: true }), (preview) => {
    if (preview.awards.length === 0) {
      desk.review.show(
        "Nobody can be moved up",
        h("p", {}, "Only the booking system can put this right."),
      );
      return;
    }
    reviewClear(desk, preview, {
      title: "Move these passengers up to make room?",
      warnings: stillOverfull(preview.cabins),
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
    requireSameLoss(desk, award.passenger, award, reason);
    await post(flightPath(desk.id, "awards", award.id, "revoke"), { reason });
    const text = `${name} ${declined ? "declined" : "is downgraded from"} ${capital(award.cabin)}.`;
    return {
      text: text + forfeitNews(award, reason),
      undo: may("clear") && (() => reviewRestore(desk, award)),
    };
  };
  desk.review.ask({
    title: declined ? `Does ${name} decline the upgrade?` : `Downgrade ${name}?`,
    about: name,
    body: [
      stakesTable(desk, "To lose an upgrade", [loss(desk, award, reason)]),
      partnersLeft(desk, award),
      declined && h("p", {}, "They leave the list until they ask again."),
    ],
    answers: [[declined ? "Decline the upgrade" : "Downgrade", revoke]],
    tone: "danger",
  });
}

/** While a question is open, an award can be made, or a payment taken that would then be kept. */
export function requireSameLoss(desk, passenger, shown, cause) {
  const { award } = desk.passenger(passenger);
  if (award?.id !== shown?.id || wouldForfeit(award, cause) !== wouldForfeit(shown, cause)) {
    throw new Refusal({ code: "preview_outdated" });
  }
}

export const forfeitNews = (award, cause) =>
  wouldForfeit(award, cause) ? ` Their ${price(award)} is not refunded.` : "";

export function partnersLeft(desk, award) {
  const partners = desk
    .partyOf(desk.passenger(award.passenger))
    .filter((each) => each.award && each.id !== award.passenger)
    .map((each) => desk.name(each.id));
  return (
    partners.length > 0 &&
    h("p.notice.warn", {}, `They travel with ${partners.join(", ")}, whose upgrade stands.`)
  );
}

export async function restore(desk, award) {
  const anew = await post(flightPath(desk.id, "awards", award.id, "restore"));
  return {
    text: `${desk.name(award.passenger)} has the upgrade back: ${terms(award)}.`,
    awarded: [anew],
  };
}

export function reviewRestore(desk, award) {
  const name = desk.name(award.passenger);
  desk.review.ask({
    title: `Give ${name} the upgrade back?`,
    about: name,
    body: [
      stakesTable(desk, "To be restored", [gain(desk, award, award)]),
      h("p", {}, "It is a new award, at the price that they had."),
    ],
    answers: [["Restore the upgrade", () => restore(desk, award)]],
  });
}
