"""Makes the example city in georoute/data from AequilibraE's Coquimbo model.

pip download --no-deps aequilibrae==1.7.2
python scripts/make_example_city.py aequilibrae-1.7.2-*.whl
"""

import io
import json
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely
from osmium.osm.mutable import Node, Way

DATA = Path(__file__).parents[1] / "georoute" / "data"
HOSPITALS = {
    "Hospital de Coquimbo": (-71.3361, -29.9676),
    "Hospital de La Serena": (-71.2500, -29.9082),
}


def read_tables(wheel: str) -> list[gpd.GeoDataFrame]:
    model = zipfile.ZipFile(wheel).read("aequilibrae/reference_files/coquimbo.zip")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # GDAL, about columns that are not used
        database = zipfile.ZipFile(io.BytesIO(model)).extract("project_database.sqlite", folder)
        return [gpd.read_file(database, layer=name) for name in ("links", "nodes", "zones")]


def way_tags(link: pd.Series) -> dict[str, str]:
    tags = {"highway": link.link_type, "oneway": "yes" if link.direction == 1 else "no"}
    if isinstance(link["name"], str):
        tags["name"] = link["name"]
    # Only speed_ab is used. speed_ba is also set on one-way links and often contradicts it, so it
    # is no record of the limit.
    if pd.notna(link.speed_ab):
        tags["maxspeed"] = f"{link.speed_ab:g}"
    return tags


def write_roads(links: gpd.GeoDataFrame, nodes: gpd.GeoDataFrame) -> None:
    """Objects are numbered afresh: the model's links are parts of OSM ways, not the ways."""
    where = {n.node_id: (n.geometry.x, n.geometry.y) for n in nodes.itertuples()}
    points: list[Node] = []
    numbers: dict[int, int] = {}

    def add(lonlat: tuple[float, float], tags: dict[str, str] | None = None) -> int:
        points.append(
            Node(id=len(points) + 1, location=tuple(np.round(lonlat, 7)), tags=tags or {})
        )
        return len(points)

    def junction(node: int) -> int:
        if node not in numbers:
            numbers[node] = add(where[node])
        return numbers[node]

    ways = []
    for _, link in links[links.link_type != "centroid_connector"].iterrows():
        bends = shapely.get_coordinates(link.geometry)[1:-1]
        refs = [junction(link.a_node), *map(add, bends), junction(link.b_node)]
        ways.append(Way(id=len(ways) + 1, nodes=refs, tags=way_tags(link)))
    for name, lonlat in HOSPITALS.items():
        add(lonlat, {"amenity": "hospital", "emergency": "yes", "name": name})

    file = osmium.io.File(str(DATA / "coquimbo.osm.pbf"), "pbf,add_metadata=false")
    with osmium.SimpleWriter(file, overwrite=True) as writer:
        for item in (*points, *ways):
            writer.add(item)


def write_population(zones: gpd.GeoDataFrame) -> None:
    shapes = shapely.set_precision(shapely.make_valid(zones.geometry.to_numpy()), 1e-5)
    features = [
        {
            "type": "Feature",
            "properties": {"population": round(population)},
            "geometry": shapely.geometry.mapping(shapely.transform(shape, lambda xy: xy.round(5))),
        }
        for population, shape in zip(zones.population, shapes, strict=True)
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    (DATA / "coquimbo-population.geojson").write_text(text + "\n")


if __name__ == "__main__":
    links, nodes, zones = read_tables(sys.argv[1])
    write_roads(links, nodes)
    write_population(zones)
