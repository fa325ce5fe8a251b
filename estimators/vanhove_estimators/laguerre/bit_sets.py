"""Sets of up to 64 places, as the bits of an integer.

Walking over such a set is much faster than packing a list by a test, where the address of each
store waits for the test before it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

BITS = 64

_BYTES = ir.VectorType(ir.IntType(8), BITS)


def _lowest(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.trunc(builder.cttz(arguments[0], ir.IntType(1)(1)), ir.IntType(32))

    return types.uint32(types.int64), generate


def _equal(typing_context: Any, values: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), _BYTES.as_pointer())
        first = builder.insert_element(_BYTES(None), arguments[2], ir.IntType(32)(0))
        repeated = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), BITS)(None))
        same = builder.icmp_unsigned("==", builder.load(address, align=1, typ=_BYTES), repeated)
        return builder.bitcast(same, ir.IntType(BITS))

    return types.int64(values, types.int64, types.uint8), generate


#: The lowest place in a set that is not empty. `bits &= bits - 1` takes it out.
lowest: Callable[[int], int] = intrinsic(_lowest)
#: equal(values, start, value) has bit i set where values[start + i] == value.
equal: Callable[[NDArray[np.uint8], int, int], int] = intrinsic(_equal)
