"""Which encoding a text file is in."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from georoute.errors import InputError, note
from georoute.inputs.advice import Advice
from georoute.inputs.roles.words import known_letters

_BLOCK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850")  # the first wins a tie
_ACCENTED = "áàâãäçéèêíñóôõöúüßÁÉÍÓÚÄÖÜÑÇ"
_RARER = "åæøëîïìòùûÅÆØÀÂÃÈÊÔÕºª°’–—“”«»€£²\xa0"
_OTHERS = ("cp949", "cp932", "gb18030", "cp950", "euc_jp", "cp1251", "koi8_r", "cp866", "cp1253")
_ENOUGH_BYTES = 200  # beyond ASCII, for the detector to be believed on its own
_CONFIDENT = 0.3
_MOST_CELLS = 2000


class Encoding(NamedTuple):
    name: str
    sure: bool = True

    def note_if_unsure(self, source: str, advice: Advice) -> None:
        if not self.sure:
            note(
                f"{source} is not Unicode, and its text does not prove an encoding. It "
                f"was read as {self.name}. If its names look garbled, name another: "
                + advice.spell({"encoding": "NAME"})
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


def detect_encoding(path: Path, source: str) -> Encoding:
    """UTF-8, -16 or -32 if the whole file is that, and otherwise the likeliest code page."""
    with path.open("rb") as stream:
        head = stream.read(_BLOCK)
    encoding = unicode_encoding(head[:200])
    if encoding == "utf-8-sig" and b"\0" in head.rstrip(b"\0"):
        raise InputError(f"{source} is not a text file. Save it as plain UTF-8 text.")
    if (block := _undecodable(path, encoding)) is None:
        return Encoding(encoding)
    if encoding != "utf-8-sig":
        raise InputError(f"{source} is damaged {encoding} text. Save it again.")
    as_utf8 = re.sub(r"[\x00-\x7f]+", "", block.decode(errors="replace"))
    if len(as_utf8) > 3 * as_utf8.count("\ufffd"):
        raise InputError(
            f"{source} is UTF-8 text with bytes of another encoding among it. Open it, correct "
            "what shows as \ufffd, and save it as UTF-8."
        )
    return _code_page(block)


def encoding_of_cells(cells: list[bytes]) -> Encoding:
    """For cells of a fixed width, whose last letter may be cut short."""
    decoder = codecs.getincrementaldecoder("utf-8")
    try:
        is_utf8 = not "".join(decoder().decode(cell) for cell in cells).isascii()
    except UnicodeError:
        is_utf8 = False
    return Encoding("utf-8") if is_utf8 else _code_page(b"\n".join([*cells, b""]))


def check_encoding(path: Path, source: str, name: str) -> Encoding:
    """The encoding that a user named, once the file is known to be in it."""
    try:
        b"x".decode(name, "ignore")
    except (LookupError, ValueError):
        raise InputError(
            f"The encoding {name!r} is not known. Write a name such as utf-8, cp1252 or cp949."
        ) from None
    codec = codecs.lookup(name).name
    if _undecodable(path, codec) is not None:
        likely = detect_encoding(path, source).name.removesuffix("-sig")
        raise InputError(f"{source} is not text in the encoding {name}. It looks like {likely}.")
    return Encoding("utf-8-sig" if codec == "utf-8" else codec)


def _undecodable(path: Path, encoding: str) -> bytes | None:
    """The first block of the file that is not in `encoding`."""
    decoder, block = codecs.getincrementaldecoder(encoding)(), b""
    with path.open("rb") as stream:
        try:
            while following := stream.read(_BLOCK):
                decoder.decode(block := following)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return block
    return None


def _code_page(block: bytes) -> Encoding:
    """Judged on the cells that go beyond ASCII, since digits would drown them."""
    parts = re.split(rb'[\r\n\t,;"]+', block)
    cells = [cell for cell in dict.fromkeys(parts[:-1] or parts) if not cell.isascii()]
    text = b"\n".join(cells[:_MOST_CELLS]) or parts[-1]
    high = text.translate(None, bytes(range(128)))

    def count(letters: str, page: str) -> int:
        return sum(map(high.decode(page, "ignore").count, letters))

    # In Western text the bytes above ASCII are usual accents, which seldom follow one another.
    western = max(_WESTERN, key=lambda page: 2 * count(_ACCENTED, page) + count(_RARER, page))
    if count(_RARER + _ACCENTED, "cp1252") == len(high) and western != "cp1252":
        western = "cp1252" if count(_ACCENTED, western) < len(high) else western
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", text)))
    if count(_ACCENTED + _RARER, western) >= 0.9 * len(high) and 2 * in_runs <= len(high):
        return Encoding(western)

    import chardet

    guess = chardet.detect(text)
    detected = guess["encoding"] or western
    # The detector needs more text than a header has. Known words in the first cells outweigh it.
    known = {page: _known(cells[:40], page) for page in (detected, *_OTHERS)}
    best = max(known, key=known.__getitem__)
    if known[best] >= 4:
        return Encoding(codecs.lookup(best).name)
    sure = len(high) >= _ENOUGH_BYTES and guess["confidence"] >= _CONFIDENT
    return Encoding(codecs.lookup(detected).name, sure)


def _known(cells: list[bytes], page: str) -> int:
    try:
        return known_letters([cell.decode(page) for cell in cells])
    except UnicodeError:
        return 0
