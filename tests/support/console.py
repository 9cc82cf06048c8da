"""The parts of the console, found as a screen reader would find them, and a scanner."""

from datetime import date

from playwright.sync_api import expect


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def previewed(page):
    return region(page, "Next upgrades").locator("tbody tr")


def to_call(page):
    return region(page, "Call list").get_by_role("listitem")


def review(page):
    return page.get_by_role("alertdialog")


def outcome(page):
    return page.locator(".flight > .outcome")


def confirm(page, question):
    """Agree to a review, which must say this."""
    expect(review(page)).to_contain_text(question)
    page.keyboard.press("Control+Enter")


def open_passenger(page, typed):
    """Their panel, once it has its sentence."""
    region(page, "Next upgrades").wait_for()
    page.get_by_label("Find a passenger").fill(typed)
    page.keyboard.press("Enter")
    expect(page.locator(".sentence")).to_contain_text(".")
    return page.get_by_role("dialog")


def boarding_pass(flight, name, locator):
    """The barcode of a synthetic passenger."""
    number, departs, origin = flight[2:-15], date.fromisoformat(flight[-14:-4]), flight[-3:]
    return f"M1{name:20}E{locator:7}{origin}JFKZZ {number:0>4} {departs:%j}Y023C0025 100"


def scan(page, barcode, delay=0, end="Enter"):
    page.keyboard.type(barcode, delay=delay)
    if end:
        page.keyboard.press(end)


def scan_on_a_german_computer(page, barcode, *, scanner):
    """A scanner presses the keys of its own layout, "US" or "German". Chromium only."""
    typed = barcode.translate(str.maketrans("YZ/-", "ZY-ß")) if scanner == "US" else barcode
    places = {"Y": "KeyZ", "Z": "KeyY", "-": "Slash", "ß": "Minus", "/": "Digit7", " ": "Space"}
    devtools = page.context.new_cdp_session(page)
    for key in typed:
        code = places.get(key, f"Digit{key}" if key.isdigit() else f"Key{key}")
        shift = 8 if key.isupper() or key == "/" else 0
        stroke = {"type": "keyDown", "key": key, "text": key, "code": code, "modifiers": shift}
        devtools.send("Input.dispatchKeyEvent", stroke)
    page.keyboard.press("Enter")
