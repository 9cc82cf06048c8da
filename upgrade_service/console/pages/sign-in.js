import { field, h } from "../lib/dom.js";
import { storeKey } from "../lib/session.js";

export function showSignIn(root, refused, onSignIn) {
  document.title = "Sign in · Upgrades";
  const key = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const onsubmit = (event) => {
    event.preventDefault();
    storeKey(key.value);
    onSignIn();
  };
  root.append(
    h(
      "form.card.prompt",
      { onsubmit },
      h("h1", {}, "Sign in"),
      refused && h("p.notice.bad", { role: "alert" }, "The service does not know that key."),
      field("API key", key),
      h("button.primary", {}, "Sign in"),
      h("p.quiet", {}, "The key is kept only until you close this tab."),
    ),
  );
  key.focus();
}
