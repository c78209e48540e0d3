"""QGIS's styles (QML) for the layers of a map, which it applies when it opens their GeoPackage."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
from matplotlib.colors import to_rgb

from georoute.coverage.isochrones import unit_of
from georoute.report.maps import layers
from georoute.report.style import CELLS, INK

_Kinds = list[tuple[object, str, str]]  # a value, its label and its colour


def styles_of(tables: Mapping[str, gpd.GeoDataFrame]) -> dict[str, str]:
    """For the layers that have one."""
    styles = {}
    for name, table in tables.items():
        if name == "bands":
            styles[name] = _bands(table)
        elif name == "change":
            styles[name] = _style("fill", "change", [(v, v, c) for v, c in layers.CHANGES.items()])
        elif name in ("cells", "roads"):
            kinds: _Kinds = [
                (row.site, row.name, CELLS[row.site % len(CELLS)]) for row in table.itertuples()
            ]
            styles[name] = _style("fill" if name == "cells" else "line", "site", kinds)
        elif name == "sites" and len(tables) > 1:  # alone, they stay the file's only table
            styles[name] = _style("marker", "'site'", [("site", "site", INK)], labelled_by="name")
    return styles


def _bands(bands: gpd.GeoDataFrame) -> str:
    """The narrowest lies on top, or that which the most sites reach."""
    unit = unit_of(bands)
    if "quantile" in bands and bands["quantile"].nunique() > 1 and bands[unit].nunique() == 1:
        field, rows = "quantile", bands.drop_duplicates("quantile").iloc[::-1]
        labels = [layers.span_of(row) for _, row in rows.iterrows()]
    elif bands["at_least"].nunique() > 1 and bands[unit].nunique() == 1:
        field, rows = "at_least", bands.drop_duplicates("at_least").iloc[::-1]
        labels = [f"{count} or more" for count in rows[field]]
    else:
        field, rows = unit, bands.drop_duplicates(unit)
        labels = [layers.span_of(row) for _, row in rows.iterrows()]
    values = [f"{value:.15g}" for value in rows[field]]
    return _style(
        "fill", field, list(zip(values, labels, layers.band_colours(len(rows)), strict=True))
    )


def _style(shape: str, field: str, kinds: _Kinds, labelled_by: str | None = None) -> str:
    """The first of the `kinds` is drawn last."""
    root = Element("qgis", version="3.22.0", labelsEnabled=str(int(bool(labelled_by))))
    renderer = SubElement(
        root, "renderer-v2", type="categorizedSymbol", attr=field, symbollevels="1"
    )
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for i, (value, label, colour) in enumerate(kinds):
        SubElement(
            categories, "category", value=str(value), label=label, symbol=str(i), render="true"
        )
        rgba = ",".join(str(round(255 * part)) for part in (*to_rgb(colour), 1))
        looks = (
            {"line_color": rgba, "line_width": "0.4"}
            if shape == "line"
            else {
                "color": rgba,
                "outline_color": "255,255,255,255",
                "outline_width": "0.1",
                "size": "3",
            }
        )
        drawn = {"class": f"Simple{shape.title()}", "enabled": "1", "pass": str(len(kinds) - i)}
        layer = SubElement(
            SubElement(symbols, "symbol", name=str(i), type=shape, alpha="1"), "layer", drawn
        )
        options = SubElement(layer, "Option", type="Map")
        for name, look in looks.items():
            SubElement(options, "Option", name=name, value=look, type="QString")
    if labelled_by:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        text = SubElement(
            settings,
            "text-style",
            fieldName=labelled_by,
            fontSize="9",
            textColor="28,37,48,255",
            textOpacity="1",
        )
        SubElement(
            text,
            "text-buffer",
            bufferDraw="1",
            bufferSize="1",
            bufferColor="255,255,255,255",
            bufferOpacity="1",
        )
        SubElement(settings, "placement", placement="0", dist="2")
        SubElement(settings, "rendering", drawLabels="1")
    if shape == "fill":
        SubElement(root, "layerOpacity").text = "0.8"
    return tostring(root, "unicode")
