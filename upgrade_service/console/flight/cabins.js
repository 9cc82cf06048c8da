// Each cabin's blocks of slots, and its waiting list.

import { h, tag } from "../lib/dom.js";
import { capital, count, words } from "../lib/format.js";

const SEATS_DRAWN = 60;

export function cabins(desk) {
  const next = new Map(desk.preview?.awards.map((award) => [award.passenger, award]));
  const offered = desk.flight.cabins.filter((cabin) => cabin.slots.length);
  return offered.length
    ? offered.map((cabin) => cabinCard(desk, cabin, next))
    : h("p.card.empty", {}, "No cabin that takes upgrades has reported its seats.");
}

function cabinCard(desk, cabin, next) {
  const blocked = cabin.blocked ? `, ${cabin.blocked} blocked` : "";
  return h(
    "section.card.cabin",
    { key: cabin.name, "aria-label": `${capital(cabin.name)} cabin` },
    h(
      "div.card-head",
      {},
      h(
        "div",
        {},
        h("h2", {}, capital(cabin.name)),
        h("small", {}, `${cabin.sold} of ${cabin.capacity} sold${blocked}`),
      ),
      cabin.overfull
        ? tag("bad", `Overfull by ${cabin.overfull}`)
        : h("span.open", {}, h("strong", {}, cabin.open), " open"),
    ),
    h("ol.blocks", { "aria-label": "Blocks, in the order that they fill" }, cabin.slots.map(block)),
    h("h3", {}, `${count(cabin.waiting.length, "person", "people")} waiting`),
    h(
      "ol.scroll.rows",
      {},
      cabin.waiting.map((id, n) => waiting(desk, cabin, id, n, next.get(id))),
    ),
  );
}

function block(slot, n) {
  const total = Math.min(SEATS_DRAWN, slot.awarded + slot.seats);
  const seats = Array.from({ length: total }, (_, i) => h(i < slot.awarded ? "i.taken" : "i"));
  const tier = slot.min_tier ? `; ${slot.min_tier} and above` : "";
  return h(
    "li",
    {},
    h(
      "p",
      {},
      h("strong", {}, `${n + 1}. ${capital(slot.name)}`),
      h("span", {}, slot.awarded > 0 && `${slot.awarded} given, `, `${slot.seats} open`),
    ),
    h("div.seats", { "aria-hidden": "true" }, seats),
    h("small", {}, `${capital(slot.channels.join(", "))}${tier}`, ranking(slot)),
  );
}

function ranking(slot) {
  const criteria = slot.rank.map((name) => (name === "requested_at" ? "time" : words(name)));
  return ` · by ${criteria.join(" › ") || "lottery"}`;
}

function waiting(desk, cabin, id, n, award) {
  const { tier, fare, party, exclusion } = desk.passenger(id);
  const about = [tier || "no tier", fare && `fare ${fare}`, party && "party"].filter(Boolean);
  return h(
    "li",
    { key: id },
    h("span.place", {}, n + 1),
    h("div", {}, desk.link(id), h("small", {}, capital(about.join(" · ")))),
    award?.cabin === cabin.name && tag("good", "Next"),
    award && award.cabin !== cabin.name && tag("plain", `Gets ${award.cabin}`),
    exclusion === "not_checked_in" && tag("warn", "No check-in"),
  );
}
