// A check-in, a no-show with the refill of their seat as one step, and the way back.

import { flightPath, post } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { capital, nameOf, price } from "../../lib/format.js";
import { may } from "../../lib/session.js";
import { requestList } from "../passenger/request.js";
import { gain, isForfeited, loss, stakesTable, terms, unmoved, wouldForfeit } from "../stakes.js";
import { failure, notDone } from "../work.js";
import { awarding, commit, forfeitNews, partnersLeft, requireSameLoss, restore } from "./awards.js";

const NO_MONEY = "Nothing charged or refunded";
const BOARDED = "has already boarded. Go on only if you know that they are not on the aircraft.";

const statusEvent = ({ id }, status) => ({ type: "passenger.status", passenger: id, status });
const gist = (preview) => `${preview.awards.map((a) => `${a.passenger} ${terms(a)}`).sort()}`;

/** `onDone` runs once they are marked. */
export function reviewNoShow(desk, passenger, onDone) {
  const { id, award } = passenger;
  const name = nameOf(passenger);
  const boarded = passenger.status === "boarded";
  const undo = () => reviewReturn(desk, passenger);

  async function mark() {
    requireSameLoss(desk, id, award, "no_show");
    await setStatus(desk, passenger, "no_show");
    onDone();
    return { text: `${name} is marked as a no-show.${forfeitNews(award, "no_show")}`, undo };
  }

  async function markAndRefill(shown) {
    const marked = await mark().catch((error) => failure(`Mark as no-show: ${name}`, error));
    if (marked.tone === "bad") return { ...marked, text: `${marked.text} Nobody was upgraded.` };
    const filled = await refill(desk, shown);
    return { ...filled, text: `${marked.text} ${filled.text}`, undo };
  }

  const stake = award ? loss(desk, award, "no_show") : unmoved(passenger, NO_MONEY);
  // The seat of somebody who may be sitting in it is not sold in the same breath.
  const asking = boarded ? null : refillFor(desk, passenger);
  desk.prepare(`No-show: ${name}`, asking, (offer) => {
    desk.review.ask({
      title: `Mark ${name} as a no-show?`,
      about: name,
      body: [
        boarded && h("p.notice.bad.strong", {}, `${name} ${BOARDED}`),
        stakesTable(desk, "The no-show", [{ ...stake, place: "Not travelling" }]),
        award && partnersLeft(desk, award),
        h(
          "p",
          {},
          "Their seat comes free. ",
          offer ? "You can award these in the same step:" : "This upgrades nobody.",
        ),
        offer && stakesTable(desk, "To be awarded", offer.stakes),
      ],
      answers: offer
        ? [
            [
              `No-show, and ${awarding(desk, offer.preview).order}`,
              () => markAndRefill(offer.preview),
            ],
            ["No-show only", mark],
          ]
        : [["Mark as no-show", mark]],
      tone: boarded || wouldForfeit(award, "no_show") ? "danger" : "primary",
    });
  });
}

/** The `preview` after a no-show and its `stakes`, or null unless somebody wins because of it. */
async function refillFor(desk, passenger) {
  if (!may("clear") || !desk.flight.clearable) return null;
  const actions = [statusEvent(passenger, "no_show")];
  const [before, preview] = await Promise.all([
    desk.getPreview(),
    post(flightPath(desk.id, "preview"), { phase: "gate", actions }),
  ]);
  const due = new Map(before.awards.map((award) => [award.passenger, award.cabin]));
  const isDue = (award) => due.get(award.passenger) === award.cabin;
  if (preview.awards.every(isDue)) return null;
  const stakes = preview.awards
    .toSorted((a, b) => isDue(a) - isDue(b))
    .map((award) => {
      const { notes = [], ...stake } = gain(desk, award);
      return { ...stake, notes: [...notes, isDue(award) && "Was next anyway"] };
    });
  return { preview, stakes };
}

/** The second step of a no-show. Its failure leaves the first done, and so is only a warning. */
async function refill(desk, shown) {
  const name = capital(awarding(desk, shown).order);
  const preview = await desk.getPreview().catch(() => null);
  if (!preview) return { ...notDone(name, "the flight could not be read"), tone: "warn" };
  if (gist(preview) !== gist(shown)) {
    return { tone: "warn", text: "Nobody was upgraded, since the flight changed meanwhile." };
  }
  return commit(desk, preview).catch((error) => ({ ...failure(name, error), tone: "warn" }));
}

/** It asks first, since it can let a bid win and can refund a forfeit, and neither is undone. */
export function reviewCheckIn(desk, passenger) {
  const name = nameOf(passenger);
  desk.review.ask({
    title: `Check in ${name}?`,
    about: name,
    body: [
      stakesTable(desk, "To be checked in", [onReturn(passenger)]),
      passenger.choices.length > 0 &&
        !passenger.award && [
          h("p", {}, "Their request can then win, and be charged. Check in only if they are here."),
          requestList(desk, passenger, "Their request"),
        ],
    ],
    answers: [["Check in", () => setStatus(desk, passenger, "checked_in")]],
  });
}

/** A no-show who turns up after all gets back what it cost them. */
function onReturn(passenger) {
  const lost = passenger.lost_award;
  const refunded = isForfeited(lost) && lost.reason === "passenger_left";
  return unmoved(passenger, refunded ? `The ${price(lost)} kept earlier is refunded` : NO_MONEY);
}

/** `seen` is the passenger as the agent saw them, so that a boarding is never overwritten. */
async function setStatus(desk, seen, status) {
  await desk.send([statusEvent(seen, status)], { statuses: { [seen.id]: seen.status } });
  return { text: `${nameOf(seen)} is ${status.replace("_", " ")}.` };
}

/** `before` is the passenger as they were before the no-show. */
function reviewReturn(desk, before) {
  const [name, absent] = [nameOf(before), desk.passenger(before.id)];
  const isOpen = (cabin) => desk.flight.cabins.find((each) => each.name === cabin)?.open !== 0;
  const award = may("clear") && before.award && isOpen(before.award.cabin) && before.award;
  const status = award && before.status === "booked" ? "checked_in" : before.status;

  async function bringBack() {
    const { text } = await setStatus(desk, { ...absent, status: "no_show" }, status);
    if (!award) return { text };
    return restore(desk, award).catch((error) => {
      const failed = failure(`Restore the upgrade: ${name}`, error);
      return { ...failed, tone: "warn", text: `${text} ${failed.text}` };
    });
  }

  const full = `${capital(before.cabin ?? "")} is full now, so somebody will have to move.`;
  desk.review.ask({
    title: `Is ${name} travelling after all?`,
    about: name,
    body: [
      stakesTable(desk, "To travel", [award ? gain(desk, award, award) : onReturn(absent)]),
      h("p", {}, "Everybody else's upgrade stands."),
      !award && !isOpen(before.cabin) && h("p.notice.warn", {}, full),
    ],
    answers: [["Undo the no-show", bringBack]],
  });
}
