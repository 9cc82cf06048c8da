// A question that shows the service's dry run of some commands, and commits exactly that.

import { flightPath, post } from "../../lib/api.js";
import { h, table } from "../../lib/dom.js";
import { capital } from "../../lib/format.js";

/**
 * Preview commands, and return them with their `effects`, `crowding`, `advice` and `digest`, or
 * with a `refusal`.
 */
export async function dryRun(desk, ...commands) {
  const run = await post(flightPath(desk.id, "commands", "preview"), { commands });
  return { ...run, commands };
}

/**
 * Show the dry run that `running` resolves to, and commit it if the agent confirms. `name` names
 * the action in the message if the dry run fails.
 *
 * `phrase(run)` gives the `title`, the button's `label` and `done`, which returns the outcome once
 * it is committed. It may give `about`, `tone`, a `lead` and a `body` to go above and below the
 * table, and `others`: further answers, each with its own `label`, `run` and `done`.
 */
export function ask(desk, name, running, phrase) {
  return desk.prepare(name, running, (run) => {
    const { title, about, tone, lead, body, label, done, others = [] } = phrase(run);
    const answers = [{ label, run, done }, ...others];
    desk.review.ask({
      title,
      about,
      tone,
      body: run.refusal
        ? h("p.notice.bad", {}, `This cannot be done: ${run.refusal.message}.`)
        : [
            lead,
            run.advice && h("p.notice.info.strong", {}, run.advice),
            run.crowding.map(crowded),
            run.effects.length > 0 && effectsTable(desk, run.effects),
            body,
            others.map((other) => crowdedOnlyBy(other, run)),
          ],
      answers: answers.map((each) => [each.label, !each.run.refusal && (() => commit(desk, each))]),
    });
  });
}

async function commit(desk, { run, done }) {
  await post(flightPath(desk.id, "commands"), { commands: run.commands, expect: run.digest });
  return { awarded: run.effects.filter((effect) => effect.gains), ...done() };
}

const crowded = ({ over, message }) => h(over ? "p.notice.warn" : "p.quiet", {}, message);

/** Return the warnings of full cabins that another answer has and the `shown` dry run lacks. */
function crowdedOnlyBy({ label, run }, shown) {
  return run.crowding
    .filter(({ message }) => !shown.crowding.some((each) => each.message === message))
    .map((each) => crowded({ ...each, message: `With “${label}”: ${each.message}` }));
}

function effectsTable(desk, effects) {
  const money = ({ after, message }) =>
    h("div", {}, after === "kept" ? h("strong.kept", {}, message) : message);
  const row = ({ passenger, cabin, travelling, notes, payments }) =>
    h(
      "tr",
      {},
      h("td.strong", {}, desk.name(passenger)),
      h(
        "td",
        {},
        travelling ? capital(cabin ?? "no booking") : "Not travelling",
        notes.map((note) => h("small", {}, note)),
      ),
      h("td.number", {}, payments.length ? payments.map(money) : "Nothing charged or refunded"),
    );
  return table("What happens", ["Passenger", "Ends up in", ">Money"], effects.map(row));
}
