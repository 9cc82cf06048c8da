// The page's first step, in which a passenger ticks choices, sets price limits and orders them.

import { h } from "./dom.js";
import { costOf, isFree } from "./money.js";
import * as part from "./parts.js";
import { isolate, miles, t } from "./words.js";

/** Return whether two choices name the same cabin and channel. */
const same = (a, b) => a.cabin === b.cabin && a.channel === b.channel;

const terms = ({ fixed, up_to, bid }) => (fixed ? `${up_to} ${bid}` : "");

/** Return whether two choices match, in amounts too if they are `fixed` (not editable here). */
const identical = (a, b) => same(a, b) && terms(a) === terms(b);

/** Return each cabin and channel on offer as a choice at its lowest price, in default order. */
export const offers = (view) =>
  view.cabins.flatMap(({ name, ways }) =>
    ways.map((way) => ({ ...way, cabin: name, up_to: way.prices[0] })),
  );

/** Return whether a ticked choice can still be saved, with the same price limit and copay. */
export const isStillOffered = (view, choice) =>
  choice.fixed ||
  offers(view).some(
    (offer) =>
      same(offer, choice) &&
      offer.copay === choice.copay &&
      (!offer.unit || offer.prices.includes(choice.up_to)),
  );

/** Return whether there is no request, withdrawal or award, so the page can open on choosing. */
export const isUnused = (view) =>
  view.outcome.state === "none" && !view.withdrawn_at && !view.statement.lines.length;

/** Return the saved choices that the edited list (`draft`) no longer has. */
export const leftOut = (view, draft) =>
  view.choices.filter(
    (saved) => !draft.some((choice) => (choice.fixed ? identical : same)(choice, saved)),
  );

/** Return the step in which a passenger ticks choices, sets their limits and orders them. */
export function choose({ view, draft }, act) {
  const all = offers(view);
  const rank = (choice) => all.findIndex((offer) => same(offer, choice));

  /** Add a choice to the edited list, or remove it if `ticked` is false. */
  function toggle(choice, ticked) {
    const replaced = (other) => (other.fixed && choice.fixed ? identical : same)(other, choice);
    const rest = draft.filter((other) => !replaced(other));
    // A choice takes the position of the one that it replaces. Otherwise it goes after every choice
    // that is above it by default, and so never above the same cabin's free choice.
    const after = rest.map((other) => rank(other) < rank(choice)).lastIndexOf(true) + 1;
    const position = draft.some(replaced) ? draft.findIndex(replaced) : after;
    if (ticked) rest.splice(position, 0, { ...choice });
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

  /** Return the row for one cabin and channel: a checkbox and, once ticked, its price limit. */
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

  /** Return the menu in which a passenger picks the most that they will pay for a choice. */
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

  const cabin = (offered) =>
    group(
      `cabin ${offered.name}`,
      part.cabinTitle(offered),
      t(`cabin.${offered.name}.description`) ?? offered.description,
      all.filter((offer) => offer.cabin === offered.name).map(way),
    );

  /** Return the row for a saved choice that this page can keep or drop, but not edit. */
  function fixed(saved) {
    const ticked = draft.some((choice) => identical(choice, saved));
    const name = part.choiceName(view, saved);
    const outpriced =
      saved.reason === "price_changed" && h("small", {}, part.because(saved.reason));
    return h("div.way", {}, tick(saved, ticked, name, part.choicePrice(view, saved)), outpriced);
  }

  /** Return the button that swaps a choice with its neighbour in the order. */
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
