// Each cabin's open seats, and the sum that leads to them.

import { h } from "../lib/dom.js";
import { capital } from "../lib/format.js";

export function cabins(desk) {
  return desk.flight.cabins.length
    ? desk.flight.cabins.map(cabinCard)
    : h("p.card.empty", {}, "No cabin has reported its seats.");
}

function cabinCard(cabin) {
  const term = (sign, n, label) =>
    h("div", {}, h("dt", {}, label), h("dd", { class: n === 0 && "quiet" }, n > 0 && sign, n));
  return h(
    "section.card.cabin",
    {
      key: cabin.name,
      "aria-label": `${capital(cabin.name)} cabin`,
      class: cabin.overfull > 0 && "short",
    },
    h("h2", {}, capital(cabin.name)),
    h(
      "p.open",
      {},
      h("strong", {}, cabin.overfull || cabin.open),
      cabin.overfull ? " over" : " open",
    ),
    h(
      "dl.sum",
      {},
      term("", cabin.capacity, "seats"),
      cabin.blocked > 0 && term("−", cabin.blocked, "blocked"),
      term("−", cabin.sold, "sold"),
      term("+", cabin.absent, "no-shows"),
      cabin.in_doubt > 0 && term("−", cabin.in_doubt, "in doubt"),
      term("−", cabin.moved_in, "moved in"),
      term("+", cabin.moved_out, "moved up"),
    ),
  );
}
