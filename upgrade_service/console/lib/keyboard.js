// Tells a scanner from a person. A scanner is a keyboard too, so shortcuts are decided here.
// A control declares its shortcut with `aria-keyshortcuts`.

const BURST_MS = 50; // no person keeps this pace up
const BURST_LENGTH = 8;
const SILENCE_MS = 700; // even a wireless scanner does not stall this long
const PASS_START = /M[1-9]/i;
const PASS = /M[1-9].{28}[A-Z]{6}.{8,}/i;
const TEXT = "textarea, input:not([type=checkbox], [type=radio])";

export const CONFIRM = "Control+Enter";

/** `onScan` gets each barcode, of which no key reaches the page. Nothing is watched unless `isOn`. */
export function watchKeyboard({ isOn, onScan }) {
  let strokes = [];
  let scannedAt = Number.NEGATIVE_INFINITY;
  let shortcut;

  /** No person types letters at a button and presses it in the same breath. */
  const isTypedAt = (target) =>
    !target.matches(TEXT) && strokes.some((each) => each.target === target && each.key !== " ");

  function onEnter(event) {
    const scan = barcodeIn(strokes);
    const garbled = isTypedAt(event.target) && !event.ctrlKey && !event.metaKey;
    strokes = [];
    if (scan.length) {
      scannedAt = event.timeStamp;
      swallow(event);
      untype(scan);
      onScan(spelled(scan));
    } else if (garbled || event.repeat || event.timeStamp - scannedAt < 3 * BURST_MS) {
      swallow(event); // some scanners end with two
    } else if (event.ctrlKey || event.metaKey) {
      swallow(event);
      press(CONFIRM);
    }
  }

  function onCharacter(event) {
    const { key, target, timeStamp: at } = event;
    const hurried = at - strokes.at(-1)?.at < BURST_MS;
    const inPass = PASS_START.test(spelled(strokes));
    const { value, selectionStart, selectionEnd } = target;
    strokes.push({ key, at, target, value, selectionStart, selectionEnd });
    if (target.matches(TEXT)) return;
    // A space would press the button that has the focus.
    if (hurried || inPass || (key === " " && isTypedAt(target))) swallow(event);
    else if (key !== " " && !target.matches("select")) {
      event.preventDefault();
      shortcut = setTimeout(press, BURST_MS, key.toUpperCase());
    }
  }

  function onKey(event) {
    if (!isOn() || !event.key || event.isComposing) return;
    if (event.timeStamp - strokes.at(-1)?.at > SILENCE_MS) strokes = [];
    const plain = event.getModifierState("AltGraph") || !(event.ctrlKey || event.metaKey);
    const isCharacter = event.key.length === 1 && plain && !event.repeat;
    if (isCharacter || event.key === "Enter") clearTimeout(shortcut);
    if (isCharacter) onCharacter(event);
    else if (event.key === "Enter") onEnter(event);
  }

  addEventListener("keydown", onKey, { capture: true });
}

const spelled = (strokes) => strokes.map(({ key }) => key).join("");

/** A boarding pass is known by its shape; any other barcode by its pace, or by having no field. */
function barcodeIn(strokes) {
  const pass = spelled(strokes).search(PASS);
  if (pass >= 0) return strokes.slice(pass);
  const isStray = ({ target }) => !target.matches(`${TEXT}, select`);
  if (strokes.length >= BURST_LENGTH && strokes.every(isStray)) return strokes;
  const start = strokes.findLastIndex(({ at }, n) => !(at - strokes[n - 1]?.at < BURST_MS));
  return strokes.length - start >= BURST_LENGTH ? strokes.slice(start) : [];
}

/** Put each field back as it was before the first of these strokes reached it. */
function untype(strokes) {
  const first = new Map(strokes.toReversed().map((stroke) => [stroke.target, stroke]));
  for (const { target, value, selectionStart, selectionEnd } of first.values()) {
    if (target.value === value) continue;
    target.value = value;
    if (selectionStart != null) target.setSelectionRange(selectionStart, selectionEnd);
    target.dispatchEvent(new Event("input", { bubbles: true }));
  }
}

function press(keys) {
  const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document;
  const control = [...scope.querySelectorAll("[aria-keyshortcuts]")].find(
    (each) => each.getAttribute("aria-keyshortcuts") === keys && each.checkVisibility(),
  );
  if (control?.matches(TEXT)) control.focus();
  else control?.click();
}

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}
