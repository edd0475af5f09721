"""One second-order section on `WIDTH` independent columns at once, in the CPU's vector registers.

numba's own vectoriser keeps a recursion's state in memory and checks for overlap at every sample, which is several
times slower. LLVM maps these vectors onto whatever the CPU has.
"""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

WIDTH = 16
_NARROW, _WIDE = (ir.VectorType(ir.IntType(bits), WIDTH) for bits in (32, 64))


def _generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    def rows(argument: int, vector: Any) -> Any:
        data = context.make_array(signature.args[argument])(context, builder, args[argument]).data
        return builder.bitcast(data, vector.as_pointer())

    def row(start: Any, index: Any) -> Any:
        return builder.gep(start, [ir.IntType(64)(index) if isinstance(index, int) else index])

    def splat(value: Any) -> Any:
        first = builder.insert_element(_WIDE(ir.Undefined), value, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _NARROW([0] * WIDTH))

    def product(a: Any, b: Any) -> Any:
        """Of the signed low words, in the form that x86 has one instruction for."""
        half = _WIDE([32] * WIDTH)
        return builder.mul(*(builder.ashr(builder.shl(factor, half), half) for factor in (a, b)))

    coefficients, state, samples = rows(0, _WIDE), rows(1, _WIDE), rows(2, _NARROW)
    b0, b1, b2, a1, a2 = (builder.load(row(coefficients, i), align=8) for i in range(5))
    frac_bits, one = splat(args[3]), _WIDE([1] * WIDTH)
    fraction = builder.sub(builder.shl(one, frac_bits), one)
    sums = [cgutils.alloca_once_value(builder, builder.load(row(state, i), align=8)) for i in range(2)]
    # Transposed: every sum is exact modulo 2**64, so these are direct form I's bits.
    with cgutils.for_range(builder, args[4]) as loop:
        place = row(samples, loop.index)
        x = builder.sext(builder.load(place, align=4), _WIDE)
        total = builder.add(builder.load(sums[0]), product(b0, x))
        y = builder.lshr(total, frac_bits)
        carried = builder.add(builder.add(builder.load(sums[1]), product(b1, x)), builder.and_(total, fraction))
        builder.store(builder.sub(carried, product(a1, y)), sums[0])
        builder.store(builder.sub(product(b2, x), product(a2, y)), sums[1])
        builder.store(builder.trunc(y, _NARROW), place, align=4)
    for i in range(2):
        builder.store(builder.load(sums[i]), row(state, i), align=8)
    return context.get_dummy_value()


def _section(context: Any, coefficients: Any, state: Any, samples: Any, frac_bits: Any, n: Any) -> Any:
    """Filters `n` rows of `samples` in place. `coefficients` has five rows and `state` two, all `WIDTH` long."""
    wide, narrow = numba.int64[:, ::1], numba.int32[:, ::1]
    return numba.void(wide, wide, narrow, numba.int64, numba.int64), _generate


section: Any = intrinsic(_section)
