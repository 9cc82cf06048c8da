/** Listen until `signal` ends it. Chromium before 90 ignores `addEventListener`'s own option. */
export function listen(target, type, listener, signal, options) {
  if (signal.aborted) return;
  target.addEventListener(type, listener, options);
  signal.addEventListener("abort", () => target.removeEventListener(type, listener, options));
}
