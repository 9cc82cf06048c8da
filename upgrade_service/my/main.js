// The page's state, and what each button and each reply does to it.
//
// The page has a size limit. In every file, a comment that is alone on one line is stripped when
// served. A comment after code, or a block comment over several lines, is sent to the phone.

import { ask, sameTerms } from "./api.js";
import { choose, isStillOffered, isUnused } from "./choose.js";
import { h, render } from "./dom.js";
import { cabinTitle, heading, line } from "./parts.js";
import { review, withdraw } from "./review.js";
import { canChoose, headline, status } from "./status.js";
import { hasWords, loadWords, moment, t } from "./words.js";

const POLL_MS = 15_000;
const LANGUAGE_KEY = "passenger-language";
const find = (selector) => document.querySelector(selector);

/** Return a step that shows only the title and text that the catalogue has under `name`. */
const notice = (name) => () =>
  h("section.card", {}, heading(t(`${name}.title`)), line(t(`${name}.about`)));
const [expired, outage] = [notice("expired"), notice("outage")];

// `view` is what is shown. During an edit, newer replies wait in `latest` for the next step.
const state = { step: outage, view: null, draft: [], busy: false };
let brand, latest, message, stale, timer;
// The view that an edit or a withdrawal began from.
let baseView;
// The lists of choices that were sent, and may or may not have been saved.
let unanswered = [];
// Whether the page itself is going back in the browser's history.
let rewinding = false;
// The number of steps shown, used as a key so that no step inherits another's controls.
let visit = 0;
// The number of requests sent, so that a slow reply never replaces a newer one.
let turn = 0;

/** The handlers that the steps' buttons and fields call. */
const act = {
  edit() {
    state.draft = latest.choices.map((choice) => ({ ...choice }));
    baseView = latest;
    go(choose);
  },
  change(draft, announcement = "") {
    [state.draft, message] = [draft, message === "failed.empty" ? null : message];
    find("#spoken").textContent = announcement;
    draw();
  },
  limit(choice, amount) {
    choice.up_to = amount;
    draw();
  },
  review: () => (state.draft.length ? go(review) : go(choose, "failed.empty")),
  back: () => state.busy || go(choose),
  cancel() {
    if (state.busy) return;
    go(status);
    if (stale) poll();
  },
  ask() {
    baseView = state.view;
    go(withdraw);
  },
  // The second half of a double tap was meant for the step before.
  save: (click) => click.detail > 1 || send("PUT", state.draft),
  withdraw: (click) => click.detail > 1 || send("DELETE"),
};

/** Show a step of the page with the newest reply, and the message `key`, if any, above it. */
function go(step, key = null) {
  Object.assign(state, { step, view: latest });
  if (step === choose) state.draft = state.draft.filter((choice) => isStillOffered(latest, choice));
  message = key;
  visit += 1;
  alignHistory();
  draw();
  scrollTo(0, 0);
  find(message ? "main > p" : "h1").focus({ preventScroll: true });
}

// Push a browser history entry on an "are you sure?" step, and pop it on leaving the step.
// The entry has the same address, and is there so that Back leaves the step and not the page.
function alignHistory() {
  const asking = [review, withdraw].includes(state.step);
  if (rewinding || asking === Boolean(history.state)) return;
  rewinding = !asking;
  if (asking) history.pushState("asking", "");
  else history.back();
}

/** Leave an "are you sure?" step when the passenger presses the browser's Back button. */
function onHistoryMove() {
  const wentBack = !rewinding && !history.state;
  rewinding = false;
  if (wentBack && state.step === review) act.back();
  else if (wentBack && state.step === withdraw) act.cancel();
  alignHistory();
}

// Send a save or a withdrawal, and return the reply.
// If it conflicts only with an earlier, unanswered change from this page, send it again over that.
async function submit(method, choices) {
  const reply = await ask(method, baseView.version, choices);
  if (reply.code !== "request_changed" || !unanswered.length) return reply;
  const { view } = await ask("GET");
  if (!view) return { status: 0 };
  const isOurChange =
    view.people === baseView.people &&
    view.currency === baseView.currency &&
    unanswered.some((sent) => sameTerms(sent, view.choices));
  return isOurChange ? ask(method, view.version, choices) : reply;
}

/** Save or withdraw the request, and then show the step and message that suit the reply. */
async function send(method, choices) {
  if (state.busy) return;
  state.busy = true;
  turn += 1;
  draw();
  const reply = await submit(method, choices);
  const unsure = reply.status === 0 || reply.status >= 500;
  if (unsure) unanswered.push((choices ?? []).map((choice) => ({ ...choice })));
  const { view } = [401, 409, 422].includes(reply.status) ? await ask("GET") : reply;
  [latest, stale] = [view ?? latest, !view];
  state.busy = false;
  if (reply.view) {
    unanswered = [];
    go(status, choices ? "done.saved" : "done.withdrawn");
  } else if (unsure) go(state.step, "failed.unsure");
  else if (reply.status === 401) go(view ? status : expired, "failed.expired");
  else if (reply.status === 429) go(state.step, "failed.busy");
  else if (reply.status === 409) go(status, `failed.${reply.code}`);
  else go(choices && canChoose(latest) ? choose : status, `failed.${reply.code}`);
}

/** Fetch the newest state of the request, update the page, and schedule the next fetch. */
async function poll() {
  clearTimeout(timer);
  timer = setTimeout(poll, POLL_MS);
  if (state.busy || state.step === expired || (document.hidden && latest)) return;
  const thisTurn = ++turn;
  const reply = await ask("GET");
  if (!hasWords() || (reply.view?.language && !latest)) await loadLanguage(reply.view?.language);
  if (thisTurn !== turn || !hasWords()) return;
  if (reply.wait > POLL_MS) {
    clearTimeout(timer);
    timer = setTimeout(poll, reply.wait);
  }
  const before = latest;
  [latest, stale] = [reply.view ?? latest, !reply.view];
  if (reply.status === 401)
    go(expired, [choose, review].includes(state.step) ? "failed.expired" : null);
  else if (!latest) draw();
  else if (!before) {
    if (isUnused(latest) && canChoose(latest)) act.edit();
    else go(status);
  } else if (state.step === status) {
    const news = headline(latest);
    const changed = news !== headline(state.view);
    if (changed) find("#spoken").textContent = news;
    if (changed && message?.startsWith("done")) message = null;
    // A message about an earlier version of the request no longer holds.
    if (latest.version !== state.view.version) message = null;
    state.view = latest;
    draw();
  }
}

/** Return the language chosen in this browser, after storing `choice` if there is one. */
function chosenLanguage(choice) {
  try {
    if (choice) localStorage.setItem(LANGUAGE_KEY, choice);
    return localStorage.getItem(LANGUAGE_KEY);
  } catch {
    // The browser may forbid storage.
    return choice;
  }
}

/** Load the brand and the words, in the chosen language, or else the link's or the browser's. */
async function loadLanguage(language, chosen = chosenLanguage()) {
  try {
    const reply = brand ? null : await fetch("brand.json");
    if (reply?.ok) brand = await reply.json();
    await loadWords([chosen, language, ...navigator.languages], brand.languages);
  } catch {
    // The page keeps the words that it has. If it has none, the next poll tries again.
  }
}

function header({ view, step }) {
  const { name, logo } = brand;
  const airline = h("p.airline", {}, logo && h("img", { src: logo, alt: "" }), name || t("title"));
  if (!view || step === expired) return airline;
  const { flight, cabin, people } = view;
  const facts = [
    t("flight", { number: flight.number }),
    cabin && t("booked", { cabin: cabinTitle(cabin) }),
  ];
  return [
    airline,
    h("p.route", {}, [flight.origin, flight.destination].filter(Boolean).join(" → ")),
    line(flight.departs_at && moment(flight.departs_at, view)),
    line(facts.filter(Boolean).join(" · ")),
    line(people > 1 && t("people", { people })),
  ];
}

function footer({ view }) {
  const option = (lang) =>
    h(
      "option",
      { value: lang, lang, selected: lang === document.documentElement.lang },
      new Intl.DisplayNames(lang, { type: "language" }).of(lang),
    );
  const onchange = ({ target }) => loadLanguage(null, chosenLanguage(target.value)).then(draw);
  return [
    view?.return_url && h("a", { href: view.return_url }, t("return")),
    h("select", { "aria-label": t("language"), onchange }, brand.languages.map(option)),
    t("translation") === "machine" && h("small", {}, t("machine")),
  ];
}

function draw() {
  const { step } = state;
  const tone = message?.startsWith("done") ? "good" : "bad";
  render(find("header"), header(state));
  render(
    find("main"),
    message &&
      h(
        `p.card.${tone}`,
        { key: visit, role: "alert", tabindex: -1 },
        t(message) ?? t("failed.unknown"),
      ),
    stale && step === status && h("p.card.warn", { key: "stale", role: "alert" }, t("stale")),
    h("div.step", { key: visit }, step(state, act)),
  );
  render(find("footer"), footer(state));
  document.title = [find("h1").textContent, brand.name].filter(Boolean).join(" · ");
}

addEventListener("hashchange", () => location.reload());
// In a browser without `Intl.DisplayNames`, old-browser.js takes over the page.
if (Intl.DisplayNames) {
  addEventListener("popstate", onHistoryMove);
  document.addEventListener("visibilitychange", poll);
  poll();
}
