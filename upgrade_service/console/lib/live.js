// Keeping a page current until its `signal` ends it.

import { Refusal, send, Unreachable } from "./api.js";
import { report } from "./connection.js";
import { credential } from "./session.js";

const RETRY_MS = 1000;
const SILENCE_MS = 12_000; // two missed heartbeats

/**
 * Gives a function that runs `load` and resolves once the page shows data newer than the call.
 * Runs never overlap, so an old reply cannot replace a newer one. With `every`, it also polls.
 */
export function refresher(load, { signal, every, onRefusal }) {
  let running = Promise.resolve();
  let queued = null;
  let timer;

  async function run() {
    queued = null;
    clearTimeout(timer);
    let works = true;
    try {
      if (!signal.aborted) await load();
    } catch (error) {
      if (error instanceof Unreachable) works = false;
      else if (error instanceof Refusal) onRefusal(error);
      else reportError(error);
    }
    if (signal.aborted) return;
    report(run, works);
    if (every || !works) timer = setTimeout(refresh, works ? every : RETRY_MS);
  }

  function refresh() {
    queued ??= running.then(run);
    running = queued;
    return queued;
  }

  signal.addEventListener("abort", () => report(run, true));
  return refresh;
}

/**
 * Follow the log. `onOpen` runs each time that the stream starts, to catch up on what was missed.
 * `EventSource` cannot send a key in a header, so the stream is read by hand.
 */
export async function follow(query, { signal, onOpen, onEntry }) {
  const source = Symbol("stream");
  signal.addEventListener("abort", () => report(source, true));
  while (!signal.aborted) {
    // A browser keeps only six connections to a host, so a hidden tab gives its own up.
    if (!document.hidden) {
      const attempt = new AbortController();
      const stop = () => attempt.abort();
      signal.addEventListener("abort", stop, { signal: attempt.signal });
      document.addEventListener("visibilitychange", stop, { signal: attempt.signal });
      // A stream ends with its token, so it moves to the new one while the old one still works.
      addEventListener("renewed", stop, { signal: attempt.signal });
      const sent = credential();
      const opened = () => {
        report(source, true);
        onOpen();
      };
      const error = await read(query, attempt, opened, onEntry).catch((thrown) => thrown);
      stop();
      if (error instanceof Refusal) return;
      if (credential() !== sent) continue;
      if (!signal.aborted && !document.hidden) report(source, false);
    }
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
  }
}

async function read(query, attempt, onOpen, onEntry) {
  const watch = () => setTimeout(() => attempt.abort(), SILENCE_MS);
  let watchdog = watch();
  const reply = await send("/v1/logs/stream", { query, signal: attempt.signal });
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  onOpen();
  let partial = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    clearTimeout(watchdog);
    watchdog = watch();
    const lines = (partial + chunk.value).split("\n");
    partial = lines.pop();
    for (const line of lines) {
      if (line.startsWith("data:")) onEntry(JSON.parse(line.slice(5)));
    }
  }
}
