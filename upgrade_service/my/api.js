// Reads, saves and withdraws the passenger's request over HTTP.
// The link's token goes from the URL's fragment into a header, and nowhere else.

// The timeout is shorter than the polling interval, or the next poll would always overtake it.
const TIMEOUT_MS = 10_000;

// The error codes that mean the same to a passenger, grouped by the name of their sentence.
const ALIKE = {
  shut: "flight_closed flight_departed flight_cancelled flight_not_ready request_locked",
  offer:
    "way_not_open not_payable amount_not_offered copay_not_agreed bid_not_allowed duplicate_choice",
};

/** Return the name of the sentence to show for an error code. */
const kind = (code = "unknown") =>
  Object.keys(ALIKE).find((name) => ALIKE[name].split(" ").includes(code)) ?? code;

// Return the link's token from the URL's fragment. Mail programs add text to the end of a link, and
// may escape a second "#". No token ends in a dash or an underscore.
const token = () => location.hash.replace(/%(25)*23/g, "").match(/[\w-]{43,}[a-z\d]/i)?.[0];

// Call the request's endpoint, and return `{view}` or, on a failure, `{status, code, wait}`.
// Status 0 means that there was no answer. This never throws.
export async function ask(method, version, choices) {
  const headers = { authorization: `Bearer ${token() ?? ""}` };
  if (version) headers["if-match"] = `"${version}"`;
  if (choices) headers["content-type"] = "application/json";
  const timeout = new AbortController();
  setTimeout(() => timeout.abort(), TIMEOUT_MS);
  try {
    const reply = await fetch("request", {
      method,
      headers,
      body: choices && JSON.stringify({ choices: choices.map(terms) }),
      cache: "no-store",
      signal: timeout.signal,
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

/** Return whether two lists have the same choices and amounts, in the same order. */
export const sameTerms = (a, b) => JSON.stringify(a.map(terms)) === JSON.stringify(b.map(terms));

/** Return only the fields of a choice that a save sends. */
function terms({ cabin, channel, up_to, bid, copay }) {
  const fields = Object.entries({ cabin, channel, up_to, bid, copay });
  return Object.fromEntries(fields.filter(([, value]) => value != null));
}
