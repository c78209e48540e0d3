"""Study areas beside the uncut map; walking and cycling beside Valhalla."""

from contextlib import suppress

from common import MAPS, main, table
from peer_valhalla import located, valhalla_on

# isort: split
import numpy as np
import shapely

import georoute as gr
from georoute.city.build import places_of
from georoute.city.model import router_of
from georoute.demand.spread import demand_of, street_samples


def buffers() -> None:
    file = MAPS["Andorra"]
    whole = gr.build_city(file)
    points = router_of(whole).lonlat(street_samples(router_of(whole))[0].places)

    def row(place: str) -> list[str]:
        bare, usual = (gr.build_city(file, place=place, buffer_m=m) for m in (0, None))
        inside = points[shapely.contains_xy(usual.area, points)]
        lost, kept = (
            np.abs(city.travel_times(inside, max_off_road_m=1e5) - whole.travel_times(inside))
            for city in (bare, usual)
        )
        buffer_m = usual.info()["area"]["buffer_m"]
        return [
            place,
            f"{lost.size:,}",
            f"{(lost > 60).mean():.1%}",
            f"{buffer_m:,.0f} m",
            f"{kept.max():.2f} s",
        ]

    table(
        "Trips within a parish, against the uncut map",
        ["Parish", "Trips", "Over a minute off with no buffer", "Default buffer", "Largest error"],
        (row(place["name"]) for place in places_of(file) if place["is_whole"]),
    )


def unmotorised() -> None:
    file, rng = MAPS["Baltimore"], np.random.default_rng(0)
    actor, streets = valhalla_on(file), gr.build_city(file, "car")
    homes = router_of(streets).lonlat(demand_of(streets).sample_places(rng, 2000)).reshape(-1, 2, 2)

    def row(profile: str, costing: str) -> list[str]:
        city, ratios, only = gr.build_city(file, profile), [], [0, 0]
        for a, b in homes:
            ours, theirs = city.route(a, b), None
            with suppress(RuntimeError):
                request = {
                    "locations": located(a, b),
                    "costing": costing,
                    "directions_type": "none",
                }
                theirs = actor.route(request)["trip"]["summary"]
            found = [bool(np.isfinite(ours.seconds)), theirs is not None]
            if all(found):
                ratios.append(
                    (ours.metres / 1000 / theirs["length"], ours.seconds / theirs["time"])
                )
            else:
                only = np.add(only, found)
        low, middle, high = np.quantile(ratios, [0.05, 0.5, 0.95], axis=0)
        spans = (
            f"{m:.2f} ({lo:.2f} to {hi:.2f})" for lo, m, hi in zip(low, middle, high, strict=True)
        )
        near = np.mean(np.abs(np.array(ratios)[:, 0] - 1) < 0.1)
        return [profile, len(ratios), *only, *spans, f"{near:.0%}"]

    table(
        "Routes in Baltimore, as a multiple of Valhalla's: the median, and 5% to 95%",
        [
            "Profile",
            "Both route",
            "Only georoute",
            "Only Valhalla",
            "Length",
            "Time",
            "Length within 10%",
        ],
        [row("foot", "pedestrian"), row("bicycle", "bicycle")],
    )


if __name__ == "__main__":
    main(buffers, unmotorised)
