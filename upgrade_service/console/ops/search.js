// Why was this passenger charged? What is typed reaches the service only in a request's body.

import { post, Refusal, Unreachable } from "../lib/api.js";
import { field, h, render } from "../lib/dom.js";
import { capital, count } from "../lib/format.js";
import { whoAmI } from "../lib/session.js";
import { fromAddress, keepInAddress } from "./address.js";
import { moneyOf, upgradeOf, whyRevoked } from "./awards.js";
import { flightName } from "./breakdown.js";
import { historyOf } from "./history.js";

const TITLE = "Why was this passenger charged?";

export function awardSearch() {
  // With autocomplete, the browser would offer one passenger's locator in the search for another.
  const typed = h("input", { type: "search", autocomplete: "off", spellcheck: "false" });
  const status = h("div.foot", { role: "status" });
  const results = h("div");
  let latest;

  function onsubmit(event) {
    event.preventDefault();
    keepInAddress({ search: typed.value.trim() });
    find();
  }

  async function find() {
    const text = typed.value.trim();
    results.replaceChildren();
    render(status, text && "Searching…");
    const search = text && awardsMatching(text).catch(errorMessage);
    latest = search;
    const found = await search;
    if (latest !== search) return;
    if (typeof found === "string") return render(status, found);
    const { awards, damaged } = found;
    const people = [...Map.groupBy(awards, (each) => `${each.flight} ${each.passenger}`).values()];
    const none = damaged.length === 0 && nothingFound();
    render(
      status,
      awards.length ? `Found ${count(awards.length, "upgrade")}.` : none,
      damaged.map(unread),
    );
    results.append(
      ...people.map((passengerAwards) => result(passengerAwards, people.length === 1)),
    );
  }

  typed.value = fromAddress("search");
  find();
  return h(
    "section.card.charges",
    { "aria-label": TITLE },
    h("div.card-head", {}, h("h2", {}, TITLE)),
    h(
      "form",
      { role: "search", onsubmit },
      field("Booking reference, payment reference or passenger id", typed),
      h("button", {}, "Search"),
    ),
    status,
    results,
  );
}

/**
 * Return the awards whose locator, payment reference or passenger id is `text`, the latest first,
 * and the damaged flights that could not be searched.
 */
async function awardsMatching(text) {
  const tried = async (as) => {
    try {
      return await post("/v1/awards/search", { [as]: text });
    } catch (error) {
      if (error.status === 422) return { items: [], damaged: [] };
      throw error;
    }
  };
  const found = await Promise.all(["locator", "reference", "passenger"].map(tried));
  const awards = found.flatMap((each) => each.items);
  const distinct = new Map(awards.map((each) => [`${each.flight} ${each.id}`, each]));
  return {
    awards: [...distinct.values()].sort(
      (a, b) => Date.parse(b.awarded_at) - Date.parse(a.awarded_at),
    ),
    damaged: [...new Set(found.flatMap((each) => each.damaged))],
  };
}

function unread(flight) {
  const name = flightName(flight).join(" ");
  return h("p.notice.bad", {}, `${name} may have a match, but is damaged: call support.`);
}

function nothingFound() {
  const where = whoAmI()?.stations ? " from your stations" : "";
  return `No upgrade matches, on any flight${where} that is still kept. Give the whole reference.`;
}

/** Return the message to show for a failed request, and rethrow any other error. */
function errorMessage(error) {
  if (error instanceof Unreachable) return `${error.message} Try again.`;
  if (error instanceof Refusal) return `${capital(error.message)}.`;
  throw error;
}

/**
 * Return a folding section of one passenger's awards on one flight. Their history is fetched each
 * time that it is opened.
 */
function result(awards, open) {
  const [{ flight, passenger }] = awards;
  const story = h("div.history");
  async function ontoggle({ target }) {
    if (!target.open) return;
    render(story, "Reading the history…");
    render(story, await historyOf(flight, passenger).catch(errorMessage));
    target.classList.toggle("with-statement", Boolean(story.querySelector(".statement")));
  }
  const line = (award) => {
    const lost = award.reason && `revoked: ${whyRevoked(award)}`;
    const parts = [capital(upgradeOf(award)), lost, moneyOf(award)];
    return h("span.award", {}, parts.filter(Boolean).join(" · "));
  };
  const who = [h("strong", {}, passenger), ` on ${flightName(flight).join(" ")}`];
  return h("details", { open, ontoggle }, h("summary", {}, who, awards.map(line)), story);
}
