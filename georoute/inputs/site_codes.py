"""The few letters by which a site is marked on a map, taken from its own name or id."""

import re
from collections.abc import Iterator, Sequence
from itertools import count, repeat
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_LONGEST = 4
_NUMBER = re.compile(r"(?<![\w.,])[A-Za-z]{0,2}-?\d{1,4}[A-Za-z]?(?![\w.,]\w|\w)")
_NO_NAME = re.compile(r"[-+\d.]*[, ]+[-+\d.]+|")  # coordinates
_NEW = re.compile(r"New (\d+)\b")  # as siting names what it adds


def site_codes(names: Sequence[str], ids: Sequence[str] | None = None) -> list[str]:
    """All different: "42" for Station 42, else a short id, and else initials.

    A row's number could be taken for another site's own, so it marks only sites that have no names.
    """
    if all(map(_NO_NAME.fullmatch, names)) and not any(ids or ()):
        return [str(number) for number in range(1, len(names) + 1)]
    options = [_options(name, id_) for name, id_ in zip(names, ids or repeat(""), strict=False)]
    codes, taken = [""] * len(names), set[str]()
    while not all(codes):
        for i in (i for i, code in enumerate(codes) if not code):
            if (option := next(options[i])) and option.casefold() not in taken:
                codes[i] = option
                taken.add(option.casefold())
    return codes


def codes_of(sites: "pd.DataFrame") -> list[str]:
    """Of a table that may have the columns `name` and `id`."""
    names = sites["name"].tolist() if "name" in sites else [""] * len(sites)
    return site_codes(names, sites["id"].tolist() if "id" in sites else None)


def _options(name: str, id_: str) -> Iterator[str]:
    """The best first; empty where the site has no such code."""
    name = "" if _NO_NAME.fullmatch(name) else name.strip()
    numbers, new = _NUMBER.findall(name), _NEW.match(name)
    words = re.findall(r"[^\W\d_]+", name)
    yield name if len(name) <= _LONGEST else ""
    yield f"N{new[1]}" if new else numbers[0] if numbers else ""
    yield id_ if len(id_) <= _LONGEST else ""
    initials = "".join(word[0].upper() for word in words[:3])
    stem = initials if len(words) > 1 else "".join(words)[:2].title() or "+"
    yield f"{stem[0]}{numbers[0]}" if numbers and not new else stem
    yield "".join(word[:2].title() for word in words[:2]) if len(words) > 1 else name[:3]
    letters = "abcdefghijklmnopqrstuvwxyz"
    for round_ in count():
        yield from (f"{stem[:2]}-{letter}{round_ or ''}" for letter in letters)
