"""A polygon of up to eight vertices as two vectors, which numba would not make of loops so short.

`octets` has 16 numbers for each polygon: eight of x, then eight of y.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from vanhove_tiling.arrays import Floats

OCTET = 8

_WORD = ir.IntType(64)
_FLOATS, _WORDS = ir.VectorType(ir.DoubleType(), OCTET), ir.VectorType(_WORD, OCTET)


def _address(context: Any, builder: Any, kind: Any, place: Any, half: int) -> Any:
    array, row = place
    data = context.make_array(kind)(context, builder, array).data
    start = builder.add(builder.mul(row, _WORD(2 * OCTET)), _WORD(half * OCTET))
    vector = _FLOATS if kind.dtype == types.float64 else _WORDS
    return builder.bitcast(builder.gep(data, [start]), vector.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), value, _WORD(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), OCTET)(None))


def _picked(builder: Any, values: Any, lanes: Any) -> Any:
    """values[lanes], which LLVM turns into one permutation where the processor has it."""
    picked = _FLOATS(None)
    for i in map(_WORD, range(OCTET)):
        value = builder.extract_element(values, builder.extract_element(lanes, i))
        picked = builder.insert_element(picked, value, i)
    return picked


def _heights(context: Any, builder: Any, kind: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """The addresses of x and y, their values, and a·x + b·y − c."""
    places = [_address(context, builder, kind, arguments[:2], half) for half in range(2)]
    x, y = (builder.load(place, align=8, typ=_FLOATS) for place in places)
    a, b, c = (_repeated(builder, value) for value in arguments[2:5])
    return places, (x, y), builder.fsub(builder.fadd(builder.fmul(a, x), builder.fmul(b, y)), c)


def _above(typing_context: Any, octets: Any, row: Any, a: Any, b: Any, c: Any, slack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *_, heights = _heights(context, builder, octets, arguments)
        flags = builder.fcmp_ordered(">", heights, _repeated(builder, arguments[5]))
        return builder.zext(builder.bitcast(flags, ir.IntType(OCTET)), _WORD)

    return types.int64(octets, types.int64, *[types.float64] * 4), generate


def _rebuild(
    typing_context: Any, octets: Any, row: Any, a: Any, b: Any, c: Any, edges: Any, case: Any
) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places, axes, heights = _heights(context, builder, octets, arguments)
        below = builder.fcmp_ordered("<", heights, _FLOATS(None))
        sizes = builder.select(below, builder.fneg(heights), heights)
        rows = (_address(context, builder, edges, arguments[5:], half) for half in range(2))
        ends = [builder.load(each, align=8, typ=_WORDS) for each in rows]
        near, far = (_picked(builder, sizes, end) for end in ends)
        share = builder.fdiv(_FLOATS([1.0] * OCTET), builder.fadd(near, far))
        for place, values in zip(places, axes, strict=True):
            first, second = (_picked(builder, values, end) for end in ends)
            mixed = builder.fadd(builder.fmul(first, far), builder.fmul(second, near))
            kept = builder.icmp_unsigned("==", *ends)
            builder.store(builder.select(kept, first, builder.fmul(mixed, share)), place, align=8)
        return context.get_dummy_value()

    return types.void(octets, types.int64, *[types.float64] * 3, edges, types.int64), generate


#: above(octets, row, a, b, c, slack) has bit i set where a·x[i] + b·y[i] − c > slack.
above: Callable[[Floats, int, float, float, float, float], int] = intrinsic(_above)
#: rebuild(octets, row, a, b, c, edges, case) moves vertex i to where the line a·x + b·y = c meets
#: the edge between the vertices edges[case, :, i], or onto that vertex if both are the same.
rebuild: Callable[[Floats, int, float, float, float, NDArray[np.int64], int], None] = intrinsic(
    _rebuild
)
