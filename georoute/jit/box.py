"""Many arrays as one argument, which is passed as a single address.

Numba passes a named tuple as seven or more values for each array in it. That is slow to call with
and slower still to compile.
"""

import hashlib
import operator
import struct
from collections.abc import Iterator, Sequence
from typing import Generic, Self, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.pythonapi import NativeValue, _UnboxContext, unbox
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    Signature,
    infer_getattr,
    infer_global,
)
from numba.extending import lower_builtin, lower_getattr_generic, models, register_model

T = TypeVar("T")

_WORD = ir.IntType(64)
_TYPES: "dict[object, _BoxType]" = {}


class Box(Generic[T]):
    """Holds a named tuple of arrays, numbers, other such tuples, and boxes.

    A kernel reads the fields of `content` by name, and can pass `content` or a tuple in it on to
    its helpers. It must not return an array of the box.
    """

    def __init__(self, content: T) -> None:
        self.content = content
        if (layout := _layout_of(content)) not in _TYPES:  # Numba takes milliseconds to tell
            _TYPES[layout] = _BoxType(numba.typeof(content))
        self._numba_type_ = _TYPES[layout]
        self._words = np.frombuffer(b"".join(_words_of(content)), np.int64).copy()
        self.address = self._words.ctypes.data

    def __reduce__(self) -> tuple[type[Self], tuple[T]]:
        return type(self), (self.content,)


class Boxes(Generic[T]):
    """One or more boxes of one type. A kernel gets the content of each by its index."""

    def __init__(self, boxes: Sequence[Box[T]]) -> None:
        (kind,) = {box._numba_type_ for box in boxes}
        self._boxes, self._numba_type_ = boxes, _BoxesType(kind)
        self._addresses = np.array([box.address for box in boxes], np.uint64)
        self.address = self._addresses.ctypes.data

    def __getitem__(self, index: int) -> T:
        return self._boxes[index].content


def _layout_of(value: object) -> object:
    """Equal for values to which Numba gives one type."""
    if isinstance(value, tuple):
        return type(value), *map(_layout_of, value)
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    return value._numba_type_ if isinstance(value, Box | Boxes) else type(value)


def _words_of(value: object) -> Iterator[bytes]:
    """An array is its address, shape and strides. A number is at the start of its word."""
    if isinstance(value, tuple):
        for member in value:
            yield from _words_of(member)
    elif isinstance(value, np.ndarray):
        yield struct.pack(f"Q{2 * value.ndim}q", value.ctypes.data, *value.shape, *value.strides)
    elif isinstance(value, Box | Boxes):
        yield struct.pack("Q", value.address)
    else:
        yield np.array(value).tobytes().ljust(8, b"\0")


def _size_of(kind: types.Type) -> int:
    """In words."""
    if isinstance(kind, types.BaseTuple):
        return sum(map(_size_of, kind))
    return 1 + 2 * int(kind.ndim) if isinstance(kind, types.Array) else 1


class _BoxType(types.Type):  # type: ignore[misc]
    """Of a box, of its content, and of each named tuple in that."""

    def __init__(self, content: types.BaseNamedTuple) -> None:
        layout = hashlib.sha256(str(content).encode()).hexdigest()[:12]  # names end up in symbols
        super().__init__(f"Box({content.instance_class.__name__} {layout})")
        self.content = content

    @property
    def key(self) -> types.BaseNamedTuple:
        return self.content

    def __hash__(self) -> int:
        return hash(self.name)  # which is quicker than going through all its members

    def field_type(self, name: str) -> types.Type | None:
        if name not in self.content.fields:
            return self if name == "content" else None
        kind = self.content[self.content.fields.index(name)]
        return _BoxType(kind) if isinstance(kind, types.BaseNamedTuple) else kind


class _BoxesType(types.Type):  # type: ignore[misc]
    def __init__(self, content: _BoxType) -> None:
        super().__init__(f"Boxes({content})")
        self.content = content

    @property
    def key(self) -> _BoxType:
        return self.content


for _kind in (_BoxType, _BoxesType):
    register_model(_kind)(
        lambda manager, kind: models.PrimitiveModel(manager, kind, _WORD.as_pointer())
    )


class _Items(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Sequence[types.Type], kws: object) -> Signature | None:
        boxes, _ = args
        return boxes.content(boxes, types.intp) if isinstance(boxes, _BoxesType) else None


def _item(
    context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
) -> ir.Value:
    return builder.inttoptr(builder.load(builder.gep(args[0], [args[1]])), _WORD.as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _BoxType

    def generic_resolve(self, box: _BoxType, name: str) -> types.Type | None:
        return box.field_type(name)


def _unbox(box: _BoxType, value: ir.Value, c: _UnboxContext) -> NativeValue:
    number = c.pyapi.object_getattr_string(value, "address")
    address = c.builder.bitcast(c.pyapi.long_as_voidptr(number), _WORD.as_pointer())
    c.pyapi.decref(number)
    return NativeValue(address, is_error=c.pyapi.c_api_error())


def _field(
    context: BaseContext, builder: ir.IRBuilder, box: _BoxType, words: ir.Value, name: str
) -> ir.Value:
    if name not in box.content.fields:
        return words
    index = box.content.fields.index(name)
    kind, first = box.content[index], sum(map(_size_of, box.content.types[:index]))

    def read(word: int, held: ir.Type = _WORD) -> ir.Value:
        at = builder.bitcast(builder.gep(words, [_WORD(first + word)]), held.as_pointer())
        value = builder.load(at)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(kind, types.BaseNamedTuple):
        return builder.gep(words, [_WORD(first)])
    if not isinstance(kind, types.Array):
        model = context.data_model_manager[kind]
        return model.from_data(builder, read(0, model.get_data_type()))
    item = context.get_data_type(kind.dtype)
    sizes = [read(1 + i) for i in range(2 * kind.ndim)]
    members = {
        "nitems": _product(builder, sizes[: kind.ndim]),
        "itemsize": _WORD(context.get_abi_sizeof(item)),
        "data": read(0, item.as_pointer()),
        "shape": cgutils.pack_array(builder, sizes[: kind.ndim]),
        "strides": cgutils.pack_array(builder, sizes[kind.ndim :]),
    }
    model = context.data_model_manager[kind]
    array = model.get_value_type()(None)  # with no owner, so no references to it are counted
    for member, value in members.items():
        array = model.set(builder, array, value, member)
    return array


def _product(builder: ir.IRBuilder, factors: Sequence[ir.Value]) -> ir.Value:
    first, *rest = factors
    return builder.mul(first, _product(builder, rest)) if rest else first


infer_getattr(_Fields)
infer_global(operator.getitem)(_Items)
lower_builtin(operator.getitem, _BoxesType, types.intp)(_item)
unbox(_BoxType)(_unbox)
lower_getattr_generic(_BoxType)(_field)
