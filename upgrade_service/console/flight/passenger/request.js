// Saving, splitting and showing requests.

import { h } from "../../lib/dom.js";
import { grouped, nameOf } from "../../lib/format.js";
import { ask, dryRun } from "../dialogs/question.js";
import { offered, wayName } from "./offers.js";

const namesOf = (passengers) => passengers.map(nameOf).join(", ");

const asAction = ({ id, choices, requested_at, currency, party }) => ({
  type: "preferences.set",
  ...{ passenger: id, choices, requested_at, currency, party },
});

/** Dry-run events that are refused if the request of any passenger in `seen` has changed. */
function tryRequests(desk, events, seen) {
  const replaces = Object.fromEntries(
    seen.map((passenger) => [passenger.id, passenger.request_id]),
  );
  return dryRun(desk, { type: "actions", events, replaces });
}

/**
 * Return the message and undo to show once these request events are saved. Call this before saving,
 * while the old requests can still be read.
 */
export function outcomeOfSaving(desk, { events, replaces }) {
  const before = events.map(({ passenger }) => desk.passenger(passenger));
  const isKnown = before.every(({ id, request_id }) => replaces[id] === request_id);
  const fate = events[0].choices.length
    ? "saved. They pay only if they get the upgrade"
    : "withdrawn";
  return {
    text: `The request of ${namesOf(before)} is ${fate}.`,
    undo: isKnown && (() => reviewPutBack(desk, before)),
  };
}

/** Ask the agent to confirm restoring the requests that these passengers had `before`. */
function reviewPutBack(desk, before) {
  const saved = before.map(({ id }) => desk.passenger(id));
  const names = namesOf(before);
  const whose = (passenger) => (before.length > 1 ? `: ${nameOf(passenger)}` : "");
  ask(desk, `Put it back: ${names}`, tryRequests(desk, before.map(asAction), saved), () => ({
    title: `Put back the request of ${names}?`,
    about: names,
    body: saved.map((passenger, n) => [
      requestList(desk, passenger, `Now${whose(passenger)}`),
      requestList(desk, before[n], `Before${whose(passenger)}`),
    ]),
    label: "Put it back",
    done: () => ({ text: `The request of ${names} is as it was.` }),
  }));
}

export function reviewSplit(desk, members) {
  const events = members.map((passenger) => asAction({ ...passenger, party: null }));
  const names = namesOf(members);
  ask(desk, `Split the party: ${names}`, tryRequests(desk, events, members), () => ({
    title: `Split the party of ${names}?`,
    about: names,
    body: h("p", {}, "Each can then be upgraded, and charged, without the others."),
    label: "Split the party",
    done: () => ({ text: "The party is split, and each keeps their place." }),
  }));
}

export function requestList(desk, passenger, title) {
  const amounts = offered(desk, passenger);
  const fee = ({ copay }) =>
    Number(copay) > 0 &&
    `, and a fee of ${grouped(copay)} ${passenger.currency ?? desk.flight.currency}`;
  const item = (choice, n) =>
    h("li", {}, wayName(choice), amounts[n] && `, ${amounts[n]}`, fee(choice));
  return h(
    "section.request",
    { key: title },
    h("h3", {}, title),
    amounts.length ? h("ol", {}, passenger.choices.map(item)) : h("p", {}, "No request."),
  );
}
