"""What the words in a column's name mean. The words are in `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

_STEM = 5  # a word this long is told inside another
_LONGEST_PHRASE = 3  # words
_LONGEST_NAME = 120  # characters; beyond this a cell is prose
_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"  # Thai, kana, Han, Hangul
_TOKEN = re.compile(rf"[{_UNSPACED}]+|\d+|(?:(?![{_UNSPACED}])[^\W\d_])+")
_NEMSIS_CODE = re.compile(r"(?<![a-z])(e[a-z]{4,})[._ -]?(\d\d)(?!\d)", re.IGNORECASE)
_STROKED = str.maketrans("łøđı", "lodi")


@dataclass(frozen=True)
class Name:
    """A name's words, in order. One that is not in the vocabulary has no meanings."""

    words: tuple[str, ...]
    meanings: tuple[frozenset[str], ...]

    def says(self, *meanings: str) -> bool:
        """Whether some word has one of these meanings."""
        return any(not senses.isdisjoint(meanings) for senses in self.meanings)

    def besides(self, *meanings: str) -> tuple[str, ...]:
        """The words that mean none of these, and are not just filling."""
        return tuple(
            word
            for word, senses in zip(self.words, self.meanings, strict=True)
            if senses.isdisjoint((*meanings, "filler"))
        )

    def position(self, meaning: str) -> int:
        """Of the first word that has this meaning, which the name must say."""
        return next(i for i, senses in enumerate(self.meanings) if meaning in senses)


@lru_cache(maxsize=4096)
def name_of(column: Hashable) -> Name:
    """The words of "CallDateandTime", "fecha_llamada", "Alarmierungszeit" or "현장도착시각"."""
    known, tokens = _vocabulary(), _tokens(_in_words(str(column)[:_LONGEST_NAME]))
    words: list[str] = []
    while tokens:
        phrases = range(min(_LONGEST_PHRASE, len(tokens)), 0, -1)
        length = next((n for n in phrases if "".join(tokens[:n]) in known), 0)
        words += ["".join(tokens[:length])] if length else _compound(tokens[0])
        tokens = tokens[length or 1 :]
    return Name(tuple(words), tuple(known.get(word, frozenset()) for word in words))


def known_letters(texts: Iterable[str]) -> int:
    """How many letters beyond ASCII lie in known words. A wrong encoding spells next to none."""
    names = (name_of(text) for text in texts)
    return sum(
        len(word)
        for name in names
        for word, meanings in zip(name.words, name.meanings, strict=True)
        if meanings and len(word) > 1 and not word.isascii()
    )


def _in_words(name: str) -> str:
    """What a NEMSIS code in the name stands for."""
    if not (code := _NEMSIS_CODE.search(name)) or code[1].lower() not in _nemsis():
        return name
    return _nemsis()[code[1].lower()].get(code[2], "aside")


@cache
def _nemsis() -> dict[str, dict[str, str]]:
    text = Path(__file__).with_name("nemsis.toml").read_text("utf-8")
    return {section.lower(): names for section, names in tomllib.loads(text).items()}


@cache
def _vocabulary() -> dict[str, frozenset[str]]:
    meanings = defaultdict(set)
    text = Path(__file__).with_name("vocabulary.toml").read_text("utf-8")
    for meaning, words in tomllib.loads(text).items():
        for word in words.split():
            meanings[_folded(word)].add(meaning)
    return {word: frozenset(senses) for word, senses in meanings.items()}


def _folded(text: str) -> str:
    """In lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text).casefold().translate(_STROKED)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _tokens(text: str) -> list[str]:
    text = text.replace("#", " no ")
    spaced = [
        f" {letter}" if letter.isupper() and (before.islower() or after.islower()) else letter
        for before, letter, after in zip(f" {text}", text, f"{text[1:]} ", strict=False)
    ]
    return _TOKEN.findall(_folded("".join(spaced)))


@lru_cache(maxsize=4096)
def _compound(token: str) -> list[str]:
    """Words that were written as one: all known, or else the known stems and what lies between."""
    if whole := _cover(token):
        return whole
    known, unspaced = _vocabulary(), re.match(f"[{_UNSPACED}]", token)
    spans = [(i, i + n) for n in range(len(token), 0, -1) for i in range(len(token) - n + 1)]
    for start, end in spans:
        at_an_end = start == 0 or end == len(token)
        shortest = (1 if end == len(token) else 2) if unspaced else _STEM - at_an_end
        if end - start >= shortest and token[start:end] in known:
            before, after = token[:start], token[end:]
            is_ending = len(after) <= 3 and not unspaced and not (after[1:] and after in known)
            return [
                *(_compound(before) if before else []),
                token[start:end],
                *(_compound(after) if after and not is_ending else []),
            ]
    return [token]


def _cover(token: str) -> list[str] | None:
    """The fewest known words that spell all of `token`."""
    known = _vocabulary()
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(token) + 1):
        options = [
            [*words, token[start:end]]
            for start, words in best.items()
            if token[start:end] in known and _may_join(token[start:end])
        ]
        if options:
            best[end] = min(options, key=len)
    words = best.get(len(token))
    # Scraps of two letters spell too much by chance.
    return words if words and (not token.isascii() or max(map(len, words)) > 2) else None


def _may_join(word: str) -> bool:
    return len(word) > 1 or word in "xy" or not word.isascii()
