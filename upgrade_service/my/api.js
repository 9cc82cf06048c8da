// The link's one resource. The token goes from the fragment into a header, and nowhere else.

const PATIENCE_MS = 10_000; // shorter than a poll, or the next would always overtake it

// Refusals that are all one to a passenger, under the name of their sentence.
const ALIKE = {
  shut: "flight_closed flight_departed flight_cancelled flight_not_ready request_locked",
  offer:
    "way_not_open not_payable amount_not_offered copay_not_agreed bid_not_allowed duplicate_choice",
};
const kind = (code = "unknown") =>
  Object.keys(ALIKE).find((name) => ALIKE[name].split(" ").includes(code)) ?? code;

// Mail adds tails to a link, and may escape a second "#". No token ends in a dash or an underscore.
const token = () => location.hash.replace(/%(25)*23/g, "").match(/[\w-]{43,}[a-z\d]/i)?.[0];

/** Gives `{view}` or `{status, code, wait}`, and never throws. Status 0 means no answer. */
export async function ask(method, version, choices) {
  const headers = { authorization: `Bearer ${token() ?? ""}` };
  if (version) headers["if-match"] = `"${version}"`;
  if (choices) headers["content-type"] = "application/json";
  const patience = new AbortController();
  setTimeout(() => patience.abort(), PATIENCE_MS);
  try {
    const reply = await fetch("request", {
      method,
      headers,
      body: choices && JSON.stringify({ choices: choices.map(terms) }),
      cache: "no-store",
      signal: patience.signal,
    });
    const body = await reply.json().catch(() => null);
    // A hotel's or an airport's Wi-Fi may answer 200 with a page of its own.
    if (reply.ok) return body?.outcome ? { view: body } : { status: 0 };
    const wait = 1000 * Number(reply.headers.get("retry-after")) || 0;
    return { status: reply.status, code: kind(body?.code), wait };
  } catch {
    return { status: 0 };
  }
}

/** Whether two lists of choices ask for the same. */
export const sameTerms = (a, b) => JSON.stringify(a.map(terms)) === JSON.stringify(b.map(terms));

function terms({ cabin, channel, up_to, bid, copay }) {
  const fields = Object.entries({ cabin, channel, up_to, bid, copay });
  return Object.fromEntries(fields.filter(([, value]) => value != null));
}
