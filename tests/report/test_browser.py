"""The report in a real browser with no network."""

import json
import shutil

import pytest
from made_up import D, flow_at, head_of, locked, outcome, result
from PIL import Image
from playwright.sync_api import sync_playwright

from patflow.report import write, write_report

NASTY = '</script><img src=x onerror=alert(1)> "é"'
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 375, "height": 740}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The page alone, away from the files that were written beside it."""
    folder = tmp_path_factory.mktemp("results")
    (folder / "plots.mplstyle").write_text("savefig.dpi: 100")
    runs = [result(phi, rpm) for phi in (0.04, 0.12, 0.18, 0.3) for rpm in (1200, 2400)]
    runs += [result(0.24, 2400, status="unconverged", message=NASTY), locked(0.02)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            write, "SECTIONS", write.SECTIONS[: list(dict(write.SECTIONS)).index("Curves") + 1]
        )
        write_report(outcome(runs, folder, machine={"name": NASTY}), folder)
    return folder, shutil.copy(folder / "report.html", tmp_path_factory.mktemp("mailed"))


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser, report):
    """Opens the page, and in the end holds it to no error and no request but for itself."""
    faults, address = [], f"file://{report[1]}"

    def open_page(screen):
        page = browser.new_context(offline=True, viewport=screen, has_touch=True).new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda message: faults.append(message.text))
        page.on("request", lambda request: request.url == address or faults.append(request.url))
        page.goto(address)
        return page

    yield open_page
    assert faults == []


def point_on(page, figure, name, index=0):
    """Where a series' point is on the screen, and in shares of its picture."""
    picture = page.locator(f"figure:has(a[href$='{figure}.png']) img")
    picture.evaluate("e => e.parentNode.scrollIntoView({block: 'center'})")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    every = json.loads(picture.get_attribute("data-hover"))
    x, y, *_ = next(series for series in every if series["name"] == name)["points"][index]
    box, x, y = picture.bounding_box(), x / 1000, y / 1000
    return (box["x"] + x * box["width"], box["y"] + y * box["height"]), (x, y)


def test_hovering_over_a_marker_shows_its_values(visit, report):
    page = visit(LAPTOP)
    tip = page.get_by_role("tooltip")
    assert page.locator("h1").inner_text() == NASTY
    assert not tip.is_visible()
    place, (x, y) = point_on(page, "curves_turbine", "2400 rpm, low mesh, frozen rotor", 2)
    with Image.open(report[0] / "figures/curves_turbine.png") as image:
        drawn_there = image.getpixel((x * image.width, y * image.height))[:3]
    assert drawn_there == pytest.approx((0xFB, 0x9B, 6), abs=20)  # the highest speed's colour
    page.mouse.move(*place)
    assert tip.inner_text().splitlines() == [
        "2400 rpm, low mesh, frozen rotor",
        f"Flow Q (l/s): {1e3 * flow_at(0.18, 2400):.4g}",
        f"Total head H (m): {head_of(result(0.18, 2400)):.4g}",
    ]
    name = "2400 rpm, low mesh, frozen rotor, unconverged"
    page.mouse.move(*point_on(page, "curves_turbine", name)[0])
    assert "unconverged" in tip.inner_text()
    page.mouse.move(*point_on(page, "hill_turbine", "", 0)[0])
    assert tip.inner_text().startswith(f"1200\u00a0rpm, {0.04 * 20 * D**3 * 1e3:.2f}\u00a0l/s\n")
    page.mouse.move(2, 2)
    assert not tip.is_visible()


def test_on_a_phone_nothing_overflows_and_a_tap_shows_a_value(visit):
    page = visit(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    answer = page.locator(".headline table").bounding_box()
    assert answer["y"] < PHONE["height"] / 2
    assert answer["x"] + answer["width"] < PHONE["width"]
    page.touchscreen.tap(*point_on(page, "curves_turbine", "2400 rpm, low mesh, frozen rotor")[0])
    box = page.get_by_role("tooltip").bounding_box()
    assert 0 <= box["x"] < box["x"] + box["width"] <= PHONE["width"]
