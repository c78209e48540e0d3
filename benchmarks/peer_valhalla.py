"""Valhalla in the same process, through its makers' Python package."""

import json
import os
import subprocess
import sys
from pathlib import Path

from common import WORK


def valhalla_on(source: Path) -> object:
    """Its `Actor`, on tiles of the map, with the default settings."""
    from valhalla import Actor, get_config

    (tiles := WORK / f"valhalla-{source.parent.name}").mkdir(exist_ok=True)
    config = get_config(tile_extract="", tile_dir=tiles)
    config["mjolnir"]["concurrency"] = 1
    (file := tiles.with_suffix(".json")).write_text(json.dumps(config))
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    command = ["valhalla_build_tiles", "-c", file, source]
    subprocess.run(command, check=True, capture_output=True, env=os.environ | path)
    return Actor(file)


def located(*points: object) -> list[dict[str, float]]:
    return [{"lon": float(lon), "lat": float(lat)} for lon, lat in points]
