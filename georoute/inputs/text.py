"""Text as people save it, and text that is safe to hand to a spreadsheet."""

import codecs
from pathlib import Path

from georoute.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(head: bytes) -> str:
    """The Unicode encoding that the first bytes of a file point to."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: Latin letters and digits have a zero in every second byte.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset:200:2].count(0) > 0.4 * len(head[:200]):
            return encoding
    return "utf-8-sig"


def read_text(path: Path) -> str:
    """Decode a file as UTF-8, -16 or -32, or failing that as the Western Windows code page."""
    data = path.read_bytes()
    try:
        text = data.decode(unicode_encoding(data[:200]))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save it as plain UTF-8 text.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def spreadsheet_text(text: str) -> str:
    """`text`, with a leading apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
