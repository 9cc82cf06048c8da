// The confirmation dialog that comes before anything that moves money.
// It names the flight and who is affected, never changes once shown, and focuses no button.

import { h } from "../../lib/dom.js";
import { route } from "../../lib/format.js";
import { CONFIRM } from "../../lib/keyboard.js";

export class Review {
  #desk;
  dialog = h("dialog.review", {
    role: "alertdialog",
    "aria-labelledby": "review-title review-flight",
  });

  constructor(desk) {
    this.#desk = desk;
  }

  /**
   * Show a question with a button for each `[label, action]` in `answers`. The first has the
   * shortcut, and one with no action is disabled.
   */
  ask({ title, about, body, answers, tone = "primary" }) {
    const button = ([label, action], n) => {
      const answer = () => {
        this.dialog.close();
        this.#desk.work.add(about ? `${label}: ${about}` : label, action);
      };
      const [selector, keys] = n === 0 ? [`button.${tone}`, CONFIRM] : ["button"];
      return this.#desk.button(selector, label, answer, { keys, ready: Boolean(action) });
    };
    this.show(title, body, answers.map(button));
  }

  /** Open the dialog as "One moment". Return a function that says whether it still shows that. */
  reserve() {
    const waiting = h("p.quiet", { role: "status" }, "Working out who is affected…");
    const onclick = () => waiting.replaceChildren("Nothing was confirmed. Wait for the question.");
    const early = {
      type: "button",
      "aria-disabled": "true",
      "aria-keyshortcuts": CONFIRM,
      onclick,
    };
    this.show("One moment", waiting, h("button", early, "Confirm"));
    return () => this.dialog.open && waiting.isConnected;
  }

  show(title, body, buttons) {
    const heading = h("h2", { id: "review-title", tabindex: -1, autofocus: true }, title);
    const onclick = () => this.dialog.close();
    const { flight } = this.#desk;
    const which = [flight.number, route(flight), flight.gate && `Gate ${flight.gate}`];
    this.dialog.replaceChildren(
      h(
        "div",
        {},
        h("p.quiet.strong", { id: "review-flight" }, which.filter(Boolean).join(" · ")),
        heading,
      ),
      h("div.stack.scroll", { tabindex: 0, role: "group", "aria-label": "Details" }, body),
      h(
        "div.actions",
        {},
        buttons,
        h("button", { type: "button", onclick }, buttons ? "Cancel" : "Close"),
      ),
    );
    if (!this.dialog.open) this.dialog.showModal();
    heading.focus();
  }
}
