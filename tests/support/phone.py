"""What a passenger does and sees on their page."""

from playwright.sync_api import expect

from tests.support.accessibility import serious_faults
from tests.support.console import button

PHONE = {"viewport": {"width": 320, "height": 640}, "has_touch": True, "is_mobile": True}


def tick(page, cabin, way, limit=None):
    ways = page.get_by_role("group", name=cabin)
    ways.get_by_role("checkbox", name=way).check()
    if limit:
        ways.locator(".way", has_text=way).get_by_role("combobox").select_option(limit)


def save(page):
    button(page, "Review your request").click()
    button(page, "Save my request").click()


def come_back(page):
    """As when the phone wakes, which asks at once."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def shows(page, heading, *texts):
    expect(page.get_by_role("heading", level=1)).to_have_text(heading)
    for text in texts:
        expect(page.locator("main")).to_contain_text(text)


def fits(page):
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert serious_faults(page) == []
