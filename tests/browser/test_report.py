"""The lab's report, opened from disk."""

from axe_playwright_python.sync_playwright import Axe

from tests.support.servers import run_command
from upgrade_service.files import CONFIG_DIR

MARKUP = "<img src=x onerror=alert(1)>"


def test_draws_charts_loads_nothing_and_keeps_text_as_text(browser, tmp_path):
    listed, report = tmp_path / "list.csv", tmp_path / "report.html"
    listed.write_text(
        (CONFIG_DIR / "examples/list.csv").read_text().replace("\nB,", f"\n{MARKUP},")
    )
    policies = ("--policy", "loyalty-first", "--policy", "revenue-first")
    run_command("compare", listed, *policies, "--open", "business=2", "--report", report)
    page, loaded = browser.new_page(), []
    page.on("request", lambda request: loaded.append(request.url))

    page.goto(report.as_uri())

    assert loaded == [report.as_uri()]
    assert page.get_by_role("cell", name=MARKUP).is_visible()
    by_channel = page.locator(".exhibit", has_text="gain and lose, by channel")
    bars = [bar.bounding_box()["width"] for bar in by_channel.locator("rect").all()]
    gain_by_cash, loss_by_status = filter(None, bars)
    assert round(loss_by_status / gain_by_cash, 1) == 2
    findings = Axe().run(page).response["violations"]
    assert [f["id"] for f in findings if f["impact"] in ("serious", "critical")] == []
