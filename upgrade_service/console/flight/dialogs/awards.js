// The confirmations for giving upgrades, taking them back and restoring them.

import { h } from "../../lib/dom.js";
import { capital, count, price } from "../../lib/format.js";
import { may } from "../../lib/session.js";
import { ask, dryRun } from "./question.js";

/** Return an award's cabin and price in words. */
export const terms = (award) => `${capital(award.cabin)}, ${price(award)}`;

/**
 * Return the words for a clear's effects: `order` ("award 2 upgrades") and, for afterwards, `done`.
 * A paid seat that becomes free is counted apart, since it is no upgrade.
 */
export function awarding(effects) {
  const gained = effects.filter(({ gains }) => gains);
  const freed = gained.filter(({ gains, loses }) => gains === loses).length;
  const upgrades = gained.length > freed && count(gained.length - freed, "upgrade");
  const seats = freed > 0 && count(freed, "paid seat");
  const both = (...parts) => parts.filter(Boolean).join(" and ");
  return {
    order: both(upgrades && `award ${upgrades}`, seats && `make ${seats} free`),
    done: `${both(upgrades && `${upgrades} awarded`, seats && `${seats} made free`)}. Call the passengers.`,
  };
}

/** Return the cabin that a previewed award `gains`, and that of the award it replaces (`loses`). */
export function moveOf(desk, { passenger, cabin, replaces }) {
  return { gains: cabin, loses: replaces && desk.passenger(passenger).award?.cabin };
}

export function reviewClear(desk, { relieve = false } = {}) {
  const name = relieve ? "Move passengers up" : "Award the next upgrades";
  const running = dryRun(desk, { type: "clear", relieve }).then((run) =>
    run.refusal || run.effects.length > 0
      ? run
      : { ...run, refusal: { message: "nobody can be upgraded right now" } },
  );
  ask(desk, name, running, ({ effects }) => {
    const { order, done } = awarding(effects);
    const label = capital(order) || name;
    return {
      title: relieve ? "Move these passengers up to make room?" : `${label}?`,
      label,
      done: () => ({ text: done }),
    };
  });
}

/** Ask the agent to confirm revoking an award. `reason` is "declined" or "downgrade". */
export function reviewRevocation(desk, award, reason) {
  const name = desk.name(award.passenger);
  const declined = reason === "declined";
  const label = declined ? "Decline the upgrade" : "Downgrade";
  const text = `${name} ${declined ? "declined" : "is downgraded from"} ${capital(award.cabin)}.`;
  const running = dryRun(desk, { type: "revoke", award: award.id, reason });
  ask(desk, `${label}: ${name}`, running, (run) => ({
    title: declined ? `Does ${name} decline the upgrade?` : `Downgrade ${name}?`,
    about: name,
    body: [
      partnersLeft(desk, award),
      declined && h("p", {}, "They leave the list until they ask again."),
    ],
    label,
    tone: "danger",
    done: () => ({
      text: text + forfeitNews(run),
      undo: may("clear") && (() => reviewRestore(desk, award)),
    }),
  }));
}

/** Return a sentence for each payment that a dry run would newly keep instead of refunding. */
export function forfeitNews({ effects }) {
  return effects
    .flatMap((effect) => effect.payments)
    .filter(({ before, after }) => after === "kept" && before !== "kept")
    .map((payment) => ` Their ${price(payment)} is not refunded.`)
    .join("");
}

/** Return a warning that names the others in this passenger's party who keep their upgrades. */
export function partnersLeft(desk, award) {
  const partners = desk
    .partyOf(desk.passenger(award.passenger))
    .filter((member) => member.award && member.id !== award.passenger)
    .map((member) => desk.name(member.id));
  return (
    partners.length > 0 &&
    h("p.notice.warn", {}, `They travel with ${partners.join(", ")}, whose upgrade stands.`)
  );
}

export const restoredNews = (desk, award) => ({
  text: `${desk.name(award.passenger)} has the upgrade back: ${terms(award)}.`,
});

export function reviewRestore(desk, award) {
  const name = desk.name(award.passenger);
  const running = dryRun(desk, { type: "restore", award: award.id });
  ask(desk, `Restore the upgrade: ${name}`, running, () => ({
    title: `Give ${name} the upgrade back?`,
    about: name,
    body: h("p", {}, "It is a new award, at the price that they had."),
    label: "Restore the upgrade",
    done: () => restoredNews(desk, award),
  }));
}
