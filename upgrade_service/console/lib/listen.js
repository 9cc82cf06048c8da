/** Add an event listener until `signal` aborts. Chromium before 90 ignores the `signal` option. */
export function listen(target, type, listener, signal, options) {
  if (signal.aborted) return;
  target.addEventListener(type, listener, options);
  signal.addEventListener("abort", () => target.removeEventListener(type, listener, options));
}
