// Text and elements that several steps of the page share: cabins, prices and choices.

import { h } from "./dom.js";
import { costOf, exceeds, isFree, isUnpriced, times } from "./money.js";
import { cash, coded, miles, moment, t } from "./words.js";

const PLAIN_CHANNELS = ["status", "cash", "miles", "certificate"];

/** Turn a policy's name into a title: "premium_economy" gives "Premium economy". */
const readable = (name) => name.replace(/[_-]/g, " ").replace(/^./, (first) => first.toUpperCase());

export const heading = (text) => h("h1", { tabindex: -1 }, text);
export const line = (text) => text && h("p", {}, text);
export const button = (key, onclick, look = "") => h(`button${look}`, { key, onclick }, t(key));

export const cabinTitle = ({ name, title }) =>
  t(`cabin.${name}`) ?? title ?? t(`usual.${name.toLowerCase()}`) ?? readable(name);

/** Return the title of the cabin that a choice names. */
export const cabinOf = (view, { cabin }) =>
  cabinTitle(
    [...view.cabins, view.cabin].find((known) => known?.name === cabin) ?? { name: cabin },
  );

/** Return the airline's name for a channel, or false for a plain channel such as "cash". */
const channelTitle = ({ channel }) =>
  t(`way.${channel}`) ?? (!PLAIN_CHANNELS.includes(channel) && readable(channel));

/** Return how a choice is paid, such as "Pay with miles", and any name the airline gives it. */
export function wayName({ channel, unit, certificate, copay, up_to, bid }) {
  const fixed = exceeds(up_to ?? bid ?? copay ?? "0", "0") ? "fee" : "free";
  const how = t(`pay.${certificate ? "certificate" : (unit ?? fixed)}`);
  const name = channelTitle({ channel });
  return name ? t("pay.named", { how, name }) : how;
}

export const choiceName = (view, choice) =>
  t("choice", { cabin: cabinOf(view, choice), way: wayName(choice) });

/** Return a cost in miles and cash as text, multiplied by the number of people. */
export function price(cost, people = 1) {
  const parts = [
    exceeds(cost.miles, "0") && miles(times(cost.miles, people)),
    exceeds(cost.cash, "0") && cash(times(cost.cash, people), cost.currency),
  ];
  return parts.filter(Boolean).join(" + ") || cash(cost.cash, cost.currency);
}

/** Return a cost as text: for a party, both the price for each and the total. */
export const partyPrice = (cost, people) =>
  people > 1 ? t("price.party", { each: price(cost), total: price(cost, people) }) : price(cost);

/** Return the most that a choice can cost as text, or null if it is free. */
export function choicePrice(view, choice) {
  const cost = costOf(choice);
  if (isUnpriced(choice)) return t("price.unknown");
  if (isFree(cost)) return null;
  return t(choice.up_to ? "price.up_to" : "price.exactly", {
    price: partyPrice(cost, view.people),
  });
}

/** Return a numbered list of choices. `under` adds words below each, and `beside` adds buttons. */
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
          (choice.certificate || !choicePrice(view, choice) || channelTitle(choice)) &&
            wayName(choice),
        ),
        line(choicePrice(view, choice)),
        under && h("small", {}, under(choice)),
      ),
      beside?.(choice, index),
    );
  return h("ol", {}, choices.map(item));
}

/** Return a notice, for a passenger with an upgrade, that nothing on this page undoes it. */
export function held({ outcome: { upgrade } }) {
  return upgrade && h("p.card.warn", {}, t("held", { cabin: cabinTitle(upgrade.cabin) }));
}

/** Return the sentence that says whether a new request could replace the upgrade held. */
export const afterUpgrade = ({ decisions }) => t(decisions.can_replace ? "replaces" : "keeps");

/** Return sentences on when upgrades are decided, on check-in and on the link's expiry. */
export function whenDecided(view) {
  const { decisions, expires_at } = view;
  const [next] = decisions.times;
  return [
    next ? t("when.next", { time: moment(next, view) }) : t("when.any"),
    decisions.needs_check_in && t("when.check_in"),
    decisions.link_expires_first && t("when.link_ends", { time: moment(expires_at, view) }),
  ];
}

/** Return the sentence for a reason code, if there is a code. */
export const because = (code) => code && coded("reason", code);
export const bullets = (texts) =>
  h(
    "ul",
    {},
    texts.filter(Boolean).map((text) => h("li", {}, text)),
  );
