// The page's state, and what each button and each reply does to it.

import { ask, sameTerms } from "./api.js";
import { choose, isUnused, stands } from "./choose.js";
import { h, render } from "./dom.js";
import { cabinTitle, heading, line } from "./parts.js";
import { review, withdraw } from "./review.js";
import { canChoose, headline, status } from "./status.js";
import { moment, speak, spoken, t } from "./words.js";

const POLL_MS = 15_000;
const LANGUAGE_KEY = "passenger-language";
const find = (selector) => document.querySelector(selector);

const notice = (name) => () =>
  h("section.card", {}, heading(t(`${name}.title`)), line(t(`${name}.about`)));
const [expired, outage] = [notice("expired"), notice("outage")];

// `view` is what is shown. During an edit, newer replies wait in `latest` for the next step.
const state = { step: outage, view: null, draft: [], busy: false };
let brand, latest, message, stale, timer;
let seen; // the view that an edit or a withdrawal began from
let unanswered = []; // lists of choices that were sent, and may or may not have been saved
let rewinding = false; // the page itself is going back in the browser's history
let visit = 0; // counts steps, so that none inherits another's controls
let turn = 0; // counts requests, so that a slow reply never replaces a newer one

const act = {
  edit() {
    state.draft = latest.choices.map((choice) => ({ ...choice }));
    seen = latest;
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
    seen = state.view;
    go(withdraw);
  },
  // The second half of a double tap was meant for the step before.
  save: (click) => click.detail > 1 || send("PUT", state.draft),
  withdraw: (click) => click.detail > 1 || send("DELETE"),
};

function go(step, key = null) {
  Object.assign(state, { step, view: latest });
  if (step === choose) state.draft = state.draft.filter((choice) => stands(latest, choice));
  message = key;
  visit += 1;
  alignHistory();
  draw();
  scrollTo(0, 0);
  find(message ? "main > p" : "h1").focus({ preventScroll: true });
}

/** A step that asks "are you sure?" has an entry in the history, at the same address, for Back. */
function alignHistory() {
  const asking = [review, withdraw].includes(state.step);
  if (rewinding || asking === Boolean(history.state)) return;
  rewinding = !asking;
  if (asking) history.pushState("asking", "");
  else history.back();
}

function onHistoryMove() {
  const wentBack = !rewinding && !history.state;
  rewinding = false;
  if (wentBack && state.step === review) act.back();
  else if (wentBack && state.step === withdraw) act.cancel();
  alignHistory();
}

/** Sends a change. If what stands in its way is this page's own unanswered one, it replaces that. */
async function submit(method, choices) {
  const reply = await ask(method, seen.version, choices);
  if (reply.code !== "request_changed" || !unanswered.length) return reply;
  const { view } = await ask("GET");
  if (!view) return { status: 0 };
  const ours =
    view.people === seen.people &&
    view.currency === seen.currency &&
    unanswered.some((sent) => sameTerms(sent, view.choices));
  return ours ? ask(method, view.version, choices) : reply;
}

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

async function poll() {
  clearTimeout(timer);
  timer = setTimeout(poll, POLL_MS);
  if (state.busy || state.step === expired || (document.hidden && latest)) return;
  const mine = ++turn;
  const reply = await ask("GET");
  if (!spoken() || (reply.view?.language && !latest)) await learn(reply.view?.language);
  if (mine !== turn || !spoken()) return;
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
    if (latest.version !== state.view.version) message = null; // it spoke of an earlier request
    state.view = latest;
    draw();
  }
}

/** The language that was chosen in this browser, after storing `choice` if there is one. */
function chosenLanguage(choice) {
  try {
    if (choice) localStorage.setItem(LANGUAGE_KEY, choice);
    return localStorage.getItem(LANGUAGE_KEY);
  } catch {
    return choice; // the browser may forbid storage
  }
}

async function learn(language, chosen = chosenLanguage()) {
  try {
    const reply = brand ? null : await fetch("brand.json");
    if (reply?.ok) brand = await reply.json();
    await speak([chosen, language, ...navigator.languages], brand.languages);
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
  const onchange = ({ target }) => learn(null, chosenLanguage(target.value)).then(draw);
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
// Without it, old-browser.js has the page.
if (Intl.DisplayNames) {
  addEventListener("popstate", onHistoryMove);
  document.addEventListener("visibilitychange", poll);
  poll();
}
