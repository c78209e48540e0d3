"""SIMD lanes for kernels: 32 float32 values side by side, one for each source.

They are written as portable LLVM vectors, which become AVX, AVX-512 or NEON instructions. Numba's
own vectoriser cannot keep a whole row in registers across a loop, nor transpose.

Costs are float32 seconds, or complex64 with the seconds as the real part and the metres as the
imaginary one. A table has the type of its costs, and each row holds 32 seconds and then any metres.
A table for fewer sources has one dimension, and each item is a NARROW_ROW.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic, models, register_model

from georoute.arrays import Floats

LANES, FEW_LANES = 32, 16
NARROW_ROW = np.dtype([("seconds", np.float32, FEW_LANES)])
TILE = 8
# Times that are this many float32 steps apart may be equal but for the rounding of their ends.
TIED_STEPS = 4
SAME_M = 0.005  # equally fast ways whose lengths differ by no more need no choosing between

_ROW = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(ir.IntType(32), LANES)
_TILE_ROW = ir.VectorType(ir.FloatType(), TILE)
# The rounds of a transposition, each of single AVX instructions: how far apart the two rows are,
# which of their 16 values the upper one takes, and how much further on those of the lower one are.
_ZIP = [0, 8, 1, 9, 4, 12, 5, 13]
_SHUFFLES = (4, [0, 1, 2, 3, 8, 9, 10, 11], 4), (2, _ZIP, 2), (1, _ZIP, 2)

# What an intrinsic gives Numba: its signature, and the function that writes its instructions.
_Build = Callable[[BaseContext, ir.IRBuilder, Signature, Sequence[ir.Value]], ir.Value | None]
_Intrinsic = tuple[Signature, _Build]


def aligned_table(rows: int, width: int) -> Floats:
    """Rows that start on cache lines."""
    memory = np.empty(rows * width + LANES, np.float32)
    skip = -memory.ctypes.data % (4 * LANES) // 4
    return memory[skip : skip + rows * width].reshape(rows, width)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, planes: int, width: int) -> None:
        super().__init__(f"georoute.lanes{planes}x{width}")
        self.planes, self.width = planes, width

    @property
    def row(self) -> ir.VectorType:
        return ir.VectorType(ir.FloatType(), self.width)


register_model(_Lanes)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.ArrayType(kind.row, kind.planes))
)


def _lanes_of(table: types.Array) -> _Lanes:
    return _Lanes(
        2 if table.dtype == types.complex64 else 1, LANES if table.ndim == 2 else FEW_LANES
    )


def _indices(values: list[int]) -> ir.Constant:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def _splat(builder: ir.IRBuilder, value: ir.Value, lanes: _Lanes) -> ir.Value:
    vector = builder.insert_element(ir.Constant(lanes.row, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, _indices([0] * lanes.width))


def _address(
    context: BaseContext,
    builder: ir.IRBuilder,
    kind: types.Array,
    array: ir.Value,
    index: list[ir.Value],
    vector: ir.Type,
) -> ir.Value:
    view = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, view, index)
    return builder.bitcast(pointer, vector.as_pointer())


def _planes(
    context: BaseContext, builder: ir.IRBuilder, table: types.Array, args: Sequence[ir.Value]
) -> list[ir.Value]:
    """Where the seconds of a row are, and any metres. `args` begin with the table and the row."""
    lanes, index = _lanes_of(table), [args[1], cgutils.intp_t(0)][: table.ndim]
    first = _address(context, builder, table, args[0], index, lanes.row)
    return [builder.gep(first, [cgutils.intp_t(i)]) for i in range(lanes.planes)]


def _start_in(typing: Context, table: types.Array, lane: types.Type) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        lanes = _lanes_of(table)
        chosen, width = _splat(builder, builder.sitofp(args[1], ir.FloatType()), lanes), lanes.width
        is_chosen = builder.fcmp_ordered("==", chosen, lanes.row([float(i) for i in range(width)]))
        row = builder.select(is_chosen, lanes.row([0.0] * width), lanes.row([math.inf] * width))
        return cgutils.pack_array(builder, [row] * lanes.planes)

    return _lanes_of(table)(table, types.intp), build


def _load_row(typing: Context, table: types.Array, row: types.Type) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        planes = _planes(context, builder, table, args)
        return cgutils.pack_array(builder, [builder.load(plane, align=4) for plane in planes])

    return _lanes_of(table)(table, types.intp), build


def _store_row(typing: Context, table: types.Array, row: types.Type, values: _Lanes) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        for i, plane in enumerate(_planes(context, builder, table, args)):
            builder.store(builder.extract_value(args[2], i), plane, align=4)

    return types.void(table, types.intp, values), build


def _relax(typing: Context, best: _Lanes, before: _Lanes, cost: types.Type) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> ir.Value:
        held, earlier = (cgutils.unpack_tuple(builder, row, best.planes) for row in args[:2])
        steps = [args[2]] if best.planes == 1 else cgutils.unpack_tuple(builder, args[2], 2)
        new = [
            builder.fadd(a, _splat(builder, b, best)) for a, b in zip(earlier, steps, strict=True)
        ]
        sooner = builder.fcmp_ordered("<", new[0], held[0])
        kept = [builder.select(sooner, a, b) for a, b in zip(new, held, strict=True)]
        if best.planes == 2:
            kept[1] = _unless_tied(builder, kept[1], new, held)
        return cgutils.pack_array(builder, kept)

    return best(best, before, cost), build


def _unless_tied(
    builder: ir.IRBuilder, metres: ir.Value, one: list[ir.Value], other: list[ir.Value]
) -> ir.Value:
    """`metres`, or NaN where the two are as fast as each other and not known to be as long."""
    steps = builder.sub(builder.bitcast(one[0], _BITS), builder.bitcast(other[0], _BITS))
    shifted = builder.add(steps, _BITS([TIED_STEPS] * LANES))
    as_fast = builder.icmp_unsigned("<=", shifted, _BITS([2 * TIED_STEPS] * LANES))
    signed = builder.bitcast(builder.fsub(one[1], other[1]), _BITS)
    apart = builder.bitcast(builder.and_(signed, _BITS([0x7FFFFFFF] * LANES)), _ROW)
    differ = builder.fcmp_unordered(">", apart, _ROW([SAME_M] * LANES))
    all_ones = builder.sext(builder.and_(as_fast, differ), _BITS)  # which is a NaN
    return builder.bitcast(builder.or_(builder.bitcast(metres, _BITS), all_ones), _ROW)


def _transpose_tile(
    typing: Context,
    table: types.Array,
    rows: types.Array,
    column: types.Type,
    lane: types.Type,
    out: types.Array,
) -> _Intrinsic:
    def build(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, args: Sequence[ir.Value]
    ) -> None:
        table_value, rows_value, first_column, first_lane, out_value = args
        tile = []
        for i in range(TILE):
            at = [builder.add(first_column, cgutils.intp_t(i))]
            row = builder.load(_address(context, builder, rows, rows_value, at, ir.IntType(32)))
            index = [builder.sext(row, cgutils.intp_t), first_lane]
            tile.append(
                builder.load(
                    _address(context, builder, table, table_value, index, _TILE_ROW), align=4
                )
            )
        for apart, upper, shift in _SHUFFLES:
            for i in (i for i in range(TILE) if not i & apart):
                pair = tile[i], tile[i + apart]
                tile[i] = builder.shuffle_vector(*pair, _indices(upper))
                tile[i + apart] = builder.shuffle_vector(
                    *pair, _indices([j + shift for j in upper])
                )
        for i, values in enumerate(tile):
            index = [builder.add(first_lane, cgutils.intp_t(i)), first_column]
            builder.store(
                values, _address(context, builder, out, out_value, index, _TILE_ROW), align=4
            )

    return types.void(table, rows, types.intp, types.intp, out), build


start_in = intrinsic(_start_in)
"""`start_in(table, lane)`: a row for that table with 0 in one lane, and infinity in the others."""

load = intrinsic(_load_row)
"""`load(table, row)`, with all its lanes."""

store = intrinsic(_store_row)
"""`store(table, row, values)`."""

relax = intrinsic(_relax)
"""`relax(best, before, cost)`: the sooner of `best` and `before + cost` in every lane.

Metres go with their seconds. They become NaN where the choice between two lengths is a tie.
"""

transpose_tile = intrinsic(_transpose_tile)
"""`transpose_tile(table, rows, column, lane, out)`, with float32 `table` and int32 `rows`.

Sets `out[lane + i, column + j] = table[rows[column + j], lane + i]` for i and j below TILE.
"""
