"""How soon the planner's map and figures follow a drag, in headless Chromium on this machine."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from common import MAPS, WORK, main, table

# isort: split
import numpy as np
from playwright.sync_api import Page, sync_playwright

DRAGS = 20
WINDOW = {"width": 1440, "height": 900}
PORTO = """city = "{map}"
demand.calls_per_day = 300
fleet.ambulances = {stations}
service.transport_share = 0
"""
# From the drag's last movement until the frame with its answer has been drawn.
STOPWATCH = """() => {
    let moved;
    addEventListener("pointermove", (event) => { moved = event.timeStamp; }, true);
    window.followed = () => new Promise((done) => {
        const check = () => requestAnimationFrame(() => {
            if (document.body.dataset.state !== "ready") check();
            else setTimeout(() => done(performance.now() - moved));
        });
        addEventListener("pointerup", check, { once: true, capture: true });
    });
}"""


@contextmanager
def serving(source: str) -> Iterator[str]:
    """Yields the page's address."""
    command = [sys.executable, "-m", "georoute", "serve", source, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(server.stdout or iter(())).split()[-1]
        finally:
            server.terminate()


def milliseconds(page: Page) -> list[float]:
    """Each drag is a quick run of moves, so its end must wait for an answer that is under way."""
    page.evaluate(STOPWATCH)
    rng, pins, times = np.random.default_rng(0), page.locator(".pin"), []
    while len(times) < DRAGS:
        box = pins.nth(len(times) % pins.count()).bounding_box()
        assert box is not None
        start = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
        page.evaluate("() => { window.answer = followed(); }")
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*(start + rng.choice([-1, 1], 2) * rng.uniform(15, 50, 2)), steps=5)
        page.mouse.up()
        times.append(page.evaluate("() => answer"))
        assert page.locator(".pin.changed").count() == 1
        page.click("#undo")
        page.wait_for_selector("body[data-state=ready]")
    return times


def drags() -> None:
    cases = [("Example city", "example", 150)]
    for stations in (20, 60):
        file = WORK / f"porto-{stations}.toml"
        file.write_text(PORTO.format(map=MAPS["Porto"].as_posix(), stations=stations))
        cases.append(("Porto", str(file), 500))
    rows = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        for name, source, target_ms in cases:
            with serving(source) as url, browser.new_page(viewport=WINDOW) as page:
                page.goto(url)
                page.wait_for_selector("body[data-state=ready]", timeout=120_000)
                page.wait_for_timeout(1000)
                times, stations = milliseconds(page), page.locator(".pin").count()
            median, worst = (f"{own:.0f} ms" for own in np.quantile(times, [0.5, 1]))
            rows.append((name, stations, median, worst, f"{target_ms} ms"))
    title = f"From the end of a drag to the new map and figures, over {DRAGS} drags"
    table(title, ["City", "Stations", "Median", "Worst", "Target"], rows)


if __name__ == "__main__":
    main(drags)
