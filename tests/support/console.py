"""The parts of the console, found as a screen reader would find them."""


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def previewed(page):
    return region(page, "Next clear").locator("tbody tr")


def to_call(page):
    return region(page, "Upgraded").get_by_role("listitem")


def open_passenger(page, typed):
    region(page, "Next clear").wait_for()
    page.get_by_label("Find a passenger").fill(typed)
    page.keyboard.press("Enter")
    return page.get_by_role("dialog")
