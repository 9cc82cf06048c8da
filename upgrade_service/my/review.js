// The steps that ask "are you sure?": the read-back before a save, and withdrawing.

import { leftOut } from "./choose.js";
import { h } from "./dom.js";
import { costOf, dearest, isFree, isUnpriced } from "./money.js";
import * as part from "./parts.js";
import { plural, t } from "./words.js";

const noMoney = (choice) => !isUnpriced(choice) && isFree(costOf(choice));
const free = (choice) => noMoney(choice) && !choice.certificate;

/** Return the card that shows the most that the unsaved choices can cost. */
function worstCase({ people, outcome }, draft) {
  const costs = dearest(draft).filter((cost) => !isFree(cost));
  const either = (count) => costs.map((cost) => part.price(cost, count)).join(t("or"));
  const held = outcome.upgrade && part.line(t("review.held"));
  const certificate =
    draft.some((choice) => choice.certificate) && h("p", {}, h("b", {}, t("review.certificate")));
  if (draft.every(noMoney)) {
    return h("section.card", {}, h("p.amount", {}, t("review.free")), certificate, held);
  }
  const unpriced = draft.some(isUnpriced);
  return h(
    "section.card",
    {},
    h("h2", {}, people > 1 ? t("review.most_party", { people }) : t("review.most")),
    h(
      "p.amount",
      {},
      [either(people), unpriced && t("price.unknown")].filter(Boolean).join(t("or")),
    ),
    people > 1 && costs.length > 0 && part.line(t("review.each", { price: either(1) })),
    part.line(t(draft.some((choice) => choice.bid) ? "review.only_if" : "review.only_enough")),
    certificate,
    held,
  );
}

/** Return the step that reads the choices back, with their cost and warnings, before a save. */
export function review({ view, draft, busy }, act) {
  /** Return the first choice that passes `test` when paired with some choice ranked below it. */
  const above = (test) =>
    draft.find((first, index) => draft.slice(index + 1).some((later) => test(first, later)));
  const paysFirst = above((a, b) => !free(a) && free(b) && a.cabin === b.cabin);
  const { upgrade } = view.outcome;
  const warning = (text) => h("p.card.warn", {}, text);
  return [
    part.heading(t("review.title")),
    part.line(t("review.unsaved")),
    part.held(view),
    upgrade && part.line(part.afterUpgrade(view)),
    h(
      "section.card",
      {},
      h("h2", {}, plural("review.list", draft.length)),
      part.ranking(view, draft),
    ),
    paysFirst &&
      warning(
        t(noMoney(paysFirst) ? "review.certificate_first" : "review.pays_first", {
          cabin: part.cabinOf(view, paysFirst),
        }),
      ),
    leftOut(view, draft).map((gone) =>
      warning(t("review.left_out", { name: part.choiceName(view, gone) })),
    ),
    worstCase(view, draft),
    part.bullets([
      above((a, b) => free(a) && !noMoney(b)) &&
        (t(`paying.${view.decisions.paying}`) ?? t("paying.no_promise")),
      view.people > 1 && t("review.party"),
      ...part.whenDecided(view),
      !upgrade && !view.decisions.link_expires_first && t("review.change"),
    ]),
    !draft.every(noMoney) && h("p", {}, h("b", {}, t("review.consent"))),
    view.terms_url &&
      h("p", {}, h("a", { href: view.terms_url, target: "_blank" }, t("review.terms"))),
    h("button.primary", { onclick: act.save }, t(busy ? "busy" : "review.save")),
    part.button("review.back", act.back),
  ];
}

/** Return the step that asks the passenger to confirm a withdrawal. */
export const withdraw = ({ view, busy }, act) => [
  part.heading(t("withdraw.title")),
  part.held(view),
  (view.outcome.still_listed || !view.outcome.upgrade) &&
    part.line(t(view.asking > 1 && !view.staying ? "withdraw.party" : "withdraw.about")),
  view.staying > 0 && h("p.card.warn", {}, plural("staying", view.staying)),
  part.button("withdraw.keep", act.cancel, ".primary"),
  h("button", { onclick: act.withdraw }, t(busy ? "busy" : "withdraw.yes")),
];
