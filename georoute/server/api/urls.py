"""Takes apart /{service}/v1/{profile}/{coordinates}[.json]?{options}."""

import re
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote

import numpy as np

from georoute.arrays import Floats
from georoute.server.api import polylines
from georoute.server.api.values import NUMBER, quoted
from georoute.server.replies import Refusal

_PATH = re.compile(r"/(\w+)/v([0-9]+)/([^/]+)/(.+)", re.S)
_PAIR = re.compile(f"{NUMBER},{NUMBER}")
_POLYLINE = re.compile(r"polyline(6?)\((.*)\)", re.S)
_END_OF_POLYLINE = re.compile(r"(.*?(?:\)|%29)[^?]*)\??(.*)", re.S)


class Url(NamedTuple):
    service: str
    version: str
    profile: str
    coordinates: str
    options: list[tuple[str, str]]


def split_url(path: str, query: str) -> Url:
    """`path` is decoded already, and `query` is not."""
    is_cut = "/polyline" in path and ")" not in path  # at a "?", which a polyline may hold
    if is_cut and (rest := _END_OF_POLYLINE.fullmatch(query)):
        path, query = f"{path}?{unquote(rest[1])}", rest[2]
    if not (found := _PATH.fullmatch(path)):
        raise Refusal(
            "InvalidUrl",
            "The URL should be /{service}/v1/{profile}/{coordinates}, as in "
            "/route/v1/driving/-71.25,-29.91;-71.34,-29.96.",
        )
    service, version, profile, coordinates = found.groups()
    if coordinates.endswith(".flatbuffers"):
        raise Refusal("InvalidOptions", "The format flatbuffers is not supported. Ask for .json.")
    options = parse_qsl(query, keep_blank_values=True)
    return Url(service, version, profile, coordinates.removesuffix(".json"), options)


def read_coordinates(text: str, most: int) -> Floats:
    """Longitude and latitude, from pairs or from a polyline."""
    if encoded := _POLYLINE.fullmatch(text):
        try:
            lonlat = polylines.decode(encoded[2], 6 if encoded[1] else 5)
        except ValueError:
            message = f"{quoted(encoded[2])} is not a whole encoded polyline. Encode it again."
            raise Refusal("InvalidQuery", message) from None
        _check_count(len(lonlat), most)
    else:
        _check_count(text.count(";") + 1, most)
        lonlat = _read_pairs(text)
    if len(wrong := np.flatnonzero((np.abs(lonlat) > (180, 90)).any(axis=1))):
        lon, lat = lonlat[wrong[0]]
        raise Refusal(
            "InvalidValue",
            f"Coordinate {wrong[0]} is ({lon:.10g}, {lat:.10g}), which is not on Earth. Give "
            "longitude and then latitude, in degrees.",
        )
    return lonlat


def _read_pairs(text: str) -> Floats:
    for index, pair in enumerate(text.split(";")):
        if not _PAIR.fullmatch(pair):
            raise Refusal(
                "InvalidQuery",
                f"Coordinate {index} should be longitude,latitude, not {quoted(pair)}. Put "
                "semicolons between coordinates, or send polyline(...) or polyline6(...).",
            )
    return np.array(text.replace(";", ",").split(","), float).reshape(-1, 2)


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise Refusal(
            "TooBig",
            f"There are {count:,} coordinates; the limit for this service is {most:,}. Send "
            "them in several requests.",
        )
