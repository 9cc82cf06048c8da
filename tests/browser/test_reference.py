"""The API reference shows the document's schemas."""


def test_it_shows_each_route_with_its_fields(console, desk):
    paths = desk.get("/openapi.json")["paths"]
    page = console()
    page.goto(f"{desk.service.url}/docs")
    page.locator(".operation").first.wait_for()
    shapes = " ".join(page.locator(".shape").all_text_contents())

    assert page.locator(".operation").count() == sum(map(len, paths.values()))
    for shown in ("PreviewAward", "awarded_at date-time", "bid? number | decimal | null"):
        assert shown in shapes
    assert "undefined" not in shapes
