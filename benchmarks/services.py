"""Does `fit` hold on three real services? Name the parts to run: boone, engines, san_francisco.

Each fit is checked on its own log, and on another period beside the naive forecast, which repeats
the fitted log's figure. All have the default options.
"""

from collections.abc import Iterator

import pandas as pd
from common import DATA, MAPS, WORK, main, table

import georoute as gr
from georoute.planning.fitting import search
from georoute.workflow import fitting

# Neither the days held back nor the other fits enter these figures, and they take half the time.
fitting._FEWEST_DAYS, search._MOST_ALTERNATIVES = 1000, 0

HEADINGS = ["Fitted on", "Checked on", "Unit", "Mean", "Median", "90th percentile", "On time"]
LOGS = {
    "2018": ("log-2018-01.csv", "unit_type", "final_priority", "battalion"),
    "2020": ("full-log.csv", "Unit Type", "Final Priority", "Battalion"),
}


def rows(fitted_on: str, checked_on: str, check: gr.Results) -> Iterator[list[str]]:
    """Errors of the response, and the largest of a share on time; in brackets, the naive ones."""
    responses = check.validation.query("interval == 'response'")
    for group, unit in (("all calls", "first"), ("ambulance", "ambulance")):
        three = responses[responses["group"] == group]
        shares = [s for s in check.data["validation"]["on_time"] if s["group"] == group]
        if three.empty:
            continue
        cells = []
        for kind in ("simulated", "naive")[: 1 if checked_on == "its own log" else 2]:
            points = max(
                (100 * (s[f"{kind}_share"] - s["recorded_share"]) for s in shares), key=abs
            )
            errors = three[f"{kind}_s"] / three["recorded_s"] - 1
            cells.append([*(f"{error:+z.1%}" for error in errors), f"{points:+z.1f}"])
        shown = (a + "".join(f" ({b})" for b in naive) for a, *naive in zip(*cells, strict=True))
        yield [fitted_on, checked_on, unit, *(cell.replace("-", "−") for cell in shown)]


def boone() -> None:
    city = gr.build_city(DATA / "boone-county/roads.zip")
    log = pd.read_csv(DATA / "boone-county/log-2016.csv", dtype=str)
    quarters = dict(list(log.groupby(pd.to_datetime(log["CallTime"]).dt.quarter)))
    reading = {"crs": "ESRI:102697", "where": "Priority=emergency|alpha|uncoded"}

    def checks() -> Iterator[list[str]]:
        for number, calls in quarters.items():
            fitted = gr.fit(city, calls, WORK / "boone", unit="PrimaryUnit", **reading)
            yield from rows(f"Q{number}", "its own log", fitted.own_log)
            if number + 1 in quarters:
                following = gr.validate(fitted, quarters[number + 1])
                yield from rows(f"Q{number}", f"Q{number + 1}", following)

    table("Boone County's unplanned calls of 2016", HEADINGS, checks())


def _both_years(types: str) -> Iterator[list[str]]:
    def log(year: str) -> tuple:
        file, column, priority, district = LOGS[year]
        reading = {"where": f"{column}={types}", "priority": priority, "district": district}
        return DATA / "san-francisco" / file, reading

    city, stations = gr.build_city(MAPS["San Francisco"]), DATA / "san-francisco/stations.csv"
    for year, other in (("2018", "2020"), ("2020", "2018")):
        (file, reading), (other_file, other_reading) = log(year), log(other)
        fitted = gr.fit(city, file, WORK / year, stations=stations, **reading)
        steps = fitted.own_log.validation.query("by == 'all' and statistic == 'mean'")
        errors = (steps["simulated_s"] / steps["recorded_s"] - 1).set_axis(steps["interval"])
        print(year, errors[["turnout", "driving"]].round(3).to_dict(), *fitted.verdict, sep="\n  ")
        yield from rows(year, "its own log", fitted.own_log)
        yield from rows(year, other, gr.validate(fitted, other_file, roster="log", **other_reading))


def engines() -> None:
    table("San Francisco's engines", HEADINGS, list(_both_years("ENGINE")))


def san_francisco() -> None:
    table(
        "San Francisco's engines and ambulances",
        HEADINGS,
        list(_both_years("ENGINE|MEDIC|PRIVATE")),
    )


if __name__ == "__main__":
    main(boone, engines, san_francisco)
