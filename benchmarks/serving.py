"""`georoute serve` beside OSRM's own server, over HTTP on this machine, with one thread each."""

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

from common import MAPS, WORK, against, fastest, main, span, table

# isort: split
from routing import LARGE, on_roads, osrm_for

import georoute as gr

HOST = "127.0.0.1"
SIDE = 500
ROUTES = 400


@cache
def prepared(name: str) -> tuple[Path, Path, list[str]]:
    """Both servers' files, and points on the roads."""
    osrm_for(name)
    folder, city = WORK / name.replace(" ", ""), gr.build_city(MAPS[name], "car")
    city.save(folder / "map.city")
    points = [f"{lon:.6f},{lat:.6f}" for lon, lat in on_roads(city, 2 * SIDE)]
    return folder / "map.city", folder / "map.osrm", points


@contextmanager
def running(command: list[object], port_flag: str) -> Iterator[int]:
    """Yields the port of a server, once it answers."""
    with socket.create_server((HOST, 0)) as free:
        port = free.getsockname()[1]
    words = [*map(str, command), port_flag, str(port)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as server:
        try:
            while server.poll() is None:
                with suppress(ConnectionRefusedError):
                    get(port, ["/nearest/v1/driving/0,0?skip_waypoints=true"])
                    break
                time.sleep(0.2)
            else:
                sys.exit(f"This did not start: {' '.join(words)}")
            yield port
        finally:
            server.terminate()


@contextmanager
def servers(name: str) -> Iterator[tuple[int, int]]:
    import osrm

    city, graph, _ = prepared(name)
    routed = [Path(osrm.__file__).parent / "bin/osrm-routed", graph, "--ip", HOST]
    routed += ["--threads", os.environ["NUMBA_NUM_THREADS"], "--max-table-size", SIDE]
    with (
        running([sys.executable, "-m", "georoute", "serve", city], "--port") as ours,
        running([*routed, "--verbosity", "ERROR"], "--port") as theirs,
    ):
        yield ours, theirs


def get(port: int, paths: list[str]) -> bytes:
    """The last body. They come uncompressed, over one connection."""
    with closing(HTTPConnection(HOST, port)) as connection:
        for path in paths:
            connection.request("GET", path)
            reply = connection.getresponse()
            body = reply.read()
            if reply.status != 200 and b"NoRoute" not in body:
                raise RuntimeError(body)
    return body


def parsed(port: int, path: str) -> Any:
    return json.loads(get(port, [path]))


def tables() -> None:
    def rows(name: str) -> Iterator[list[str]]:
        with servers(name) as ports:
            for annotations in ("duration", "duration,distance"):
                points = ";".join(prepared(name)[2][:SIDE])
                path = f"/table/v1/driving/{points}?annotations={annotations}"
                ours, theirs, ours_parsed, theirs_parsed = fastest(
                    *(partial(get, port, [path]) for port in ports),
                    *(partial(parsed, port, path) for port in ports),
                )
                received = span(ours), against(ours, theirs)
                read = span(ours_parsed), against(ours_parsed, theirs_parsed)
                yield [name, annotations.replace(",", " and "), *received, *read]

    table(
        f"A table of {SIDE} × {SIDE} over HTTP",
        ["City", "Of", "georoute", "OSRM", "georoute, with the client's json.loads", "OSRM, too"],
        [row for name in LARGE for row in rows(name)],
    )


def routes() -> None:
    def together(port: int, paths: list[str], clients: int) -> None:
        with ThreadPoolExecutor(clients) as pool:
            list(pool.map(partial(get, port), [paths[i::clients] for i in range(clients)]))

    def rows(name: str) -> Iterator[list[str]]:
        points = prepared(name)[2]
        with servers(name) as ports:
            for options, clients in (("", 1), ("", 8), ("?steps=true", 1)):
                paths = [
                    f"/route/v1/driving/{points[i]};{points[SIDE + i]}{options}"
                    for i in range(ROUTES)
                ]
                ours, theirs = fastest(
                    *(partial(together, port, paths, clients) for port in ports), rounds=3
                )
                rates = f"{ROUTES / ours:,.0f}", f"{ROUTES / theirs:,.0f}", f"{theirs / ours:.2f}×"
                yield [name, "yes" if options else "no", str(clients), *rates]

    table(
        "Single routes a second over HTTP",
        ["City", "Steps", "Clients", "georoute", "OSRM", "georoute's speed"],
        [row for name in LARGE for row in rows(name)],
    )


if __name__ == "__main__":
    main(tables, routes)
