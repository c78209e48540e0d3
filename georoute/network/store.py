"""The saved-city file: a JSON header and aligned arrays that are opened by memory map.

Layout: 8 magic bytes; format version (uint32), CRC-32 of the rest (uint32), header length and
file length (uint64), all little-endian; the header; then each array at a multiple of 64 bytes.
"""

import json
import mmap
import os
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from georoute.errors import CityFileError
from georoute.files import PathLike, existing_file, replacing

FORMAT_VERSION = 1
_MAGIC = b"GEOROUTE"
_PREFIX = struct.Struct("<8sIIQQ")
_ALIGN = 64
_CURE = "Build it again with `georoute build`."


def is_city_file(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_MAGIC)) == _MAGIC


def write_store(path: PathLike, contents: Mapping[str, Any]) -> None:
    """Save named arrays and JSON values."""
    arrays = {k: np.ascontiguousarray(v) for k, v in contents.items() if isinstance(v, np.ndarray)}
    layout, offset = {}, 0
    for name, array in arrays.items():
        layout[name] = {"dtype": array.dtype.str, "shape": array.shape, "offset": offset}
        offset += _padded(array.nbytes)
    values = {name: value for name, value in contents.items() if name not in arrays}
    header = json.dumps({"values": values, "arrays": layout}).encode()
    with replacing(path) as partial, partial.open("wb") as out:
        out.write(bytes(_PREFIX.size))  # the magic goes in last: an unfinished file is no city
        checksum = 0
        for block in [
            memoryview(header),
            *(a.reshape(-1).view("u1").data for a in arrays.values()),
        ]:
            padding = bytes(-(out.tell() + len(block)) % _ALIGN)
            out.write(block)
            out.write(padding)
            checksum = zlib.crc32(padding, zlib.crc32(block, checksum))
        size = out.tell()
        out.seek(0)
        out.write(_PREFIX.pack(_MAGIC, FORMAT_VERSION, checksum, len(header), size))
        out.flush()
        os.fsync(out.fileno())


def read_store(path: PathLike) -> dict[str, Any]:
    """What `write_store` saved. Processes that open one file share its memory."""
    file = existing_file(path, "city")
    if not is_city_file(file):
        raise CityFileError(
            f"{file} is not a saved georoute city, or its start is damaged. "
            "To make one from a map, use `georoute build`."
        )
    with file.open("rb") as stream:
        # Copy-on-write keeps the file safe, and spares compiling kernels for read-only arrays.
        data = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    if len(data) < _PREFIX.size:
        raise CityFileError(f"{file} is truncated. {_CURE}")
    _, version, checksum, header_size, size = _PREFIX.unpack_from(data)
    if version > FORMAT_VERSION:
        raise CityFileError(
            f"{file} has city format {version}, from a newer georoute; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade georoute, or build the city again."
        )
    if len(data) < size:
        raise CityFileError(f"{file} is truncated: {len(data):,} of {size:,} bytes. {_CURE}")
    damaged = CityFileError(f"{file} is damaged: it does not match its checksum. {_CURE}")
    if version < 1 or len(data) > size or zlib.crc32(memoryview(data)[_PREFIX.size :]) != checksum:
        raise damaged
    try:
        header = json.loads(data[_PREFIX.size : _PREFIX.size + header_size])
    except ValueError:
        raise damaged from None
    base = _padded(_PREFIX.size + header_size)
    arrays = {
        name: np.ndarray(spec["shape"], spec["dtype"], data, base + spec["offset"])
        for name, spec in header["arrays"].items()
    }
    return {**header["values"], **arrays}


def _padded(size: int) -> int:
    return size + -size % _ALIGN
