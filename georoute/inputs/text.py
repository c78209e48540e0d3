"""Text as people save it, and text that is safe to hand to a spreadsheet."""

import re
import unicodedata
from pathlib import Path

from georoute.inputs.tables.encodings import detect_encoding

FORMULA = r"^\s*[=+@-]"
DEFUSED = r"^'(\s*[=+@-])"
NUMBER = r"^\s*[+-]?[0-9]+([.,][0-9]+)*\s*$"


def read_text(path: Path) -> str:
    """A small text file, with Unix line ends."""
    text = path.read_bytes().decode(detect_encoding(path, str(path)).name, errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def plain(name: object) -> str:
    """A name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def spreadsheet_text(text: str) -> str:
    """`text`, with a leading apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if re.match(FORMULA, text) and not re.fullmatch(NUMBER, text) else text
