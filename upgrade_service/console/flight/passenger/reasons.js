// The detail behind "why not me?": each choice, now and in the latest clears.

import { airportDay, airportTime } from "../../lib/airport-time.js";
import { flightPath, get, getAll } from "../../lib/api.js";
import { h, tag } from "../../lib/dom.js";
import { wayName } from "./offers.js";

const CLEARS_SHOWN = 3;
const OUTCOMES = {
  not_needed: ["plain", "Not needed"],
  ineligible: ["warn", "Not eligible"],
  no_seats: ["plain", "No seats"],
  reserved: ["plain", "Reserved"],
  party: ["warn", "Party"],
  outranked: ["plain", "Others came first"],
};

/** Fetch why each of a passenger's choices won or lost, and return a function that draws that. */
export async function loadReasons(desk, id) {
  try {
    const found = await Promise.all([present(desk, id), past(desk, id)]);
    const explained = found.flat().filter((entry) => entry.explanation?.choices.length);
    return () =>
      explained.length ? explained.map(section) : h("p.quiet", {}, "There is nothing more to say.");
  } catch {
    return () => h("p.notice.warn", {}, "The reasons could not be loaded.");
  }
}

/** Return the explanation of a waiting passenger's result if the flight were cleared now. */
async function present(desk, id) {
  if (!desk.preview || desk.passenger(id).award) return [];
  const { explanations } = await get(flightPath(desk.id, "preview"));
  const explanation = explanations.find((entry) => entry.passenger === id);
  return { title: "If you award now", explanation, won: ["info", "Would win"] };
}

/**
 * Return a passenger's explanations from the clear that upgraded them, or else from the latest
 * clears that gave seats. Once the seats are gone, only those clears can say why.
 */
async function past(desk, id) {
  const clears = await getAll(flightPath(desk.id, "clears"));
  const held = desk.passenger(id).award?.clear;
  const relevant = clears.filter((clear) => (held ? clear.id === held : clear.awards.length > 0));
  const zone = desk.flight.time_zone;
  const explain = async (clear) => ({
    title: `On ${airportDay(clear.at, zone)} at ${airportTime(clear.at, zone)}`,
    won: held ? ["good", "✓ Awarded"] : ["plain", "Awarded then"],
    explanation: await get(flightPath(desk.id, "clears", clear.id, "passengers", id)).catch(
      (error) => {
        if (error.code !== "passenger_not_found") throw error;
      },
    ),
  });
  return Promise.all(relevant.slice(-CLEARS_SHOWN).reverse().map(explain));
}

function section({ title, explanation, won }) {
  const item = (choice) => {
    // A clear's "You are upgraded" is true only at its moment, so it is never shown.
    const wins = choice.outcome === "awarded";
    return h(
      "li",
      {},
      h("p", {}, h("strong", {}, wayName(choice)), tag(...(wins ? won : OUTCOMES[choice.outcome]))),
      !wins && h("p", {}, choice.message),
    );
  };
  return h("section.reasons", {}, h("h3", {}, title), h("ol", {}, explanation.choices.map(item)));
}
