// Rewords the service's errors, which are written for programmers, for an agent.

import { capital, grouped, words } from "./format.js";

const BOUNDS = { "<=": "at most", ">=": "at least", "<": "less than", ">": "more than" };
const DECODER_ERROR = /^(Expected|Invalid|Object|Number|Integer|JSON)\b/;
const FAULTS = [
  [/^Expected `\w+` ([<>]=?) (\S+)/, (sign, n) => `must be ${BOUNDS[sign]} ${grouped(n)}`],
  [/ of length >= 1$/, () => "must not be empty"],
  [/`str` of length ([<>]=) (\d+)/, (sign, n) => `must have ${BOUNDS[sign]} ${n} characters`],
  [/ of length ([<>]=) (\d+)/, (sign, n) => `must number ${BOUNDS[sign]} ${n}`],
  [/^Expected `int\b/, () => "must be a whole number"],
  [/^Expected an amount/, () => "is too large, is negative or has too many decimals"],
  [/out of range/, () => "is too large"],
  [/^/, () => "is not valid"],
];

/** Return an error's `detail` with no type or JSON path in it. `body` is the JSON that was sent. */
export function plainDetail({ status, detail = "", errors }, body) {
  if (status !== 422) return detail.replaceAll("`", "");
  const sent = body && JSON.parse(body);
  if (errors?.length) return plainFault(errors[0].message, sent?.events?.[errors[0].index]);
  return detail
    .split(/; (?=`\w+`: )/)
    .map((each) => plainFault(each, sent))
    .join("; ");
}

function plainFault(message, sent) {
  const [, parameter, fault, path] = message.match(/^(?:`([\w-]+)`: )?(.*?)(?: - at `\$(.*)`)?$/s);
  if (!DECODER_ERROR.test(fault)) return (path ? fault : message).replaceAll("`", "");
  const [pattern, say] = FAULTS.find(([each]) => each.test(fault));
  return `${fieldName(path ?? parameter ?? "", sent)} ${say(...fault.match(pattern).slice(1))}`;
}

/** Return a JSON path in words: `.cabins[1].capacity` as "the capacity for Business". */
function fieldName(path, sent) {
  const steps = path.match(/\w+/g) ?? [];
  const name = steps.findLast((step) => /\D/.test(step));
  if (!name) return "what was entered";
  const cabin =
    steps.length > 1 && steps.slice(0, -1).reduce((at, step) => at?.[step], sent)?.cabin;
  const field = { up_to: "limit", blocked: "blocked seats" }[name] ?? words(name);
  return cabin ? `the ${field} for ${capital(cabin)}` : `the ${field}`;
}
