// Saving, splitting and showing requests.

import { h } from "../../lib/dom.js";
import { nameOf } from "../../lib/format.js";
import { ask, dryRun } from "../dialogs/question.js";
import { offered, wayName } from "./offers.js";

const namesOf = (passengers) => passengers.map(nameOf).join(", ");

const requestsOf = (passengers) => ({
  replaces: Object.fromEntries(passengers.map((each) => [each.id, each.request_id])),
});

const asAction = ({ id, choices, requested_at, currency, party }) => ({
  type: "preferences.set",
  ...{ passenger: id, choices, requested_at, currency, party },
});

/** Send the service's own `accept` as it is, and give the outcome. */
export async function saveRequests(desk, { events, ...guards }) {
  const before = events.map(({ passenger }) => desk.passenger(passenger));
  await desk.send(events, guards);
  const isKnown = before.every(({ id, request_id }) => guards.replaces[id] === request_id);
  const fate = events[0].choices.length
    ? "saved. They pay only if they get the upgrade"
    : "withdrawn";
  return {
    text: `The request of ${namesOf(before)} is ${fate}.`,
    undo: isKnown && (() => reviewPutBack(desk, before)),
  };
}

function reviewPutBack(desk, before) {
  const saved = before.map(({ id }) => desk.passenger(id));
  const names = namesOf(before);
  const whose = (each) => (before.length > 1 ? `: ${nameOf(each)}` : "");
  const putBack = { type: "actions", events: before.map(asAction), ...requestsOf(saved) };
  ask(desk, `Put it back: ${names}`, dryRun(desk, putBack), () => ({
    title: `Put back the request of ${names}?`,
    about: names,
    body: saved.map((each, n) => [
      requestList(desk, each, `Now${whose(each)}`),
      requestList(desk, before[n], `Before${whose(each)}`),
    ]),
    label: "Put it back",
    done: () => ({ text: `The request of ${names} is as it was.` }),
  }));
}

export function reviewSplit(desk, members) {
  const events = members.map((each) => asAction({ ...each, party: null }));
  const split = { type: "actions", events, ...requestsOf(members) };
  ask(desk, "Split the party", dryRun(desk, split), () => ({
    title: `Split the party of ${namesOf(members)}?`,
    about: nameOf(members[0]),
    body: h("p", {}, "Each can then be upgraded, and charged, without the others."),
    label: "Split the party",
    done: () => ({ text: "The party is split, and each keeps their place." }),
  }));
}

export function requestList(desk, passenger, title) {
  const amounts = offered(desk, passenger);
  const item = (choice, n) => h("li", {}, wayName(choice), amounts[n] && `, ${amounts[n]}`);
  return h(
    "section.request",
    { key: title },
    h("h3", {}, title),
    amounts.length ? h("ol", {}, passenger.choices.map(item)) : h("p", {}, "No request."),
  );
}
