// The question that comes before anything that moves money.
// It names who is affected, never changes once shown, and opens with the focus on no button.

import { h } from "../../lib/dom.js";
import { CONFIRM } from "../../lib/keyboard.js";

export class Review {
  #desk;
  dialog = h("dialog.review", { role: "alertdialog", "aria-labelledby": "review-title" });

  constructor(desk) {
    this.#desk = desk;
  }

  /** Each answer is `[label, action]`, and the first has the shortcut. */
  ask({ title, body, answers, tone = "primary" }) {
    const button = ([label, action], n) => {
      const answer = () => {
        this.dialog.close();
        this.#desk.act(action);
      };
      const [selector, keys] = n === 0 ? [`button.${tone}`, CONFIRM] : ["button"];
      return this.#desk.button(selector, label, answer, { keys });
    };
    this.show(title, body, answers.map(button));
  }

  /** Open with nothing to answer yet. Gives a function that says whether it is still awaited. */
  reserve() {
    const waiting = h("p.quiet", {}, "Working out who is affected…");
    this.show("One moment", waiting);
    return () => this.dialog.open && waiting.isConnected;
  }

  show(title, body, buttons) {
    const heading = h("h2", { id: "review-title", tabindex: -1, autofocus: true }, title);
    const onclick = () => this.dialog.close();
    this.dialog.replaceChildren(
      heading,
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
