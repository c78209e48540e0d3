"""The saved-city file: a JSON header and aligned arrays that are opened by memory map.

Layout: 8 magic bytes; format version (uint32), CRC-32 of the rest (uint32), header length and
file length (uint64), all little-endian; the header; then each array at a multiple of 64 bytes.
"""

import json
import mmap
import os
import struct
import sys
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from georoute.errors import CityFileError, InputError
from georoute.files import PathLike, check_writable, existing_file, first_bytes, replacing

FORMAT_VERSION = 3  # older networks lack fields, whose defaults keep their times and demand
_MAGIC = b"GEOROUTE"
_PREFIX = struct.Struct("<8sIIQQ")
_ALIGN = 64
_LARGE_BYTES = 1 << 28
_MAPPING_LOCKS = os.name == "nt"  # there, a file cannot be replaced or deleted while it is mapped
_CURE = "Build it again with `georoute build`."


def is_city_file(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(len(_MAGIC)) == _MAGIC


def check_city_output(path: PathLike) -> Path:
    """Refuse to put a city in the place of another kind of file, such as its own map."""
    target = check_writable(path)
    if target.suffix.lower() != ".city" and first_bytes(target, len(_MAGIC)) not in (b"", _MAGIC):
        raise InputError(
            f"{target} exists and is not a city. Write to another file, such as "
            f"{target.name.partition('.')[0]}.city."
        )
    return target


def write_store(path: PathLike, contents: Mapping[str, object]) -> None:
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


def read_store(path: PathLike) -> dict[str, Any]:
    """What `write_store` saved. Except on Windows, processes share one file's memory."""
    file = existing_file(path, "city")
    if not is_city_file(file):
        raise CityFileError(
            f"{file} is not a saved georoute city, or its start is damaged. "
            "To make one from a map, use `georoute build`."
        )
    data = _loaded(file)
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
    if size > _LARGE_BYTES and sys.platform == "linux":  # only the pages that are used need stay
        data.madvise(mmap.MADV_DONTNEED)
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


def _loaded(file: Path) -> mmap.mmap:
    """The file's bytes, at the start of a page of memory."""
    with file.open("rb") as stream:
        if not _MAPPING_LOCKS:
            # Copy-on-write keeps the file safe, and spares compiling kernels for read-only arrays.
            return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
        data = mmap.mmap(-1, os.fstat(stream.fileno()).st_size)
        stream.readinto(data)
        return data


def _padded(size: int) -> int:
    return size + -size % _ALIGN
