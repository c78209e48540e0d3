"""A small service in the town, whose calls follow a daily curve."""

from maps import at

CURVE = [1] * 7 + [4] * 14 + [1] * 3
CORNERS = {"South": (1600, 400), "West": (400, 2400), "East": (3200, 2400), "Far": (0, 0)}


def stations(**more):
    return [
        dict(zip(("lon", "lat"), at(*xy), strict=True), name=name, **more)
        for name, xy in CORNERS.items()
    ]


def small_service(city):
    """All its units are at the worst station."""
    return {
        "city": city,
        "days": 7,
        "replications": 2,
        "target_min": 3.5,
        "demand": {"calls_per_day": 30, "by_hour": CURVE},
        "fleet": {
            "stations": stations(),
            "shift": [{"ambulances": 3, "start": "00:00", "hours": 24, "station": "Far"}],
        },
        "optimize": {"effort": 0.02},
    }
