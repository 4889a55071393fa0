"""The size of a wide report, the time to write and open it, and the time that it takes to answer.

The fits are kept in benchmarks/results/report.db, or in the store that is given as the argument.
"""

import shutil
import statistics
import sys

import numpy as np
import pandas as pd
from playwright.sync_api import sync_playwright

import graphstore
import truncopt
from benchmarks.measure import RESULTS, heading, measured, public_table, row
from tests.support.browser import QUIET, place_of_edge, place_of_variable
from tests.support.sparse_vines import sparse_vine
from truncopt.settings import Settings

CLICKS = 10
PAINTED = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def stocks(count, **options):
    returns = pd.read_csv(public_table("more/sp500_returns.csv"))
    return truncopt.fit(returns.iloc[:, :count], level=4, method="dissmann", **options)


FITS = {
    "sp100": lambda: stocks(100, families="indep,gaussian,student,gumbel,frank"),
    "sparse100": lambda: truncopt.Fit(sparse_vine(100, 4, 0.5, 0), Settings("imported")),
    "sp452": lambda: stocks(452, estimator="gaussian"),
}


class Stopwatch:
    """Gives the CPU seconds of the page's process, from an action until the page is painted."""

    def __init__(self, page):
        self.page, self.session = page, page.context.new_cdp_session(page)
        self.session.send("Performance.enable")

    def now(self):
        metrics = self.session.send("Performance.getMetrics")["metrics"]
        return next(metric["value"] for metric in metrics if metric["name"] == "ProcessTime")

    def time(self, action, *arguments):
        start = self.now()
        action(*arguments)
        self.page.evaluate(PAINTED)
        return self.now() - start


def click_times(page, stopwatch):
    """Click on random variables, edges and second variables, and step through the levels."""
    rng = np.random.default_rng(0)
    times = {"variable": [], "pair": [], "edge": [], "level": []}
    page.click("#zoom-all")
    pairs = page.evaluate("lines.map(line => [line.a, line.b])")
    for click in range(CLICKS):
        first, second = rng.choice(page.evaluate("data.names.length"), 2, replace=False).tolist()
        times["variable"].append(stopwatch.time(page.mouse.click, *place_of_variable(page, first)))
        page.keyboard.down("Shift")
        times["pair"].append(stopwatch.time(page.mouse.click, *place_of_variable(page, second)))
        page.keyboard.up("Shift")
        assert page.evaluate("state.selected") == [first, second]
        places = (place_of_edge(page, *pair) for pair in rng.permutation(pairs).tolist())
        times["edge"].append(stopwatch.time(page.mouse.click, *next(filter(None, places))))
        assert page.locator(".contours").count() == 1
        for button in ("#level-down", "#level-up") if click < CLICKS / 2 else ():
            box = page.locator(button).bounding_box()
            times["level"].append(stopwatch.time(page.mouse.click, box["x"] + 9, box["y"] + 9))
    return [f"{statistics.median(own):.2f} ({max(own):.2f})" for own in times.values()]


if __name__ == "__main__":
    RESULTS.mkdir(exist_ok=True)
    location = sys.argv[1] if sys.argv[1:] else RESULTS / "report.db"
    heading("Run", "MB", "Write", "Open", "Variable", "Pair", "Edge", "Level")
    with graphstore.open(location) as store, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for name, fit in FITS.items():
            if name not in [run.name for run in store.runs()]:
                store.save(fit(), name=name)
            written = measured(store.report, name, to=RESULTS / f"{name}.html")
            page = browser.new_page(viewport={"width": 1280, "height": 1000}, offline=True)
            page.goto(written.value.as_uri(), timeout=0)
            page.evaluate(PAINTED)
            stopwatch = Stopwatch(page)
            size, opening = written.value.stat().st_size / 1e6, stopwatch.now()
            figures = (f"{figure:.1f}" for figure in (size, written.cpu_seconds, opening))
            row(name, *figures, *click_times(page, stopwatch))
            page.close()
