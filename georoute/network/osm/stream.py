"""Streams of tagged OSM objects, with coordinates, from a file in any order.

pyosmium filters the file and looks up coordinates in C++, and hands the survivors over as OPL
text. Splitting those lines is about ten times as fast as visiting pyosmium's Python objects.
"""

import ctypes
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import osmium
import shapely

from georoute.arrays import Bools, Floats, Ints, members, starts_of
from georoute.errors import MapError
from georoute.files import is_full
from georoute.network.osm.file_formats import OsmFile, damaged

_BATCH = 50_000
_LARGE_FILE_BYTES = 200_000_000  # beyond this, node coordinates are indexed on disk
_ESCAPE = re.compile("%([0-9a-f]+)%")
_NAME, _TAGS, _NODES = range(3)  # the fields of a way's line
_TO_NUMBERS = str.maketrans({"n": None, "x": ",", "y": ","})


class Node(NamedTuple):
    id: int
    tags: dict[str, str]
    lon: float
    lat: float


class Relation(NamedTuple):
    id: int
    tags: dict[str, str]
    members: list[tuple[str, int, str]]  # "n", "w" or "r"; id; role


class Ways(NamedTuple):
    """A batch of ways. Way i has the nodes `start[i]:start[i + 1]`; a missing node is at NaN."""

    ids: list[int]
    tags: list[str]  # still encoded, so that equal tags are interpreted once
    start: Ints
    refs: Ints
    lonlat: Floats

    def points(self, i: int) -> Floats:
        return self.lonlat[self.start[i] : self.start[i + 1]]

    def is_closed(self, i: int) -> bool:
        return bool(self.refs[self.start[i]] == self.refs[self.start[i + 1] - 1])

    def near(self, region: shapely.Geometry) -> Bools:
        """Whether the box around each touches that around the region. Unplaced ones count."""
        if not self.ids:
            return np.zeros(0, bool)
        low, high = (pick.reduceat(self.lonlat, self.start[:-1]) for pick in (np.fmin, np.fmax))
        west_south, east_north = np.reshape(region.bounds, (2, 2))
        return np.asarray(~((high < west_south) | (low > east_north)).any(axis=1))

    def only(self, kept: Bools) -> "Ways":
        rows, start = members(self.start, np.flatnonzero(kept))
        ids, tags = list(compress(self.ids, kept)), list(compress(self.tags, kept))
        return Ways(ids, tags, start, self.refs[rows], self.lonlat[rows])


def decode_tags(text: str) -> dict[str, str]:
    """The tags of an OPL line."""
    return dict(map(_decode_pair, text.split(","))) if text else {}


@lru_cache(maxsize=1 << 16)
def _decode_pair(pair: str) -> tuple[str, str]:
    key, _, value = pair.partition("=")
    return _unescape(key), _unescape(value)


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "%" in text else text


@contextmanager
def _writer(output: osmium.io.File) -> Iterator[osmium.SimpleWriter]:
    writer = osmium.SimpleWriter(output)
    try:
        yield writer
    except BaseException:
        with suppress(RuntimeError):  # it would hide the first error, which has the cause
            _close(writer)
        raise
    _close(writer)


def _close(writer: osmium.SimpleWriter) -> None:
    try:
        writer.close()
    except RuntimeError:
        # Its destructor would try again and abort the process, so it must never be destroyed.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(writer))
        raise


class OsmStream:
    """Reads one file in passes: first `points_and_relations`, then ways."""

    def __init__(self, file: OsmFile, name: Path, scratch: Path) -> None:
        self._file, self._name, self._scratch = file, name, scratch
        large = file.path.stat().st_size > _LARGE_FILE_BYTES
        index = f"sparse_file_array,{scratch / 'nodes'}" if large else "sparse_mem_array"
        self._index = osmium.index.create_map(index)
        self._locations = osmium.NodeLocationsForWays(self._index)
        self._locations.ignore_errors()
        self._ways_have_locations = False
        self.box: list[float] | None = None  # west, south, east and north, as its header says
        self.extent = [180.0, 90.0, -180.0, -90.0]  # likewise, of the ways that were read so far

    def points_and_relations(self, keys: Collection[str]) -> Iterator[Node | Relation]:
        """Nodes and relations that have any of `keys`. Indexes every node on the way."""
        kinds = osmium.osm.NODE | osmium.osm.RELATION
        for line in self._lines(kinds, self._locations, osmium.filter.KeyFilter(*keys)):
            name, tags, *rest = line.split()  # each field starts with a letter that says what it is
            if name.startswith("r"):
                (listing,) = rest
                parts = (member.partition("@") for member in listing[1:].split(",") if member)
                held = [(ref[0], int(ref[1:]), _unescape(role)) for ref, _, role in parts]
                yield Relation(int(name[1:]), decode_tags(tags[1:]), held)
            else:
                x, y = rest
                if x != "x":
                    yield Node(int(name[1:]), decode_tags(tags[1:]), float(x[1:]), float(y[1:]))

    def ways_with(self, keys: Collection[str]) -> Iterator[Ways]:
        """Ways that have any of `keys`."""
        return self._ways(osmium.filter.KeyFilter(*keys))

    def ways_among(self, ids: Collection[int]) -> Iterator[Ways]:
        """The ways with these ids, and perhaps others."""
        return self._ways(osmium.filter.IdFilter(ids)) if min(ids) > 0 else self._ways()

    def _ways(self, *filters: osmium.BaseFilter) -> Iterator[Ways]:
        handlers = filters if self._ways_have_locations else (*filters, self._locations)
        lines = self._lines(osmium.osm.WAY, *handlers)
        while batch := [line.split() for line in islice(lines, _BATCH)]:
            batch = [parts for parts in batch if parts[_NODES] != "N"]
            nodes = ",".join(parts[_NODES][1:] for parts in batch).replace("xy", "x999y999")
            table = np.fromstring(nodes.translate(_TO_NUMBERS), sep=",").reshape(-1, 3)
            refs, xy = table[:, 0].astype(np.int64), table[:, 1:]
            lonlat = np.where(xy == 999, np.nan, xy)
            for row in np.flatnonzero(refs < 0):
                lonlat[row] = self._unsaved_nodes.get(int(refs[row]), lonlat[row])
            for side, pick in ((slice(2), np.fmin), (slice(2, 4), np.fmax)):
                corner = pick.reduce(lonlat, initial=np.nan)
                self.extent[side] = pick(corner, self.extent[side]).tolist()
            yield Ways(
                [int(parts[_NAME][1:]) for parts in batch],
                [parts[_TAGS][1:] for parts in batch],
                starts_of(np.array([parts[_NODES].count("n") for parts in batch])),
                refs,
                lonlat,
            )

    @cached_property
    def _unsaved_nodes(self) -> dict[int, tuple[float, float]]:
        """Nodes with negative ids, which editors and converters make and the index ignores."""
        rows = (line.split() for line in self._lines(osmium.osm.NODE) if line.startswith("n-"))
        return {int(n[1:]): (float(x[1:]), float(y[1:])) for n, _, x, y in rows if x != "x"}

    def _lines(
        self, kinds: osmium.osm.osm_entity_bits, *handlers: osmium.BaseHandler
    ) -> Iterator[str]:
        text = self._scratch / f"pass{len(list(self._scratch.iterdir()))}.opl"
        output = osmium.io.File(str(text), "opl,add_metadata=false,locations_on_ways=true")
        source = osmium.io.File(str(self._file.path.absolute()), self._file.format)
        try:
            with osmium.io.Reader(source, kinds) as reader, _writer(output) as writer:
                self._read_header(reader.header())
                osmium.apply(reader, *handlers, writer)
        except MapError:
            raise
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            if is_full(error):
                raise
            raise damaged(self._name, error) from None
        with text.open(encoding="utf-8", errors="replace") as lines:
            yield from lines
        text.write_bytes(b"")  # a country's would fill the disk

    def _read_header(self, header: osmium.io.Header) -> None:
        if header.has_multiple_object_versions:
            raise MapError(
                f"{self._name} holds the history of a map. Cut one date from it with "
                "`osmium time-filter`."
            )
        if (box := header.box()).valid():
            low, high = box.bottom_left, box.top_right
            self.box = [low.lon, low.lat, high.lon, high.lat] if box.size() else None
        features = (header.get(f"pbf_optional_feature_{i}") for i in range(4))
        self._ways_have_locations = "LocationsOnWays" in features
