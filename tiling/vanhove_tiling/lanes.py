"""Thirty-two 64-bit words as one value in numba kernels.

numba vectorises only the innermost loop, and reduces its sums at every exit. Counting wants the
loop over offsets innermost, with pixels held in a register, so the vectors are spelt out here.
LLVM maps them onto whatever the processor has.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

# Several registers' worth, which spreads the cost of loop control over more pixels.
LANES = 32
#: The lanes of a running total: one cache line.
TOTAL_LANES = 8

_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, LANES)
_ZERO = ir.Constant(_VECTOR, [0] * LANES)

Lanes = Any  # exists only inside kernels


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _picks(lanes: Sequence[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))


def _splat(builder: Any, word: Any) -> Any:
    first = builder.insert_element(_ZERO, word, ir.IntType(32)(0))
    return builder.shuffle_vector(first, _ZERO, _picks([0] * LANES))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def _load(typing_context: Any, words: Any, index: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature.args[0], arguments[0], arguments[1], _VECTOR)
        lanes = ir.Constant(_VECTOR, list(range(LANES)))
        wanted = builder.icmp_signed("<", lanes, _splat(builder, arguments[2]))
        alignment = ir.IntType(32)(8)
        return _call(
            builder, f"llvm.masked.load.v{LANES}i64.p0", _VECTOR, address, alignment, wanted, _ZERO
        )

    return _LANES(words, types.int64, types.int64), generate


def _only(typing_context: Any, lanes: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        other = arguments[1] if mask == _LANES else _splat(builder, arguments[1])
        return builder.and_(arguments[0], other)

    return _LANES(lanes, mask), generate


def _joined(typing_context: Any, left: Any, right: Any, shift: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        low, high, by = arguments
        return _call(builder, f"llvm.fshr.v{LANES}i64", _VECTOR, high, low, _splat(builder, by))

    return _LANES(left, right, types.int64), generate


def _ones(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.ctpop.v{LANES}i64", _VECTOR, arguments[0])

    return _LANES(lanes), generate


def _plus(typing_context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.add(*arguments)

    return _LANES(first, second), generate


def _tally(typing_context: Any, totals: Any, slot: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        totals, slot, lanes = arguments
        index = builder.mul(slot, _WORD(TOTAL_LANES))
        row = ir.VectorType(_WORD, TOTAL_LANES)
        address = _address(context, builder, signature.args[0], totals, index, row)
        total = builder.load(address, typ=row, align=8)
        for start in range(0, LANES, TOTAL_LANES):
            part = _picks(range(start, start + TOTAL_LANES))
            total = builder.add(total, builder.shuffle_vector(lanes, _ZERO, part))
        builder.store(total, address, align=8)

    return types.none(totals, types.int64, lanes), generate


def _any_set(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.icmp_unsigned("!=", arguments[0], _ZERO), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(lanes), generate


#: load(words, index, count): words from a flat index; lanes from `count` on are zero.
load: Callable[[Any, int, int], Lanes] = intrinsic(_load)
#: only(lanes, mask): the bits that are also in `mask`, which is lanes or one word for all.
only: Callable[[Lanes, Any], Lanes] = intrinsic(_only)
#: joined(left, right, shift): the 64 bits from bit `shift` of `left` on, continued in `right`.
joined: Callable[[Lanes, Lanes, int], Lanes] = intrinsic(_joined)
#: ones(lanes): the number of bits that are set in each lane.
ones: Callable[[Lanes], Lanes] = intrinsic(_ones)
#: plus(first, second): their sum, lane by lane.
plus: Callable[[Lanes, Lanes], Lanes] = intrinsic(_plus)
#: tally(totals, slot, lanes): add the lanes to row `slot` of `totals`.
tally: Callable[[Any, int, Lanes], None] = intrinsic(_tally)
#: any_set(lanes): whether any bit is set.
any_set: Callable[[Lanes], bool] = intrinsic(_any_set)
