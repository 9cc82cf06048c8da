// The first step: tick, set limits, and put in order.

import { h } from "./dom.js";
import { costOf, isFree } from "./money.js";
import * as part from "./parts.js";
import { isolate, miles, t } from "./words.js";

const same = (a, b) => a.cabin === b.cabin && a.channel === b.channel;

const terms = ({ fixed, up_to, bid }) => (fixed ? `${up_to} ${bid}` : "");
const identical = (a, b) => same(a, b) && terms(a) === terms(b);

/** Every way as a choice at its lowest price, in the order in which a ranking starts. */
export const offers = (view) =>
  view.cabins.flatMap(({ name, ways }) =>
    ways.map((way) => ({ ...way, cabin: name, up_to: way.prices[0] })),
  );

/** Whether it can still be saved on the terms that it was ticked on. */
export const stands = (view, choice) =>
  choice.fixed ||
  offers(view).some(
    (offer) =>
      same(offer, choice) &&
      offer.copay === choice.copay &&
      (!offer.unit || offer.prices.includes(choice.up_to)),
  );

/** Whether the link has nothing to report, so that it can open at this step. */
export const isUnused = (view) =>
  view.outcome.state === "none" && !view.withdrawn_at && !view.statement.lines.length;

export const leftOut = (view, draft) =>
  view.choices.filter(
    (saved) => !draft.some((choice) => (choice.fixed ? identical : same)(choice, saved)),
  );

export function choose({ view, draft }, act) {
  const all = offers(view);
  const rank = (choice) => all.findIndex((offer) => same(offer, choice));

  function toggle(choice, ticked) {
    const replaced = (other) => (other.fixed && choice.fixed ? identical : same)(other, choice);
    const rest = draft.filter((other) => !replaced(other));
    // It takes the place of what it replaces. Or else it goes after all that would start above
    // it, so never above that cabin's free way.
    const after = rest.map((other) => rank(other) < rank(choice)).lastIndexOf(true) + 1;
    const place = draft.some(replaced) ? draft.findIndex(replaced) : after;
    if (ticked) rest.splice(place, 0, { ...choice });
    act.change(rest);
  }

  // Only `onclick` is renewed when an element is redrawn.
  const tick = (choice, checked, name, detail) =>
    h(
      "label.tick",
      {},
      h("input", { type: "checkbox", checked, onclick: () => toggle(choice, !checked) }),
      h("span", {}, h("b", {}, name), detail && h("small", {}, detail)),
    );

  function way(offer) {
    const chosen = draft.find((choice) => !choice.fixed && same(choice, offer));
    const cost = costOf(offer);
    const ranged = offer.prices.length > 1;
    const from = (ranged || !isFree(cost)) && part.partyPrice(cost, view.people);
    return h(
      "div.way",
      { key: offer.channel },
      tick(offer, !!chosen, part.wayName(offer), ranged ? t("price.from", { price: from }) : from),
      chosen && ranged && limit(offer, chosen),
    );
  }

  function limit(offer, chosen) {
    const option = (up_to) =>
      h(
        "option",
        { value: up_to, selected: up_to === chosen.up_to },
        part.price(costOf({ ...offer, up_to })),
      );
    const onchange = ({ target }) => act.limit(chosen, target.value);
    const total = view.people > 1 && part.price(costOf(chosen), view.people);
    return h(
      "label.limit",
      {},
      t(view.people > 1 ? "choose.limit_each" : "choose.limit"),
      h("select", { onchange }, offer.prices.map(option)),
      total && h("small", {}, t("choose.total", { total, people: view.people })),
      offer.unit === "miles" &&
        view.miles != null &&
        h("small", {}, t("choose.balance", { miles: miles(view.miles) })),
    );
  }

  const group = (key, title, about, rows) =>
    rows.length > 0 &&
    h(
      "section.card",
      { key, role: "group", "aria-label": title },
      h("div", {}, h("h2", {}, title), about && h("p.quiet", {}, isolate(about))),
      rows,
    );

  const cabin = (each) =>
    group(
      `cabin ${each.name}`,
      part.cabinTitle(each),
      t(`cabin.${each.name}.description`) ?? each.description,
      all.filter((offer) => offer.cabin === each.name).map(way),
    );

  function fixed(saved) {
    const kept = draft.some((choice) => identical(choice, saved));
    const name = part.choiceName(view, saved);
    const outpriced =
      saved.reason === "price_changed" && h("small", {}, part.because(saved.reason));
    return h("div.way", {}, tick(saved, kept, name, part.choicePrice(view, saved)), outpriced);
  }

  function arrow(choice, from, to, key, sign) {
    const name = part.choiceName(view, choice);
    const stuck = !draft[to];
    function onclick() {
      if (stuck) return;
      const order = [...draft];
      [order[from], order[to]] = [order[to], order[from]];
      act.change(order, t("order.moved", { name, place: to + 1 }));
    }
    const labels = { "aria-label": t(key, { name }), "aria-disabled": stuck && "true" };
    return h("button", { key, onclick, ...labels }, sign);
  }

  const beside = (choice, index) =>
    h(
      "span.arrows",
      {},
      arrow(choice, index, index - 1, "order.up", "↑"),
      arrow(choice, index, index + 1, "order.down", "↓"),
    );
  const others = view.choices.filter((saved) => saved.fixed).map(fixed);
  const order = draft.length > 1 ? [part.ranking(view, draft, { beside })] : [];

  return [
    part.heading(t("choose.title")),
    part.held(view) ?? part.line(t("choose.intro")),
    view.outcome.upgrade && part.line(part.afterUpgrade(view)),
    view.cabins.map(cabin),
    group("fixed", t("fixed.title"), t("fixed.about"), others),
    group("order", t("order.title"), t("order.about"), order),
    part.button("choose.next", act.review, ".primary"),
    !isUnused(view) && part.button("choose.cancel", act.cancel),
  ];
}
