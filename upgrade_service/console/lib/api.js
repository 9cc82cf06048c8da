// Calls to the public API.

import { isRenewalOf, renew } from "./provider.js";
import { plainDetail } from "./refusals.js";
import { credential } from "./session.js";

const TIMEOUT_MS = 10_000;
const HEADERS_TOO_LARGE = [400, 431, 494]; // nginx says 400, or its own 494

/** An error reply from the service, which changed nothing. */
export class Refusal extends Error {
  constructor(problem, body) {
    super(plainDetail(problem, body));
    this.status = problem.status;
    this.code = problem.code;
  }
}

/** A request that got no answer, and so may or may not have been carried out. */
export class Unreachable extends Error {}

/** A request that a proxy answered, so that its result is as unknown as with no answer. */
export class Intercepted extends Unreachable {
  constructor(status) {
    const advice = HEADERS_TOO_LARGE.includes(status)
      ? "Your sign-in may be too large for its limit on headers. Tell your administrator."
      : "If this lasts, tell your administrator.";
    super(`A proxy answered ${status} in place of the service. ${advice}`);
  }
}

/** Return the URL of an API path, under whatever prefix a proxy serves the console. */
export const addressOf = (path) => new URL(`../..${path}`, import.meta.url);

export const flightPath = (flight, ...rest) =>
  ["/v1/flights", ...[flight, ...rest].map(encodeURIComponent)].join("/");

export const get = (path, query) => exchange(path, { query });

export const post = (path, body, headers) =>
  exchange(path, { method: "POST", body: JSON.stringify(body), headers });

/** Return the items of every page of a paged list. */
export async function getAll(path, query) {
  const items = [];
  let cursor = null;
  do {
    const page = await get(path, { ...query, cursor });
    items.push(...page.items);
    cursor = page.cursor;
  } while (cursor);
  return items;
}

/** Fetch a path and save the reply as a file. A plain link could not carry the key. */
export async function download(path, query, name) {
  const reply = await send(path, { query });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await reply.blob().catch(unreachable));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Send a request and return its unread reply, or throw `Refusal` or `Unreachable`. */
export async function send(path, { query = {}, ...options }) {
  const search = `${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;
  const reply = await fetchSignedIn(search ? `${path}?${search}` : path, options);
  if (reply.ok) return reply;
  if (reply.status >= 500 || reply.status === 429) unreachable();
  const problem = await jsonOf(reply);
  if (problem?.status !== reply.status || !problem.code) throw new Intercepted(reply.status);
  if (reply.status === 401 && credential()) {
    dispatchEvent(new CustomEvent("credentialrefused", { detail: problem.detail }));
  }
  throw new Refusal(problem, options.body);
}

/**
 * Fetch a path with the user's key or token, and after a 401 renew the token and try once more. A
 * token can expire unrenewed, as in a sleeping laptop, and a request that got 401 did nothing.
 */
export async function fetchSignedIn(path, options) {
  const attempt = (secret) => {
    const headers = { ...options.headers, ...(secret && { authorization: `Bearer ${secret}` }) };
    return fetch(addressOf(path), { ...options, headers }).catch(unreachable);
  };
  const sent = credential();
  const reply = await attempt(sent);
  if (reply.status !== 401) return reply;
  if (credential() === sent) await renew();
  // Only as the same person: somebody else may have signed in meanwhile.
  return isRenewalOf(sent) ? attempt(credential()) : reply;
}

/** Send a request with a timeout, and return its reply's JSON. */
async function exchange(path, options) {
  const reply = await send(path, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) });
  return jsonOf(reply);
}

async function jsonOf(reply) {
  if (!reply.headers.get("content-type")?.includes("json")) throw new Intercepted(reply.status);
  return reply.json().catch(unreachable);
}

export function unreachable() {
  throw new Unreachable("The service did not answer.");
}
