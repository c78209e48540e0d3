"""Which files are line layers, told without reading them."""

from pathlib import Path

from georoute.files import file_digest, first_bytes

_SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".geojsonl", ".parquet", ".geoparquet"),
    *(".fgb", ".kml", ".kmz", ".gml", ".csv"),
)
_BESIDE_A_SHAPEFILE = (".dbf", ".prj", ".cpg", ".shx")


def is_layer(file: Path) -> bool:
    """Whether it is a GIS file, and not an OSM file or a graph."""
    suffix = file.suffix.lower()
    if suffix == ".zip":
        from georoute.inputs.tables.archives import zipped_names

        names = zipped_names(file, str(file))
        return any(name.lower().endswith((*_SUFFIXES, ".gdbtable")) for name in names)
    if suffix == ".json":
        from georoute.inputs.tables.json_records import is_geojson

        return is_geojson(first_bytes(file, 4000).decode("utf-8-sig", "replace"))
    return suffix in _SUFFIXES


def layer_digests(file: Path) -> list[str]:
    """Of a file, and of those in which a shapefile keeps its columns and its CRS."""
    others = _BESIDE_A_SHAPEFILE if file.suffix.lower() == ".shp" else ()
    files = [file, *(file.with_suffix(case) for s in others for case in (s, s.upper()))]
    return [file_digest(each) for each in files if each.is_file()]
