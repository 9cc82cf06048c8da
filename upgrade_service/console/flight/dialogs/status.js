// The confirmations for a check-in, for a no-show and the refill of that seat, and for its undo.

import { h } from "../../lib/dom.js";
import { may } from "../../lib/session.js";
import { requestList } from "../passenger/request.js";
import { awarding, forfeitNews, partnersLeft, restoredNews } from "./awards.js";
import { ask, dryRun } from "./question.js";

const BOARDED = "has already boarded. Go on only if you know that they are not on the aircraft.";

/**
 * Return the command that sets a passenger's status. It is refused unless their status is still as
 * in `seen`, so that a boarding is never overwritten.
 */
const setStatus = (seen, status) => ({
  type: "actions",
  events: [{ type: "passenger.status", passenger: seen.id, status }],
  statuses: { [seen.id]: seen.status },
});

/** Ask the agent to confirm a no-show, and offer to award the seat too. Then run `onDone`. */
export function reviewNoShow(desk, passenger, onDone) {
  const name = desk.name(passenger.id);
  const boarded = passenger.status === "boarded";
  const mark = setStatus(passenger, "no_show");
  // The seat of somebody who may be sitting in it is not sold in the same breath.
  const running = Promise.all([dryRun(desk, mark), !boarded && refillAfter(desk, mark)]).then(
    ([alone, refill]) => ({ ...(refill || alone), alone: refill && alone }),
  );
  ask(desk, `No-show: ${name}`, running, (run) => {
    const marked = (more) => {
      onDone();
      const text = `${name} is marked as a no-show.${forfeitNews(run)}${more}`;
      return { text, undo: () => reviewReturn(desk, passenger) };
    };
    const { order, done } = awarding(run.effects);
    const seat = run.alone ? "You can award these in the same step." : "This upgrades nobody.";
    return {
      title: `Mark ${name} as a no-show?`,
      about: name,
      lead: boarded && h("p.notice.bad.strong", {}, `${name} ${BOARDED}`),
      body: [
        passenger.award && partnersLeft(desk, passenger.award),
        h("p", {}, `Their seat comes free. ${seat}`),
      ],
      tone: boarded || forfeitNews(run) ? "danger" : "primary",
      label: run.alone ? `No-show, and ${order}` : "Mark as no-show",
      done: () => marked(run.alone ? ` ${done}` : ""),
      others: run.alone ? [{ label: "No-show only", run: run.alone, done: () => marked("") }] : [],
    };
  });
}

/** Return the dry run of a no-show and a clear, or null unless the no-show lets somebody win. */
async function refillAfter(desk, mark) {
  if (!may("clear") || !desk.flight.clearable) return null;
  const clear = { type: "clear" };
  const [anyway, run] = await Promise.all([dryRun(desk, clear), dryRun(desk, mark, clear)]);
  const due = new Map(anyway.effects.map(({ passenger, gains }) => [passenger, gains]));
  const isDue = ({ passenger, gains }) => Boolean(gains) && due.get(passenger) === gains;
  if (run.effects.every((effect) => !effect.gains || isDue(effect))) return null;
  const effects = run.effects
    .toSorted((a, b) => isDue(a) - isDue(b))
    .map((effect) =>
      isDue(effect) ? { ...effect, notes: [...effect.notes, "Was next anyway"] } : effect,
    );
  return { ...run, effects };
}

/** Ask the agent to confirm a check-in, which can let a bid win or refund a forfeit for good. */
export function reviewCheckIn(desk, passenger) {
  const name = desk.name(passenger.id);
  ask(desk, `Check in: ${name}`, dryRun(desk, setStatus(passenger, "checked_in")), () => ({
    title: `Check in ${name}?`,
    about: name,
    body: passenger.choices.length > 0 &&
      !passenger.award && [
        h("p", {}, "Their request can then win, and be charged. Check in only if they are here."),
        requestList(desk, passenger, "Their request"),
      ],
    label: "Check in",
    done: () => ({ text: `${name} is checked in.` }),
  }));
}

/** Ask the agent to confirm undoing a no-show. `before` is the passenger as they were before it. */
function reviewReturn(desk, before) {
  const name = desk.name(before.id);
  const back = (status) => setStatus({ ...before, status: "no_show" }, status);
  const present = before.status === "booked" ? "checked_in" : before.status;
  const restore = may("clear") && before.award && { type: "restore", award: before.award.id };
  const running = Promise.all([
    dryRun(desk, back(before.status)),
    restore && dryRun(desk, back(present), restore),
  ]).then(([alone, whole]) =>
    whole && !whole.refusal ? { ...whole, restores: true } : { ...alone, obstacle: whole?.refusal },
  );
  ask(desk, `Undo the no-show: ${name}`, running, ({ restores, obstacle }) => ({
    title: `Is ${name} travelling after all?`,
    about: name,
    body: [
      obstacle && h("p.notice.warn", {}, `They do not get the upgrade back: ${obstacle.message}.`),
      h("p", {}, "Everybody else's upgrade stands."),
    ],
    label: "Undo the no-show",
    done: () =>
      restores
        ? restoredNews(desk, before.award)
        : { text: `${name} is ${before.status.replace("_", " ")}.` },
  }));
}
