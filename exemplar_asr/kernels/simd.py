"""The innermost loops of the Lasso and of the convolutions, on vectors of fixed width.

numba's own vectoriser suits long loops; these have a few dozen elements. They are written in
LLVM's generic vector operations, which it lowers to whatever the processor has (AVX2, SSE2, NEON).
Arrays are contiguous, and nothing here checks a bound.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numpy.typing import DTypeLike, NDArray

from exemplar_asr.arrays import Floats

WIDTH = 8  # Rows are padded with zeros to a multiple of this.
# A tile of a matrix product is eight vectors of sums, which leaves AVX2 registers for operands.
TILE_ROWS, TILE_COLUMNS = 4, 2 * WIDTH
# The length to which vectors are scaled before they are rounded to 16 bits. By Cauchy-Schwarz, no
# sum of their products can then overflow 32 bits.
FULL_SCALE = 32000.0

# Callers leave out an intrinsic's first parameter, which numba's annotations do not allow for.
intrinsic: Any = extending.intrinsic
_CACHE_LINE = 64
# A live step uses each weight once, so it would wait for memory if it did not ask so far ahead.
_LINES_AHEAD = 64
_INT32 = ir.IntType(32)
_FAST = ("contract", "reassoc")


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that begin a cache line, so that no vector has to be read from two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def pack_panels(columns: Floats) -> NDArray[np.int16]:
    """Round (columns, inputs), none longer than FULL_SCALE, into the order that tiles read.

    That is (panels, lines, TILE_COLUMNS, 2), where a line holds two inputs of each column.
    """
    count, inputs = columns.shape
    panels, lines = -(-count // TILE_COLUMNS), -(-inputs // 2)
    rounded = np.zeros((panels * TILE_COLUMNS, 2 * lines), np.int16)
    rounded[:count, :inputs] = np.rint(columns)
    packed = aligned_zeros((panels, lines, TILE_COLUMNS, 1), np.int32)
    packed[..., 0] = rounded.view(np.int32).reshape(panels, TILE_COLUMNS, lines).swapaxes(1, 2)
    return packed.view(np.int16)


class _Vectors:
    """An array argument, seen as a run of vectors of `width` elements."""

    def __init__(self, context: Any, builder: Any, kind: Any, value: Any, width: int) -> None:
        self.builder = builder
        self.type = ir.VectorType(context.get_data_type(kind.dtype), width)
        data = context.make_array(kind)(context, builder, value).data
        self.start = builder.bitcast(data, self.type.as_pointer())

    def _address(self, index: Any) -> Any:
        return self.builder.gep(self.start, [_INT32(index) if isinstance(index, int) else index])

    def __getitem__(self, index: Any) -> Any:
        return self.builder.load(self._address(index), align=1)

    def __setitem__(self, index: Any, vector: Any) -> None:
        self.builder.store(vector, self._address(index), align=1)

    def prefetch(self, index: Any) -> None:
        """A hint, which is harmless beyond the array's end."""
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        hint = cgutils.get_or_insert_function(self.builder.module, kind, "llvm.prefetch.p0")
        address = self.builder.bitcast(self._address(index), cgutils.voidptr_t)
        # For reading, into every level of the cache, as data.
        self.builder.call(hint, [address, _INT32(0), _INT32(3), _INT32(1)])


def _pick(builder: Any, vector: Any, places: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, len(places))(list(places)))


def _spread(builder: Any, value: Any) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, 1)(None), value, _INT32(0))
    return _pick(builder, single, [0] * WIDTH)


def _at(builder: Any, index: Any, stride: int, offset: int) -> Any:
    return builder.add(builder.mul(index, index.type(stride)), index.type(offset))


def _each_vector(builder: Any, length: Any) -> Any:
    count = builder.udiv(builder.add(length, length.type(WIDTH - 1)), length.type(WIDTH))
    return cgutils.for_range(builder, count)


@intrinsic
def dot(typing: Any, x: Any, y: Any, length: Any) -> Any:
    """x[:length] @ y[:length], with `length` rounded up to a multiple of WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left = _Vectors(context, builder, x, values[0], WIDTH)
        right = _Vectors(context, builder, y, values[1], WIDTH)
        sums = cgutils.alloca_once_value(builder, left.type(None))
        with _each_vector(builder, values[2]) as loop:
            product = builder.fmul(left[loop.index], right[loop.index], flags=_FAST)
            builder.store(builder.fadd(builder.load(sums), product, flags=_FAST), sums)
        total = builder.load(sums)
        while (half := total.type.count // 2) > 0:
            halves = (_pick(builder, total, range(start, start + half)) for start in (0, half))
            total = builder.fadd(*halves)
        return builder.extract_element(total, _INT32(0))

    return x.dtype(x, y, types.intp), emit


@intrinsic
def add_scaled(typing: Any, y: Any, scale: Any, x: Any, length: Any) -> Any:
    """y[:length] += scale * x[:length], with `length` rounded up to a multiple of WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target = _Vectors(context, builder, y, values[0], WIDTH)
        source = _Vectors(context, builder, x, values[2], WIDTH)
        scales = _spread(builder, values[1])
        with _each_vector(builder, values[3]) as loop:
            product = builder.fmul(scales, source[loop.index], flags=_FAST)
            target[loop.index] = builder.fadd(target[loop.index], product, flags=_FAST)

    return types.void(y, y.dtype, x, types.intp), emit


class _Tile:
    """TILE_ROWS x TILE_COLUMNS int32 sums of int16 products, which stay in registers."""

    def __init__(self, builder: Any) -> None:
        self.builder = builder
        zeros = ir.VectorType(_INT32, WIDTH)(None)
        self._sums = [cgutils.alloca_once_value(builder, zeros) for _ in range(2 * TILE_ROWS)]

    def add(self, pairs: list[Any], panel: _Vectors, line: Any) -> None:
        """Take in two inputs: for each row their values, as one int32, and a line of a panel."""
        builder, wide = self.builder, ir.VectorType(_INT32, 2 * WIDTH)
        halves = [builder.sext(panel[_at(builder, line, 2, half)], wide) for half in (0, 1)]
        for row, pair in enumerate(pairs):
            values = builder.sext(builder.bitcast(_spread(builder, pair), panel.type), wide)
            for half, total in zip(halves, self._sums[2 * row : 2 * row + 2], strict=True):
                # On x86 the multiplication and the first addition are one instruction.
                products = builder.mul(half, values)
                sides = (_pick(builder, products, range(odd, 2 * WIDTH, 2)) for odd in (0, 1))
                builder.store(builder.add(builder.load(total), builder.add(*sides)), total)

    def __iter__(self) -> Iterator[tuple[int, int, Any]]:
        """Row, half of the row, and its vector of sums."""
        for index, total in enumerate(self._sums):
            yield index // 2, index % 2, self.builder.load(total)


@intrinsic
def score_tile(typing: Any, panel: Any, queries: Any, bars: Any, scores: Any, lines: Any) -> Any:
    """Correlate TILE_ROWS queries with the TILE_COLUMNS atoms of a panel.

    `queries` is int16 (lines, TILE_ROWS, 2). Fills int32 `scores` (TILE_ROWS, TILE_COLUMNS), and
    returns a bit for each, in the same order: whether it is above its row's entry in int32 `bars`.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        atoms = _Vectors(context, builder, panel, values[0], 2 * WIDTH)
        pairs = _Vectors(context, builder, queries, values[1], 2)
        limits = _Vectors(context, builder, bars, values[2], 1)
        output = _Vectors(context, builder, scores, values[3], WIDTH)
        tile = _Tile(builder)
        with cgutils.for_range(builder, values[4]) as line:
            rows = (pairs[_at(builder, line.index, TILE_ROWS, row)] for row in range(TILE_ROWS))
            tile.add([builder.bitcast(pair, _INT32) for pair in rows], atoms, line.index)
        bits = ir.IntType(64)(0)
        for row, half, sums in tile:
            output[2 * row + half] = sums
            above = builder.icmp_signed(">", sums, _pick(builder, limits[row], [0] * WIDTH))
            byte = builder.zext(builder.bitcast(above, ir.IntType(WIDTH)), bits.type)
            bits = builder.or_(bits, builder.shl(byte, bits.type(WIDTH * (2 * row + half))))
        return bits

    return types.int64(panel, queries, bars, scores, types.intp), emit


@intrinsic
def convolve_tile(
    typing: Any, panel: Any, source: Any, starts: Any, layout: Any, finish: Any, out: Any
) -> Any:
    """Multiply TILE_ROWS patches of int16 `source` with a panel, and finish them as float32.

    Places in `source` count pairs of values. Patches begin at `starts`, and `layout` is (taps,
    distance between taps, length of a tap). `finish` is (3, TILE_COLUMNS): a sum is multiplied by
    the first, added to the second and raised to the third. `out` is (TILE_ROWS, any columns).
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        weights = _Vectors(context, builder, panel, values[0], 2 * WIDTH)
        pairs = _Vectors(context, builder, source, values[1], 2)
        places = _Vectors(context, builder, starts, values[2], 1)
        firsts = [builder.extract_element(places[row], _INT32(0)) for row in range(TILE_ROWS)]
        taps, distance, length = cgutils.unpack_tuple(builder, values[3])
        tile = _Tile(builder)
        with cgutils.for_range(builder, taps) as tap, cgutils.for_range(builder, length) as along:
            shift = builder.add(builder.mul(tap.index, distance), along.index)
            line = builder.add(builder.mul(tap.index, length), along.index)
            rows = (pairs[builder.add(first, shift)] for first in firsts)
            weights.prefetch(_at(builder, line, 2, 2 * _LINES_AHEAD))
            tile.add([builder.bitcast(pair, _INT32) for pair in rows], weights, line)
        terms = _Vectors(context, builder, finish, values[4], WIDTH)
        output = _Vectors(context, builder, out, values[5], WIDTH)
        strides = context.make_array(out)(context, builder, values[5]).strides
        row_vectors = builder.udiv(builder.extract_value(strides, 0), length.type(4 * WIDTH))
        for row, half, sums in tile:
            scaled = builder.fmul(builder.sitofp(sums, terms.type), terms[half])
            result, floor = builder.fadd(scaled, terms[2 + half]), terms[4 + half]
            below = builder.fcmp_ordered("<", result, floor)
            output[_at(builder, row_vectors, row, half)] = builder.select(below, floor, result)

    return types.void(panel, source, starts, layout, finish, out), emit


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.false_bit)

    return bits(bits), emit


@intrinsic
def floats_at(typing: Any, address: Any, count: Any) -> Any:
    """A view of float32 at an array's `ctypes.data`. numba's `carray` needs reference counts."""
    kind = types.float32[::1]

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view, size = context.make_array(kind)(context, builder), values[1].type(4)
        data = builder.inttoptr(values[0], view.data.type)
        context.populate_array(
            view, data=data, shape=[values[1]], strides=[size], itemsize=size, meminfo=None
        )
        return view._getvalue()

    return kind(types.int64, types.intp), emit
