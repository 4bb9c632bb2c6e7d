"""The report, in headless Chromium."""

import shutil

import pytest
from recordings import copy, record

sync_api = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
HOSTILE = '</script><img src="x.png" onerror="document.title=1"><!-- @DATA@'


@pytest.fixture
def page():
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic"])
        page = browser.new_page(offline=True)
        page.problems, page.requests_made = [], []
        page.on("console", lambda message: page.problems.append(message.text))
        page.on("pageerror", lambda error: page.problems.append(error))
        page.on("request", lambda request: page.requests_made.append(request.url))
        yield page
        browser.close()


def test_the_report_works_offline_and_shows_text_as_text(page, onevision, tmp_path):
    def stop_late(status):
        if status.ticks > 450:
            status.state, status.detail = 0, HOSTILE

    record(tmp_path / "a", lambda rig: rig.run(10), scenario="obstacle")
    record(tmp_path / "idle", lambda rig: rig.run(0.02))
    hostile = copy(
        tmp_path / "a", tmp_path / "<b>", change={"onevision_ros/msg/CarStatus": stop_late}
    )
    url = f"file://{onevision.json('evaluate', 'a', hostile, 'idle')['report']}"
    page.goto(url)

    def places():
        return [car.get_attribute("transform") for car in page.locator(".car").all()]

    page.locator("#time").fill("10")
    early = places()
    assert len(early) == 3 and not page.locator("#obstacles").get_attribute("d")
    page.locator("#time").fill("220")
    assert all(a != b for a, b in zip(early, places(), strict=True))
    assert page.locator("#obstacles").get_attribute("d") and page.locator("#slots").get_attribute(
        "d"
    )
    assert page.locator("#clock").inner_text() == "8.80 s"
    page.locator("#play").click()
    sync_api.expect(page.locator("#clock")).not_to_have_text("8.80 s")

    assert page.locator("#comparison tr").count() == 1 + 3
    page.locator("#drive").select_option(index=1)
    assert page.locator("#stops td").last.inner_text() == HOSTILE
    page.locator("#drive").select_option(index=2)
    assert "At no time" in page.locator("#notes").inner_text()
    assert page.title() == "OneVision drive report"
    assert page.problems == [] and page.requests_made == [url]
