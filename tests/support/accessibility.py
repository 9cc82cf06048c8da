"""axe, loaded once into each document."""

from axe_playwright_python.sync_playwright import Axe

SERIOUS_FAULTS = """async () => (await axe.run({ resultTypes: ["violations"] })).violations
    .filter((each) => ["serious", "critical"].includes(each.impact))
    .map((each) => [each.id, each.nodes[0].html])"""


def serious_faults(page):
    """Each broken rule, and the first element that breaks it."""
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    return page.evaluate(SERIOUS_FAULTS)
