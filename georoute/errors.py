"""What georoute raises for a user's mistake. Every message names the cause and the cure."""

from collections.abc import Iterable
from difflib import get_close_matches


class GeorouteError(Exception):
    """Base of every error that a change of input or settings would cure."""


class InputError(GeorouteError, ValueError):
    """A file, table, setting or argument cannot be used."""


class MapError(InputError):
    """A map is unreadable or holds no usable roads."""


class CityFileError(InputError):
    """A saved city is damaged or comes from a newer georoute."""


class DownloadError(GeorouteError):
    """A map could not be downloaded."""


class TooLargeError(GeorouteError):
    """A result would not fit in memory or on disk."""


class PolicyError(GeorouteError):
    """A policy gave an order that cannot be carried out."""


class GeorouteWarning(UserWarning):
    """The result stands, but something in the input deserves a look."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for a misspelt `word`: the closest choice, or else all of them."""
    choices = list(choices)
    close = get_close_matches(word.lower(), choices, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Choose from: {', '.join(choices)}."
