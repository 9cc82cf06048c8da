// Following server-sent events until a `signal` ends it, or polling where a proxy holds them back.

import { Refusal, send, Unreachable, unreachable } from "./api.js";
import { RETRY_MS, report } from "./connection.js";
import { listen } from "./listen.js";
import { patched } from "./patch.js";

const SILENCE_MS = 12_000; // two missed heartbeats
const FIRST_ANSWER_MS = 4000;
const POLL_MS = 2000;
const MOST_POLLS = 100; // before the stream is tried again
const NOT_FOUND_MS = 3000;
const REFUSED_MS = 30_000;

/** A stream that was silent too long: the service has stopped, or a proxy buffers it. */
class Stalled extends Unreachable {}

/**
 * Pass each new state of a `live` route's document to `onChange`, one at a time and in order.
 * Return a function that resolves once every change made before its call is shown, or cannot be.
 */
export function followDocument(path, { onChange, ...options }) {
  let current;
  const onMessages = (messages) => {
    for (const { event, data } of messages) {
      current = event === "snapshot" ? data : patched(current, data);
    }
    return onChange(current);
  };
  return follow(path, { ...options, onMessages });
}

/**
 * Pass a stream's events to `onMessages`, reconnecting or polling as needed. Return a function that
 * reconnects, and resolves on the new connection's first events or its end. A stream that starts
 * with no snapshot needs `onOpen`, to load the current data.
 */
export function follow(path, { query, signal, onOpen, onMessages, onRefusal }) {
  const source = Symbol(path);
  const waiting = [];
  let attempt;
  let pollsLeft = 0;
  let pollsAfterStall = 1; // it grows, since one stall may be a mere hiccup
  const restart = () => attempt.abort();

  /** Read one connection, or poll once. Return the milliseconds to wait before the next. */
  async function connect(stopped) {
    const served = waiting.splice(0);
    const release = () => {
      for (const resolve of served.splice(0)) resolve();
    };
    const started = performance.now();
    let heard = false;
    let open = false;
    const polling = pollsLeft > 0;
    if (polling) pollsLeft -= 1;
    const patience = () => {
      if (heard || (open && onOpen)) return SILENCE_MS;
      return polling ? SILENCE_MS - FIRST_ANSWER_MS : FIRST_ANSWER_MS;
    };
    try {
      if (polling && onOpen) {
        await onOpen();
        report(source, true);
        return POLL_MS;
      }
      for await (const messages of read(path, { ...query, once: polling }, stopped, patience)) {
        open = true;
        if (messages.length > 0) await onMessages(messages);
        else onOpen?.();
        heard ||= messages.length > 0;
        // An open stream mends nothing on the screen until its snapshot is there.
        if (heard || onOpen) report(source, true);
        if (heard) release();
      }
      // A stream may end in good order, as a gate's does after its last flight.
      if (!heard) report(source, false);
      if (polling) return POLL_MS;
      return RETRY_MS - (heard ? performance.now() - started : 0);
    } catch (error) {
      if (stopped.aborted) return 0;
      if (error instanceof Stalled && !polling) {
        pollsLeft = pollsAfterStall;
        pollsAfterStall = Math.min(10 * pollsAfterStall, MOST_POLLS);
        if (patience() === SILENCE_MS) report(source, false);
        waiting.push(...served.splice(0));
        return 0;
      }
      // Polls fail too, so buffering was not the trouble.
      if (error instanceof Unreachable) [pollsLeft, pollsAfterStall] = [0, 1];
      report(source, error instanceof Refusal, error);
      if (error instanceof Refusal) {
        onRefusal(error);
        return error.status === 404 ? NOT_FOUND_MS : REFUSED_MS;
      }
      if (!(error instanceof Unreachable)) reportError(error);
      return RETRY_MS;
    } finally {
      if (stopped.aborted) waiting.push(...served);
      else release();
    }
  }

  async function run() {
    while (!signal.aborted) {
      attempt = new AbortController();
      // A browser keeps only six connections to a host, so a hidden tab gives its own up.
      await pause(document.hidden ? REFUSED_MS : await connect(attempt.signal), attempt.signal);
      restart();
    }
    for (const resolve of waiting) resolve();
  }

  signal.addEventListener("abort", () => {
    restart();
    report(source, true);
  });
  listen(document, "visibilitychange", restart, signal);
  // A stream ends with its token, so it moves to the new one while the old one still works.
  listen(window, "renewed", restart, signal);
  run();
  return async () => {
    if (signal.aborted) return;
    restart();
    await new Promise((resolve) => waiting.push(resolve));
  };
}

/**
 * Yield an empty array once the stream is open, and then the messages that each chunk completes.
 * `patience()` is the milliseconds to wait for the next chunk. `EventSource` cannot send a key in a
 * header, so the stream is read by hand.
 */
async function* read(path, query, stopped, patience) {
  const request = new AbortController();
  stopped.addEventListener("abort", () => request.abort());
  async function inTime(answer) {
    const watchdog = setTimeout(() => request.abort(), patience());
    try {
      return await answer;
    } catch (error) {
      throw request.signal.aborted ? new Stalled() : error;
    } finally {
      clearTimeout(watchdog);
    }
  }
  const reply = await inTime(send(path, { query, signal: request.signal }));
  const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
  yield [];
  let [partial, event] = ["", null];
  while (true) {
    const { done, value } = await inTime(reader.read().catch(unreachable));
    if (stopped.aborted) unreachable();
    if (done) return;
    const lines = (partial + value).split("\n");
    partial = lines.pop();
    const messages = [];
    for (const line of lines) {
      if (line.startsWith("event:")) event = line.slice(6).trim();
      if (line.startsWith("data:")) messages.push({ event, data: JSON.parse(line.slice(5)) });
    }
    if (messages.length > 0) yield messages;
  }
}

function pause(ms, stopped) {
  return new Promise((resolve) => {
    stopped.addEventListener("abort", resolve);
    setTimeout(resolve, stopped.aborted ? 0 : ms);
  });
}
