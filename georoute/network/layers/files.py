"""Which files are line layers, told without reading them."""

from pathlib import Path

from georoute.files import file_digest, first_bytes

_SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".geojsonl", ".parquet", ".geoparquet"),
    *(".fgb", ".kml", ".kmz", ".gml", ".topojson", ".csv", ".tsv", ".xlsx", ".xls", ".ods"),
    *(".jsonl", ".ndjson"),
)
_COMPRESSED = (".gz", ".bz2", ".xz")
_BESIDE_A_SHAPEFILE = (".dbf", ".prj", ".cpg", ".shx")


def is_layer(file: Path) -> bool:
    """Whether it is a GIS file, and not an OSM file or a graph."""
    suffix = file.suffix.lower()
    if suffix == ".zip":
        from georoute.inputs.tables.archives import zipped_names

        names = zipped_names(file, str(file))
        return any(name.lower().endswith((*_SUFFIXES, ".gdbtable")) for name in names)
    if suffix in _COMPRESSED:
        return Path(file.stem).suffix.lower() in (*_SUFFIXES, ".json", ".txt")
    if suffix in (".json", ".txt"):
        from georoute.inputs.tables.encodings import unicode_encoding
        from georoute.inputs.tables.json_records import is_geojson

        head = first_bytes(file, 8000)
        text = head.decode(unicode_encoding(head), "replace")
        return is_geojson(text) or "LINESTRING" in text.upper()
    return suffix in _SUFFIXES


def layer_digests(file: Path) -> list[str]:
    """Of a file, and of those in which a shapefile keeps its columns and its CRS."""
    others = _BESIDE_A_SHAPEFILE if file.suffix.lower() == ".shp" else ()
    files = [file, *(file.with_suffix(case) for s in others for case in (s, s.upper()))]
    return [file_digest(each) for each in files if each.is_file()]
