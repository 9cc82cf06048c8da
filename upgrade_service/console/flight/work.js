// The queue of an agent's actions, which are sent one at a time and in order, and their outcomes.

import { Refusal, Unreachable } from "../lib/api.js";

const CATCH_UP_MS = 3000;
const TONES = ["bad", "warn", "good"];
const REFUSALS = {
  preview_outdated: "the flight changed meanwhile. Look again",
  request_changed: "somebody else has just changed this request. Look at it, and try again",
  status_changed: "the passenger has just boarded, checked in or left. Look at them again",
};

export class Work {
  /** The unfinished actions, each with a `name`. The first is under way, and the others wait. */
  jobs = [];
  #desk;
  #outcomes = [];
  #drafts = new Map();

  constructor(desk) {
    this.#desk = desk;
  }

  /**
   * Queue an action, and resolve to its outcome. `draft` is a `{ key, value }` to show until the
   * flight's data has the change.
   */
  add(name, action, draft) {
    const earlier = this.#drafts.get(draft?.key);
    if (earlier && earlier.value === draft.value) return earlier.finished; // pressed twice
    if (this.jobs.length === 0) this.#outcomes = [];
    const job = { name, ...draft, answer: attempt(name, action, this.jobs.at(-1)?.answer) };
    job.finished = this.#finish(job);
    this.jobs.push(job);
    if (draft) this.#drafts.set(draft.key, job);
    this.#desk.draw();
    return job.finished;
  }

  /** Return the value that is still being saved under this key, if any. */
  draft(key) {
    return this.#drafts.get(key)?.value;
  }

  /** Show an outcome with those of overlapping actions, so that no success hides a failure. */
  report(outcome) {
    const desk = this.#desk;
    if (this.jobs.length === 0) this.#outcomes = [];
    if (outcome.text) this.#outcomes.push(outcome);
    if (this.#outcomes.length > 0) desk.outcome = together(this.#outcomes);
    // A tick shows itself, so the last action stays on the screen with its undo.
    else if (desk.outcome?.tone !== "good") desk.outcome = null;
  }

  /** The combined outcome of the overlapping actions that have finished. */
  get soFar() {
    return together(this.#outcomes);
  }

  async #finish(job) {
    const outcome = await job.answer;
    const shown = this.#desk.refresh();
    // The outcome should appear with its effect, but must not wait for a service that has frozen.
    if (!outcome.unanswered) {
      await Promise.race([shown, new Promise((resolve) => setTimeout(resolve, CATCH_UP_MS))]);
    }
    this.report(outcome);
    this.jobs.splice(this.jobs.indexOf(job), 1);
    if (outcome.tone === "bad") this.#dropDraft(job);
    else shown.then(() => this.#dropDraft(job));
    this.#desk.draw();
    return outcome;
  }

  #dropDraft(job) {
    if (this.#drafts.get(job.key) !== job) return;
    this.#drafts.delete(job.key);
    this.#desk.draw();
  }
}

/** Run an action once the one `ahead` of it has an answer, and return its outcome. */
async function attempt(name, action, ahead) {
  // Sent this late, it would surprise an agent who has since gone on without it.
  if ((await ahead)?.unanswered) {
    return { tone: "bad", text: `“${name}” was not sent.`, unanswered: true };
  }
  try {
    return { tone: "good", ...(await action()) };
  } catch (error) {
    return failure(name, error);
  }
}

/** Merge outcomes into one, with the worst tone and the last undo. */
function together(outcomes) {
  return {
    tone: TONES.find((tone) => outcomes.some((outcome) => outcome.tone === tone)),
    text: outcomes.map((outcome) => outcome.text).join(" "),
    undo: outcomes.at(-1)?.undo,
    awarded: outcomes.flatMap((outcome) => outcome.awarded ?? []),
  };
}

export const notDone = (name, why) => ({ tone: "bad", text: `“${name}” was not done: ${why}.` });

/** Return the outcome to show for an action that threw this error. */
export function failure(name, error) {
  if (error instanceof Refusal) {
    return { ...notDone(name, REFUSALS[error.code] ?? error.message), code: error.code };
  }
  if (!(error instanceof Unreachable)) reportError(error);
  const text = `No answer came, so “${name}” may or may not be done. Look before you try again.`;
  return { tone: "bad", text, unanswered: true };
}
