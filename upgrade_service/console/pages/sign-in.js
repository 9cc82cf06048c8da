// The sign-in page, for a key or for single sign-on.

import { get } from "../lib/api.js";
import { field, h, render } from "../lib/dom.js";
import { refresher } from "../lib/live.js";
import { beginSignIn } from "../lib/provider.js";
import { storedTokens, storeKey } from "../lib/session.js";

/** Show the sign-in form. `trouble` says why the last sign-in failed or ended. */
export function showSignIn(root, { trouble, onSignIn, onSignOut, signal }) {
  document.title = "Sign in · Upgrades";
  const key = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const notice = h("p.notice.bad", { role: "alert", hidden: !trouble }, trouble);
  const submit = h("button.primary", {}, "Sign in");
  const onsubmit = (event) => {
    event.preventDefault();
    storeKey(key.value);
    onSignIn();
  };
  const complain = ({ message }) => {
    notice.hidden = false;
    render(notice, message);
  };

  // The form does not wait for this, so a key works whatever becomes of the provider.
  async function offerProvider() {
    const { provider, unavailable } = await get("/v1/sign-in");
    if (unavailable) notice.after(h("p.notice", {}, "Single sign-on is not working. Use a key."));
    if (!provider) return;
    const onclick = () => beginSignIn(provider).catch(complain);
    notice.after(
      h("button.primary", { type: "button", onclick }, "Sign in with your work account"),
    );
    submit.classList.remove("primary");
  }

  root.append(
    h(
      "form.card.prompt",
      { onsubmit },
      h("h1", {}, "Sign in"),
      notice,
      // The provider would sign the same person straight back in.
      storedTokens() && h("button", { type: "button", onclick: onSignOut }, "Sign out"),
      field("API key", key),
      submit,
      h("p.quiet", {}, "You stay signed in only until you close this tab."),
    ),
  );
  key.focus();
  refresher(offerProvider, { signal, onRefusal: complain })();
}
