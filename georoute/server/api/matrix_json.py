"""Writes a matrix as JSON, in a kernel: that is most of a table's time, and it frees the GIL."""

import numpy as np
import orjson

from georoute.arrays import Floats, Ints
from georoute.jit import kernel, lean

_OPEN, _CLOSE, _COMMA, _POINT, _ZERO = b"[],.0"
_NULL = tuple(b"null")


def matrix_json(values: Floats, factor: float = 1.0) -> orjson.Fragment:
    """Rows of `factor` times the values, to one decimal, with null for infinity.

    The matrix has at least one cell, and none is negative.
    """
    largest = factor * float(np.max(values, where=np.isfinite(values), initial=0))
    width = len(f"{largest + 10:.1f},")
    text = np.empty(values.size * width + 2 * len(values) + 1, np.uint8)
    start = _write(np.ascontiguousarray(values), 10 * factor, text)
    return orjson.Fragment(text[start:].tobytes())


@kernel
def _write(values: Floats, to_tenths: float, text: Ints) -> int:
    """Fill `text` backwards, as digits are found, and return where it starts."""
    at = _put(text, len(text), _CLOSE)
    for row in range(len(values) - 1, -1, -1):
        at = _put(text, at, _CLOSE)
        for column in range(values.shape[1] - 1, -1, -1):
            if values[row, column] < np.inf:
                at = _put_tenths(text, at, int(values[row, column] * to_tenths + 0.5))
            else:
                for letter in _NULL[::-1]:
                    at = _put(text, at, letter)
            at = _put(text, at, _COMMA if column else _OPEN)
        at = _put(text, at, _COMMA if row else _OPEN)
    return at


@lean
def _put_tenths(text: Ints, at: int, tenths: int) -> int:
    left, ten = np.uint64(tenths), np.uint64(10)  # unsigned, which divides quicker
    at = _put(text, _put(text, at, _ZERO + int(left % ten)), _POINT)
    while True:
        left //= ten
        at = _put(text, at, _ZERO + int(left % ten))
        if left < ten:
            return at


@lean
def _put(text: Ints, at: int, character: int) -> int:
    text[np.uint64(at - 1)] = character
    return at - 1
