// What several steps say: cabins, prices and choices.

import { h } from "./dom.js";
import { costOf, exceeds, isFree, isUnpriced, times } from "./money.js";
import { cash, coded, miles, moment, t } from "./words.js";

const PLAIN_CHANNELS = ["status", "cash", "miles", "certificate"];

const readable = (name) => name.replace(/[_-]/g, " ").replace(/^./, (first) => first.toUpperCase());

export const heading = (text) => h("h1", { tabindex: -1 }, text);
export const line = (text) => text && h("p", {}, text);
export const button = (key, onclick, look = "") => h(`button${look}`, { key, onclick }, t(key));

export const cabinTitle = ({ name, title }) =>
  t(`cabin.${name}`) ?? title ?? t(`usual.${name.toLowerCase()}`) ?? readable(name);

export const cabinOf = (view, { cabin }) =>
  cabinTitle([...view.cabins, view.cabin].find((each) => each?.name === cabin) ?? { name: cabin });

const ownName = ({ channel }) =>
  t(`way.${channel}`) ?? (!PLAIN_CHANNELS.includes(channel) && readable(channel));

/** "Pay with miles", and then the airline's own name for it if that says more. */
export function wayName({ channel, unit, certificate, copay, up_to, bid }) {
  const fixed = exceeds(up_to ?? bid ?? copay ?? "0", "0") ? "fee" : "free";
  const how = t(`pay.${certificate ? "certificate" : (unit ?? fixed)}`);
  const name = ownName({ channel });
  return name ? t("pay.named", { how, name }) : how;
}

export const choiceName = (view, choice) =>
  t("choice", { cabin: cabinOf(view, choice), way: wayName(choice) });

export function price(cost, people = 1) {
  const parts = [
    exceeds(cost.miles, "0") && miles(times(cost.miles, people)),
    exceeds(cost.cash, "0") && cash(times(cost.cash, people), cost.currency),
  ];
  return parts.filter(Boolean).join(" + ") || cash(cost.cash, cost.currency);
}

export const partyPrice = (cost, people) =>
  people > 1 ? t("price.party", { each: price(cost), total: price(cost, people) }) : price(cost);

export function choicePrice(view, choice) {
  const cost = costOf(choice);
  if (isUnpriced(choice)) return t("price.unknown");
  if (isFree(cost)) return null;
  return t(choice.up_to ? "price.up_to" : "price.exactly", {
    price: partyPrice(cost, view.people),
  });
}

/** The choices in order. `more` adds to each: words under it, or buttons beside it. */
export function ranking(view, choices, { under, beside } = {}) {
  const item = (choice, index) =>
    h(
      "li",
      { key: `${choice.cabin} ${choice.channel}` },
      h("span.place", {}, index + 1),
      h(
        "div",
        {},
        h("b", {}, cabinOf(view, choice)),
        line(
          (choice.certificate || !choicePrice(view, choice) || ownName(choice)) && wayName(choice),
        ),
        line(choicePrice(view, choice)),
        under && h("small", {}, under(choice)),
      ),
      beside?.(choice, index),
    );
  return h("ol", {}, choices.map(item));
}

/** That nothing done on this page undoes an upgrade. */
export function held({ outcome: { upgrade } }) {
  return upgrade && h("p.card.warn", {}, t("held", { cabin: cabinTitle(upgrade.cabin) }));
}

/** What a request can still do for somebody who holds an upgrade. */
export const afterUpgrade = ({ decisions }) => t(decisions.can_replace ? "replaces" : "keeps");

export function whenDecided(view) {
  const { decisions, expires_at } = view;
  const [next] = decisions.times;
  return [
    next ? t("when.next", { time: moment(next, view) }) : t("when.any"),
    decisions.needs_check_in && t("when.check_in"),
    decisions.link_expires_first && t("when.link_ends", { time: moment(expires_at, view) }),
  ];
}

export const because = (code) => code && coded("reason", code);
export const bullets = (texts) =>
  h(
    "ul",
    {},
    texts.filter(Boolean).map((text) => h("li", {}, text)),
  );
