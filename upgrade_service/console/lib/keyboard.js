// Tells a scanner from a person. A scanner is a keyboard too, so shortcuts are decided here.
// A control declares its shortcut with `aria-keyshortcuts`.

const BURST_MS = 50; // no person keeps this pace up
const BURST_LENGTH = 8;
const NEXT_LETTER_MS = 400; // a letter waits this long to see whether it begins a name
const SILENCE_MS = 700; // even a wireless scanner does not stall this long
const PASS_START = /M[1-9]/i;
const PASS = /M[1-9](?<name>.{20}).{8}[A-Z]{6}.{8}[\d ]{3}.*/i; // up to the airports and the day
const US_PUNCTUATION = { Slash: "/", Minus: "-" };
const TEXT = "textarea, input:not([type=checkbox], [type=radio])";

export const CONFIRM = "Control+Enter";

/**
 * Handle the page's shortcuts, and pass each scanned barcode to `onScan`. No character of a scan
 * stays in a field or presses a button.
 */
export function watchKeyboard({ onScan }) {
  let strokes = [];
  let scannedAt = Number.NEGATIVE_INFINITY;
  let pendingPass; // this timer and the next wait to see whether more keys follow
  let pendingShortcut;

  /**
   * Return whether characters were just typed at a control that takes no text. No person types at a
   * button and presses it in the same breath, so that is a garbled scan.
   */
  const isTypedAt = (target) =>
    !target.matches(TEXT) && strokes.some((each) => each.target === target && each.key !== " ");

  function onSilence() {
    const pass = passIn(strokes);
    strokes = [];
    if (pass) onScan(pass.barcode);
  }

  function onEnterOrTab(event) {
    const scan = passIn(strokes) ?? otherBarcodeIn(strokes);
    const garbled = isTypedAt(event.target);
    strokes = [];
    if (scan) {
      scannedAt = event.timeStamp;
      swallow(event);
      untype(scan.strokes);
      onScan(scan.barcode);
    } else if (event.timeStamp - scannedAt < 3 * BURST_MS) {
      swallow(event); // some scanners end with two
    } else if (event.key === "Enter") {
      const confirms = event.ctrlKey || event.metaKey;
      if (confirms || garbled || event.repeat) swallow(event);
      if (confirms && !event.repeat) press(CONFIRM);
    }
  }

  function onCharacter(event) {
    const { key, code, shiftKey, target, timeStamp: at } = event;
    const previous = strokes.at(-1);
    const hurried = at - previous?.at < BURST_MS;
    const mayBeScan = hurried || readings(strokes).some((text) => PASS_START.test(text));
    const { value, selectionStart, selectionEnd } = target;
    strokes.push({ key, code, shiftKey, at, target, value, selectionStart, selectionEnd });
    const pass = passIn(strokes);
    if (pass) {
      swallow(event);
      untype(pass.strokes);
      pendingPass = setTimeout(onSilence, SILENCE_MS); // some scanners end with nothing
    } else if (key === "/" && !mayBeScan && !takesSlash(target) && focusSearch()) {
      swallow(event);
    } else if (!target.matches(TEXT)) {
      // A space would press the button that has the focus.
      if (mayBeScan || (key === " " && isTypedAt(target))) swallow(event);
      else if (key !== " " && !target.matches("select")) onStrayCharacter(event, previous);
    }
  }

  /** Run a key typed outside any field as a shortcut, unless it is part of a run such as a name. */
  function onStrayCharacter(event, previous) {
    // No name has a digit, so "S3A" is a shortcut and then a seat.
    if (/\d/.test(event.key) && previous?.isShortcut && pressShortcut(previous)) return;
    event.preventDefault();
    if (previous && !previous.target.matches(TEXT) && !previous.pressed) return;
    const stroke = Object.assign(strokes.at(-1), { isShortcut: true });
    const wait = /\p{L}/u.test(event.key) ? NEXT_LETTER_MS : BURST_MS;
    pendingShortcut = setTimeout(pressShortcut, wait, stroke);
  }

  function pressShortcut(stroke) {
    stroke.isShortcut = false;
    stroke.pressed = press(stroke.key.toUpperCase());
    return stroke.pressed;
  }

  function onKey(event) {
    if (!event.key || event.isComposing) return;
    if (event.timeStamp - strokes.at(-1)?.at > SILENCE_MS) onSilence();
    const plain = event.getModifierState("AltGraph") || !(event.ctrlKey || event.metaKey);
    const isCharacter = event.key.length === 1 && plain && !event.repeat;
    const isEnd = event.key === "Enter" || event.key === "Tab";
    if (isCharacter || isEnd) clearTimeout(pendingPass);
    if (!event.repeat) clearTimeout(pendingShortcut);
    if (isCharacter) onCharacter(event);
    else if (isEnd) onEnterOrTab(event);
    else if (passIn(strokes)) swallow(event); // an accent key would start to compose in a field
  }

  addEventListener("keydown", onKey, { capture: true });
}

/**
 * Return the keystrokes as two texts: as typed, and as a scanner set to a US keyboard meant them.
 */
const readings = (strokes) =>
  [({ key }) => key, onUsKeyboard].map((as) => strokes.map(as).join(""));

function onUsKeyboard({ key, code, shiftKey }) {
  const letter = code.match(/^Key(.)$/)?.[1];
  const unshifted = code.match(/^Digit(.)$/)?.[1] ?? US_PUNCTUATION[code];
  return letter ?? (shiftKey ? key : (unshifted ?? key));
}

/**
 * Return the boarding pass in these keystrokes as `{ barcode, strokes }`, if there is one. A pass
 * is known by its shape, and the right keyboard layout by the slash in the name.
 */
function passIn(strokes) {
  const shaped = readings(strokes)
    .map((text) => PASS.exec(text))
    .filter(Boolean);
  const found = shaped.find(({ groups }) => groups.name.includes("/")) ?? shaped[0];
  return found && { barcode: found[0], strokes: strokes.slice(found.index) };
}

/** Return any other barcode in these keystrokes, known by its speed or by being in no field. */
function otherBarcodeIn(all) {
  if (all.at(-1)?.target.type === "password") return null; // a password manager types as fast
  const isStray = ({ target }) => !target.matches(`${TEXT}, select`);
  const burst = all.findLastIndex(({ at }, n) => !(at - all[n - 1]?.at < BURST_MS));
  const strokes = all.every(isStray) ? all : all.slice(burst);
  return strokes.length >= BURST_LENGTH ? { barcode: readings(strokes)[0], strokes } : null;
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

/**
 * Return whether "/" is text in this control, and not the shortcut for search. A date may hold a
 * slash, and so may a name or a note once it is begun. A seat or a sum may not.
 */
function takesSlash(target) {
  if (target.type === "date") return true;
  if (!target.matches(TEXT) || target.matches("[type=number], [inputmode]")) return false;
  return target.value !== "" && new RegExp(`^(${target.pattern || ".*"})$`, "sv").test("a/");
}

/** Focus the page's search field at once, for the next key. Return whether there is one. */
function focusSearch() {
  const search = document.querySelector("[role=search] input");
  if (!search) return false;
  closeDialogs();
  search.focus();
  search.select();
  return true;
}

export function closeDialogs() {
  for (const dialog of openDialogs().reverse()) dialog.close();
}

const openDialogs = () => [...document.querySelectorAll("dialog[open]")];

/** Click or focus the visible control that has this shortcut. Return whether there is one. */
function press(keys) {
  const scope = openDialogs().at(-1) ?? document;
  const control = [...scope.querySelectorAll("[aria-keyshortcuts]")].find(
    (each) => each.getAttribute("aria-keyshortcuts") === keys && each.checkVisibility(),
  );
  if (control?.matches(TEXT)) control.focus();
  else control?.click();
  return Boolean(control);
}

function swallow(event) {
  event.preventDefault();
  event.stopImmediatePropagation();
}
