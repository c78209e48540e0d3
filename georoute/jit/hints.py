"""Single instructions, and hints to the compiler and the processor that change no result."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

_Intrinsic = tuple[Signature, Callable[..., ir.Value | None]]
_WORD = ir.IntType(32)
_PREFETCH = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _WORD, _WORD, _WORD])
_TO_READ_AND_KEEP = [_WORD(0), _WORD(3), _WORD(1)]


def _is_short(typing: Context) -> _Intrinsic:
    def build(context: BaseContext, builder: ir.IRBuilder, *_: object) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))

    return types.void(), build


def _fetch(typing: Context, array: types.Array, index: types.Type) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        item = builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])
        prefetch = cgutils.get_or_insert_function(builder.module, _PREFETCH, "llvm.prefetch.p0")
        builder.call(prefetch, [builder.bitcast(item, cgutils.voidptr_t), *_TO_READ_AND_KEEP])

    return types.void(array, types.intp), build


short_loop = intrinsic(_is_short)
"""`short_loop()` keeps the loop that it stands in from being unrolled, and is no instruction.

Choosing among the unrolled forms takes longer than two or three rounds do.
"""

fetch = intrinsic(_fetch)
"""`fetch(array, index)` starts bringing an item into the cache. It may lie beyond the array."""


def _leading_zeros(typing: Context, word: types.Type) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        return builder.ctlz(args[0], ir.IntType(1)(0))

    return word(word), build


leading_zeros = intrinsic(_leading_zeros)
"""`leading_zeros(word)`, as one instruction."""
