"""Fills the HTML templates. Every value is escaped; data for scripts travels as packed bytes."""

import base64
import gzip
import json
from pathlib import Path

import jinja2

from georoute.files import PathLike, replacing

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def packed(data: object) -> str:
    text = json.dumps(data, separators=(",", ":"))
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def rendered(template: str, **values: object) -> str:
    return _TEMPLATES.get_template(template).render(**values)


def write_page(template: str, path: PathLike, **values: object) -> None:
    page = rendered(template, **values)
    with replacing(path) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
