"""The planner's page in headless Chromium, with the mouse and the keyboard."""

import numpy as np
import pandas as pd
import pytest
from browsers import chromium
from maps import at, metres
from matplotlib.image import imread
from planner_town import HOSTILE, write_town
from playwright.sync_api import expect
from servers import serving

import georoute as gr
from georoute.server.served import Served

pytestmark = pytest.mark.slow
PATIENCE_MS = 90_000  # kernels may have to be compiled


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_town(tmp_path_factory.mktemp("town")).parent


@pytest.fixture(scope="module")
def opened(folder):
    expect.set_options(timeout=60_000)
    with serving(Served.open(str(folder / "town.toml"))) as url, chromium() as browser:
        yield url, browser


@pytest.fixture
def page(opened):
    """At the end, it must have caused no error and asked no other server."""
    (url, browser), trouble = opened, []
    with browser.new_context(viewport={"width": 1200, "height": 760}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", trouble.append)
        page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
        page.on("request", lambda r: r.url.startswith((url, "data:")) or trouble.append(r.url))
        page.goto(url)
        yield settled(page)
    assert trouble == []


def settled(page):
    page.wait_for_selector("body[data-state=ready]")
    return page


def pixel(page, x, y):
    """Of a point of the town, in its metres."""
    script = """async ([lon, lat]) => {
        const { view } = await import("/planner/assets/map.js");
        const { xyOf } = await import("/planner/assets/server.js");
        const box = view.canvas.getBoundingClientRect(), at = view.toScreen(...xyOf({ lon, lat }));
        return [box.left + at[0], box.top + at[1]];
    }"""
    return page.evaluate(script, at(x, y))


def drag(page, start, end):
    page.mouse.move(*pixel(page, *start))
    page.mouse.down()
    page.mouse.move(*pixel(page, *end), steps=3)
    page.mouse.up()


def figure(page, key):
    """Today's, the plan's and the change."""
    return settled(page).locator(f"#figures [data-key={key}] td").all_inner_texts()


def colour(page, x, y):
    script = """(canvas, [x, y]) => {
        const box = canvas.getBoundingClientRect();
        return [...canvas.getContext("2d").getImageData(x - box.left, y - box.top, 1, 1).data];
    }"""
    rgb = settled(page).locator("#map canvas").evaluate(script, pixel(page, x, y))[:3]
    return f"#{bytes(rgb).hex()}"


def download(page, kind):
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as started:
        page.click(f"[data-download={kind}]")
    return started.value.path()


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_a_drag_moves_a_station_and_the_map_and_figures_follow(page, folder):
    far = colour(page, 3440, 440)
    drag(page, (3210, 3000), (3240, 600))
    assert (far, colour(page, 3440, 440)) == ("#fbe3a1", "#6dbdb0")
    page.select_option("#mode", "normal")
    page.fill("#minutes", "5")
    stations = pd.read_csv(download(page, "stations"))
    assert metres(stations[["lon", "lat"]].to_numpy())[1] == pytest.approx([3200, 600], abs=12)
    city, people = gr.build_city(folder / "town.osm"), folder / "people.csv"
    bands = gr.isochrones(city, stations, 5, mode="normal", weights=people)
    assert figure(page, "share")[1] == f"{bands['population_share'][0]:.1%}"
    assert page.locator("#sooner").is_visible() and page.locator("#later").is_visible()
    press(page, "Change")
    assert (colour(page, 3440, 440), colour(page, 3440, 3240)) == ("#5b9bcb", "#e0806d")

    before = figure(page, "mean_s")
    page.reload()
    assert figure(page, "mean_s") == before and page.input_value("#minutes") == "5"
    press(page, "Undo")
    assert figure(page, "mean_s") == [before[0], before[0], "–"]
    assert page.locator("#undo").is_disabled()
    press(page, "Redo")
    assert figure(page, "mean_s") == before
    assert np.ptp(imread(download(page, "picture"), "png")) > 0.5


def test_the_keyboard_alone_moves_closes_adds_and_removes(page):
    keys = page.keyboard
    page.locator("#map canvas").focus()
    keys.press("Tab")
    assert page.inner_text("#map .tip") == HOSTILE
    for _ in range(3):
        keys.press("Shift+ArrowUp")
    assert figure(page, "mean_s")[2] != "–"
    keys.press("Control+z")
    assert figure(page, "mean_s")[2] == "–"
    for key in ("Enter", "Enter"):  # its card, and one ambulance fewer
        keys.press(key)
    assert figure(page, "ambulances") == ["3", "2", "−1"]
    for key in ("Tab", "Tab", "Enter"):  # closes it
        keys.press(key)
    assert figure(page, "stations") == ["2", "1", "−1"]
    for key in ("Escape", "Delete"):
        keys.press(key)
    expect(page.locator(".pin")).to_have_count(1)
    page.locator("[data-tool=add]").press("Enter")
    keys.press("Enter")
    assert figure(page, "stations") == ["2", "2", "–"]
    assert page.input_value("#card input") == "New 1"
    before_the_answer = """async () => {
        const { addStation, state } = await import("/planner/assets/store.js");
        const { choose } = await import("/planner/assets/card.js");
        const { lon, lat } = state.plan.stations[0];
        choose("stations", addStation({ lon, lat }, false));
        return document.getElementById("card").textContent;
    }"""
    assert "It has no" not in page.evaluate(before_the_answer)


def test_a_click_gives_the_drives_and_a_closed_bridge_lengthens_them(page, folder):
    def drives():
        page.keyboard.press("Escape")  # a card may lie over the point
        page.mouse.click(*pixel(page, 2400, 100))
        expect(page.locator("#card h2")).to_have_text("Avenue 6")
        return [row.locator("> *").all_text_contents() for row in page.locator("#card tr").all()]

    route = gr.build_city(folder / "town.osm").route(at(800, 400), at(2400, 100))
    name, time, _ = drives()[0]
    minutes, seconds = map(int, time.split(":"))
    assert (name, 60 * minutes + seconds) == (
        f"1From {HOSTILE}",
        pytest.approx(route.seconds, abs=2),
    )
    press(page, "Close road")
    page.mouse.click(*pixel(page, 2200, 20))
    expect(page.locator("#closures")).to_contain_text("Street 0")
    assert drives()[0][0] == "2From North-east" and figure(page, "mean_s")[2][0] == "+"
    press(page, "Close road")
    drag(page, (2200, 3100), (2200, 3300))
    expect(page.locator(".barrier")).to_have_count(2)
    press(page, "Reset")
    assert figure(page, "mean_s")[2] == "–"


def test_the_buttons_place_stations(page):
    press(page, "Best place for one more")
    page.wait_for_selector("#card input")
    assert figure(page, "stations") == ["2", "3", "+1"] and figure(page, "mean_s")[2][0] == "−"
    press(page, "Euclidean against road CVT")
    page.wait_for_selector("#cvt-dialog[open]")
    caption = page.locator("figcaption").last.inner_text()
    page.get_by_text("Use these sites").last.click()
    assert f"Road CVT. Mean drive {figure(page, 'mean_s')[1]}" in caption


def test_a_simulation_can_be_cancelled_lasts_through_a_reload_and_opens_its_report(page):
    drag(page, (3210, 3000), (3200, 600))
    press(page, "Simulate this plan")
    press(page, "Cancel")
    expect(page.locator("#simulation")).to_contain_text("cancelled")
    press(page, "Simulate this plan")
    page.wait_for_selector("#simulation progress")
    page.reload()
    page.wait_for_selector("#report-dialog[open]")
    report = page.frame_locator("iframe")
    expect(report.locator("#finding")).to_contain_text("The plan moves 1 station")
    expect(report.locator("select.policy").last).to_have_text("todaythis plan")


def test_the_map_has_water_and_names_that_stay_text_and_it_fits_a_phone(page):
    assert colour(page, 200, 2200) == "#cfe0ec"
    assert {"Oberdorf", "Avenue 4"} < set(page.text_content("#map canvas").split(", "))
    page.mouse.move(*pixel(page, 3200, 2790))
    assert page.inner_text("#map .tip").startswith("East Hospital\n")
    assert HOSTILE in page.inner_text("#stations") and HOSTILE in page.inner_text("#districts")
    assert page.locator("b").count() == 0
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
