"""Text as people save it, and text that is safe to hand to a spreadsheet."""

import codecs
import re
import unicodedata
from pathlib import Path

from georoute.errors import InputError, note

FORMULA = r"^\s*[=+@-]"
NUMBER = r"^\s*[+-]?[0-9]+([.,][0-9]+)*\s*$"
_BLOCK = 1 << 22
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")  # the first wins a tie
_ACCENTED = "áàâãäçéèêíñóôõöúüßÁÉÍÓÚÄÖÜÑÇ"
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


def file_encoding(path: Path) -> str:
    """UTF-8, -16 or -32 if the whole file is that, and otherwise a Western code page."""
    with path.open("rb") as stream:
        block = stream.read(_BLOCK)
        encoding = unicode_encoding(block[:200])
        if encoding == "utf-8-sig" and b"\0" in block.rstrip(b"\0"):
            raise InputError(f"{path} is not a text file. Save it as plain UTF-8 text.")
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            while following := stream.read(_BLOCK):
                decoder.decode(block)
                block = following
            decoder.decode(block, final=True)
        except UnicodeDecodeError:
            if encoding != "utf-8-sig":
                raise InputError(f"{path} is damaged {encoding} text. Save it again.") from None
            return _code_page(path, block)
    return encoding


def _code_page(path: Path, block: bytes) -> str:
    """The code page in which the bytes above ASCII make the most usual accented letters."""
    as_utf8 = re.sub(r"[\x00-\x7f]+", "", block.decode(errors="replace"))
    if len(as_utf8) > 3 * as_utf8.count("\ufffd"):
        raise InputError(
            f"{path} is UTF-8 text with bytes of another encoding among it. Open it, correct what "
            "shows as \ufffd, and save it as UTF-8."
        )
    high = block.translate(None, bytes(range(128)))
    page = max(_CODE_PAGES, key=lambda page: sum(map(high.decode(page, "ignore").count, _ACCENTED)))
    # In Western text, accented letters seldom follow one another.
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", block))) > len(high):
        note(
            f"{path} is neither Unicode nor in a Western code page, so its names will be garbled. "
            "Numbers and times are not affected. To keep the names, save it as UTF-8."
        )
    return page


def read_text(path: Path) -> str:
    """A small text file, with Unix line ends."""
    text = path.read_bytes().decode(file_encoding(path), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")


def plain(name: object) -> str:
    """A name without case, accents, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", str(name)).casefold())


def spreadsheet_text(text: str) -> str:
    """`text`, with a leading apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if re.match(FORMULA, text) and not re.fullmatch(NUMBER, text) else text
