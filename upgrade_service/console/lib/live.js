// Reloads part of a page, on demand or on a timer, until its `signal` aborts.

import { Refusal, Unreachable } from "./api.js";
import { RETRY_MS, report } from "./connection.js";

/**
 * Return a function that runs `load`, and resolves once the page shows data newer than the call.
 * Runs never overlap, so an old reply cannot replace a newer one. With `every`, it also polls.
 */
export function refresher(load, { signal, every, onRefusal }) {
  let running = Promise.resolve();
  let queued = null;
  let timer;

  async function run() {
    queued = null;
    clearTimeout(timer);
    let failure = null;
    try {
      if (!signal.aborted) await load();
    } catch (error) {
      if (error instanceof Refusal) onRefusal(error);
      else failure = error;
      if (failure && !(failure instanceof Unreachable)) reportError(error);
    }
    if (signal.aborted) return;
    report(run, !failure, failure);
    if (every || failure) timer = setTimeout(refresh, failure ? RETRY_MS : every);
  }

  function refresh() {
    queued ??= running.then(run);
    running = queued;
    return queued;
  }

  signal.addEventListener("abort", () => report(run, true));
  return refresh;
}
