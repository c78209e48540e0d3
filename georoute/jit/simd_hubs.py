"""One pass over a hub label for eight places at once, in SIMD lanes."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

WIDTH = 8
_LANES = ir.VectorType(ir.DoubleType(), WIDTH)


def _lowering(
    typing: Context,
    best: types.Array,
    at_hub: types.Array,
    row: types.Array,
    hubs: types.Array,
    seconds: types.Array,
    offset: types.Type,
) -> tuple[Signature, Callable[..., None]]:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        best, at_hub, row, hubs, seconds = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:-1], args[:-1], strict=True)
        )
        result, rows = (
            builder.bitcast(array.data, _LANES.as_pointer()) for array in (best, at_hub)
        )
        least = cgutils.alloca_once_value(builder, builder.load(result, align=8))
        with cgutils.for_range(builder, hubs.nitems) as loop:
            hub, to_hub = (builder.load(builder.gep(a.data, [loop.index])) for a in (hubs, seconds))
            there = builder.gep(rows, [builder.load(builder.gep(row.data, [hub]))])
            to_hub = builder.fadd(args[-1], builder.fpext(to_hub, ir.DoubleType()))
            time = builder.fadd(_in_every_lane(builder, to_hub), builder.load(there, align=8))
            held = builder.load(least)
            builder.store(builder.select(builder.fcmp_ordered("<", held, time), held, time), least)
        builder.store(builder.load(least), result, align=8)

    return types.void(best, at_hub, row, hubs, seconds, types.float64), build


def _in_every_lane(builder: ir.IRBuilder, value: ir.Value) -> ir.Value:
    vector = builder.insert_element(ir.Constant(_LANES, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


lower = intrinsic(_lowering)
"""`lower(best, at_hub, row, hubs, seconds, offset)`, which keeps `best` in vector registers.

For each i, `best = minimum(best, offset + seconds[i] + at_hub[row[hubs[i]]])`.
"""
