// A no-show and the refill of their seat, reviewed as one step, and the way back.

import { flightPath, post, Refusal } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { capital, nameOf } from "../../lib/format.js";
import { may } from "../../lib/session.js";
import { awardTable, commit, lossOf, restore, terms, upgrades } from "./awards.js";

const statusEvent = ({ id }, status) => ({ type: "passenger.status", passenger: id, status });
const gist = (preview) => `${preview.awards.map((a) => `${a.passenger} ${terms(a)}`).sort()}`;

/** `onDone` runs once they are marked. */
export function reviewNoShow(desk, passenger, onDone) {
  const name = nameOf(passenger);
  const event = statusEvent(passenger, "no_show");
  const undo = () => reviewReturn(desk, passenger);

  async function mark() {
    if (desk.passenger(passenger.id).award?.id !== passenger.award?.id) {
      throw new Refusal({ code: "preview_outdated" });
    }
    await desk.send([event]);
    onDone();
    return { text: `${name} is marked as a no-show.`, undo };
  }

  async function markAndRefill(shown) {
    const { text } = await mark();
    const partly = (rest) => ({ tone: "warn", text: `${text} ${rest}`, undo });
    const changed = "Nobody was upgraded, since the flight changed meanwhile.";
    try {
      const preview = await desk.getPreview();
      if (gist(preview) !== gist(shown)) return partly(changed);
      const outcome = await commit(desk, preview);
      return { ...outcome, text: `${text} ${outcome.text}`, undo };
    } catch (error) {
      return partly(error instanceof Refusal ? changed : "The upgrades may or may not be awarded.");
    }
  }

  desk.prepare(previewWith(desk, event), (preview) => {
    const refills = preview?.awards.length > 0;
    desk.review.ask({
      title: `Mark ${name} as a no-show?`,
      body: [
        passenger.award && lossOf(desk, passenger.award),
        h("p", {}, "Their seat comes free.", refills && " You can award these in the same step:"),
        refills && awardTable(desk, "To be upgraded", preview.awards),
      ],
      answers: [
        refills && [`No-show, and award ${upgrades(preview)}`, () => markAndRefill(preview)],
        [refills ? "No-show only" : "Mark as no-show", mark],
      ].filter(Boolean),
    });
  });
}

export function checkIn(desk, passenger) {
  return desk.act(() => setStatus(desk, passenger, "checked_in"));
}

async function setStatus(desk, passenger, status) {
  await desk.send([statusEvent(passenger, status)]);
  return { text: `${nameOf(passenger)} is ${status.replace("_", " ")}.` };
}

function previewWith(desk, event) {
  if (!may("clear") || !desk.flight.clearable) return null;
  return post(flightPath(desk.id, "preview"), { phase: "gate", actions: [event] });
}

/** `before` is the passenger as they were before the no-show. */
function reviewReturn(desk, before) {
  const isOpen = (name) => desk.flight.cabins.find((cabin) => cabin.name === name)?.open !== 0;
  const award = may("clear") && before.award && isOpen(before.award.cabin) && before.award;
  const status = award && before.status === "booked" ? "checked_in" : before.status;

  async function bringBack() {
    const outcome = await setStatus(desk, before, status);
    if (!award) return outcome;
    const text = `${outcome.text} Their upgrade may not be back: open them to see.`;
    return restore(desk, award).catch(() => ({ tone: "warn", text }));
  }

  const full = `${capital(before.cabin ?? "")} is full now, so somebody will have to move.`;
  desk.review.ask({
    title: `Is ${nameOf(before)} travelling after all?`,
    body: [
      award
        ? h("p", {}, "Their upgrade is awarded anew: ", h("strong", {}, terms(award)), ".")
        : h("p", {}, "They take back the seat that they booked. Other upgrades stand."),
      !award && !isOpen(before.cabin) && h("p.notice.warn", {}, full),
    ],
    answers: [["Undo the no-show", bringBack]],
  });
}
