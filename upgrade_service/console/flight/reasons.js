// "Why not me?", in the service's own sentences.

import { flightPath, get, getAll } from "../lib/api.js";
import { h, tag } from "../lib/dom.js";
import { capital, day, time } from "../lib/format.js";

const CLEARS_SHOWN = 3;
const OUTCOMES = {
  awarded: ["good", "✓ Awarded"],
  not_needed: ["plain", "Not needed"],
  ineligible: ["warn", "Not eligible"],
  no_seats: ["plain", "No seats"],
  reserved: ["plain", "Reserved"],
  party: ["warn", "Party"],
  outranked: ["plain", "Outranked"],
};

/** `offered` spells the amount of each choice, which is known only for the present request. */
export function reasons(title, explanation, offered = []) {
  const item = (choice, n) =>
    h(
      "li",
      {},
      h(
        "p",
        {},
        h("strong", {}, `${n + 1}. ${capital(choice.cabin)} by ${choice.channel}`),
        h("span.quiet", {}, offered[n]),
        tag(...OUTCOMES[choice.outcome]),
      ),
      h("p", {}, choice.message),
    );
  return h(
    "section.reasons",
    { key: title },
    h("h3", {}, title),
    explanation.choices.length
      ? h("ol", {}, explanation.choices.map(item))
      : h("p", {}, explanation.message),
  );
}

/**
 * The latest clears in which the passenger had a request. Once the seats are gone, only these
 * can say who got them and why. Gives a function that draws them.
 */
export async function pastReasons(desk, id) {
  try {
    const clears = await getAll(flightPath(desk.id, "clears"));
    const won = desk.passenger(id).award?.clear;
    const telling = clears.filter((clear) => (won ? clear.id === won : clear.awards.length > 0));
    const found = await Promise.all(
      telling.slice(-CLEARS_SHOWN).map((clear) => explain(desk, clear, id)),
    );
    const asked = found.filter(({ explanation }) => explanation?.choices.length).reverse();
    return () => asked.map(({ title, explanation }) => reasons(title, explanation));
  } catch {
    return () => h("p.notice.warn", {}, "The reasons from earlier clears could not be loaded.");
  }
}

async function explain(desk, clear, id) {
  const path = flightPath(desk.id, "clears", clear.id, "passengers", id);
  const explanation = await get(path).catch((error) => {
    if (error.code !== "passenger_not_found") throw error;
  });
  return {
    title: `In the ${clear.phase} clear of ${day(clear.at)}, ${time(clear.at)}`,
    explanation,
  };
}
