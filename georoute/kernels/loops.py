"""A hint for loops that seldom run more than a few times."""

from collections.abc import Callable

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic


def _is_short(typing: Context) -> tuple[Signature, Callable[..., None]]:
    def build(context: BaseContext, builder: ir.IRBuilder, *_: object) -> None:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind"))

    return types.void(), build


short_loop = intrinsic(_is_short)
"""`short_loop()` keeps the loop that it stands in from being unrolled, and is no instruction.

Choosing among the unrolled forms takes longer than two or three rounds do.
"""
