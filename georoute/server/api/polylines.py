"""Google's encoded polylines: latitude first, as differences, five bits to a character."""

import numpy as np

from georoute.arrays import Floats

_FIRST_CHARACTER = 63
_MORE = 32  # the bit that says that the number goes on
_SHIFTS = 5 * np.arange(7)  # enough for 360 degrees with six decimals


def encode(lonlat: Floats, decimals: int) -> str:
    whole = np.rint(lonlat[:, ::-1] * 10.0**decimals).astype(np.int64)
    whole[1:] -= whole[:-1].copy()
    steps = whole.reshape(-1, 1)
    rest = ((steps << 1) ^ (steps >> 63)) >> _SHIFTS  # the sign is the lowest bit
    characters = rest % _MORE + _MORE * (rest >= _MORE) + _FIRST_CHARACTER
    return bytes(characters[(rest > 0) | (_SHIFTS == 0)].astype(np.uint8)).decode()


def decode(text: str, decimals: int) -> Floats:
    """Longitude and latitude. Raises ValueError if the text is no polyline."""
    chunks = np.frombuffer(text.encode("ascii"), np.uint8).astype(np.int64) - _FIRST_CHARACTER
    if not len(chunks) or chunks.min() < 0 or chunks.max() >= 2 * _MORE or chunks[-1] >= _MORE:
        raise ValueError
    ends = np.flatnonzero(chunks < _MORE) + 1
    sizes = np.diff(ends, prepend=0)
    if len(ends) % 2 or sizes.max() > len(_SHIFTS):
        raise ValueError
    starts = ends - sizes
    place = np.arange(len(chunks)) - np.repeat(starts, sizes)
    numbers = np.add.reduceat((chunks % _MORE) << _SHIFTS[place], starts)
    steps = (numbers >> 1) ^ -(numbers & 1)
    return np.ascontiguousarray(steps.reshape(-1, 2).cumsum(axis=0)[:, ::-1] / 10.0**decimals)
