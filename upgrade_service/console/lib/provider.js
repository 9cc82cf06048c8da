// Single sign-on: OpenID Connect's code flow with PKCE, as a public client.

import { signOut, storedTokens, storeTokens } from "./session.js";

const TIMEOUT_MS = 5000;
const RETRY_MS = 5000;
const RENEW_AFTER = 0.75; // of a token's life
const HOME = new URL("../../", import.meta.url).href; // with any path prefix of a proxy

/** A failed sign-in or renewal, with a message for the agent. */
export class SignInFailed extends Error {}

/** A failure in which the provider gave no answer, so the same request may work later. */
class ProviderDown extends SignInFailed {}

let renewing = null;
let timer;

/** Leave for the provider's sign-in page. `provider` is what `/v1/sign-in` gives. */
export async function beginSignIn(provider) {
  if (!isSecureContext) throw new SignInFailed("Single sign-on needs HTTPS. Use a key here.");
  const [state, verifier] = [randomText(), randomText()];
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  const attempt = { provider, state, verifier, place: location.hash };
  sessionStorage.setItem("attempt", JSON.stringify(attempt));
  leaveFor(provider.authorization_endpoint, {
    response_type: "code",
    client_id: provider.client_id,
    redirect_uri: HOME,
    scope: provider.scope,
    state,
    code_challenge: base64url(new Uint8Array(digest)),
    code_challenge_method: "S256",
    ...audienceOf(provider),
  });
}

/** If the address holds the provider's answer, take it out and trade it for tokens. */
export async function finishSignIn() {
  const answer = new URLSearchParams(location.search);
  if (!answer.has("code") && !answer.has("error")) return;
  const { provider, state, verifier, place } = JSON.parse(sessionStorage.getItem("attempt")) ?? {};
  sessionStorage.removeItem("attempt");
  history.replaceState(null, "", HOME + (place ?? ""));

  if (!state || answer.get("state") !== state) {
    throw new SignInFailed("That sign-in did not start in this tab. Sign in again.");
  }
  // Not every provider names itself here. The service checks the issuer of the token too.
  if (answer.has("iss") && answer.get("iss") !== provider.issuer) {
    throw new SignInFailed("That sign-in came from another provider. Sign in again.");
  }
  if (answer.has("error")) throw refusal(Object.fromEntries(answer));
  const grant = { code: answer.get("code"), code_verifier: verifier, redirect_uri: HOME };
  storeTokens(await askForTokens(provider, { grant_type: "authorization_code", ...grant }));
}

/** Renew the stored tokens before each expiry, for as long as the page is open. */
export function keepRenewing(soonestMs = 0) {
  clearTimeout(timer);
  const tokens = storedTokens();
  if (!tokens?.refresh || !tokens.renewAt) return;
  timer = setTimeout(renew, Math.max(tokens.renewAt - Date.now(), soonestMs));
}

/**
 * Renew the tokens, and resolve to whether that worked. Callers share one request, as a refresh
 * token may work only once.
 */
export function renew() {
  renewing ??= refresh().finally(() => {
    renewing = null;
    keepRenewing(storedTokens()?.renewAt > Date.now() ? 0 : RETRY_MS);
  });
  return renewing;
}

/** Return whether the stored access token was got by renewing `token`. */
export const isRenewalOf = (token) => Boolean(token) && storedTokens()?.replaces === token;

async function refresh() {
  const old = storedTokens();
  if (!old?.refresh) return false;
  const isCurrent = () => storedTokens()?.access === old.access; // not after a sign-out
  try {
    const grant = { grant_type: "refresh_token", refresh_token: old.refresh };
    if (sends(old.provider, "scope")) grant.scope = old.provider.scope;
    const fresh = await askForTokens(old.provider, grant);
    if (!isCurrent()) return false;
    const carriedOver = { refresh: fresh.refresh ?? old.refresh, id: fresh.id ?? old.id };
    storeTokens({ ...fresh, ...carriedOver, replaces: old.access });
  } catch (error) {
    if (!(error instanceof SignInFailed)) throw error;
    const refreshToken = error instanceof ProviderDown ? old.refresh : null;
    if (isCurrent()) storeTokens({ ...old, refresh: refreshToken, unrenewed: true });
    dispatchEvent(new Event("unrenewed"));
    return false;
  }
  dispatchEvent(new Event("renewed"));
  return true;
}

/** Forget the key or the tokens. With tokens, also revoke them and end the provider's session. */
export function signOutEverywhere() {
  const tokens = storedTokens();
  signOut();
  if (!tokens) return;
  const { client_id, revocation_endpoint, end_session_endpoint } = tokens.provider;
  if (revocation_endpoint && tokens.refresh) {
    const form = { client_id, token: tokens.refresh, token_type_hint: "refresh_token" };
    postForm(revocation_endpoint, form, { keepalive: true }).catch(() => {}); // forgotten anyway
  }
  if (end_session_endpoint) {
    const hint = tokens.id && { id_token_hint: tokens.id };
    const back = sends(tokens.provider, "logout_uri")
      ? { logout_uri: HOME }
      : { post_logout_redirect_uri: HOME, ...hint };
    leaveFor(end_session_endpoint, { client_id, ...back });
  }
}

async function askForTokens(provider, grant) {
  const down = () => {
    throw new ProviderDown("The sign-in provider did not answer. Try again, or use a key.");
  };
  const form = { client_id: provider.client_id, ...grant, ...audienceOf(provider) };
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const reply = await postForm(provider.token_endpoint, form, { signal }).catch(down);
  if (reply.status >= 500 || reply.status === 429) down();
  const body = await reply.json().catch(down);
  if (!reply.ok || !body.access_token) throw refusal(body);
  return {
    provider,
    access: body.access_token,
    refresh: body.refresh_token,
    id: body.id_token,
    // Counted from now, so a terminal's wrong clock does no harm.
    renewAt: body.expires_in && Date.now() + body.expires_in * 1000 * RENEW_AFTER,
    endsAt: body.expires_in && Date.now() + body.expires_in * 1000,
  };
}

const refusal = ({ error = "no token", error_description: why = error }) =>
  new SignInFailed(`The provider did not sign you in: ${why}`);

/**
 * Return whether the provider is to be sent this optional parameter. A tab that signed in under an
 * earlier release has stored no `parameters`.
 */
const sends = ({ parameters = ["audience", "resource"] }, name) => parameters.includes(name);

/**
 * Return the parameters that name this API: `audience`, `resource` or both. Providers differ in
 * which they read, and a `resource` must be a URI.
 */
const audienceOf = ({ audience, ...provider }) => ({
  ...(sends(provider, "audience") && { audience }),
  ...(sends(provider, "resource") && URL.canParse(audience) && { resource: audience }),
});

const postForm = (endpoint, form, options) =>
  fetch(endpoint, { method: "POST", body: new URLSearchParams(form), ...options });

function leaveFor(endpoint, query) {
  const address = new URL(endpoint);
  for (const [name, value] of Object.entries(query)) address.searchParams.set(name, value);
  location.assign(address);
}

const randomText = () => base64url(crypto.getRandomValues(new Uint8Array(32)));

const base64url = (bytes) =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");
