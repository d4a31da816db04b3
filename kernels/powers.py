"""Several powers for the price of one, in SIMD registers.

libm's log and exp take one number a call. Here both are polynomials on a float's bits, written for
LLVM's vectors, since numba will not vectorise a loop as short as ours.
"""

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any, cast

from llvmlite import ir
from numba.extending import intrinsic

Floats = tuple[float, ...]

_MANTISSA_BITS = 52
_ROOT_HALF_BITS = struct.unpack("q", struct.pack("d", math.sqrt(0.5)))[0]
_ROUNDER = 1.5 * 2**_MANTISSA_BITS  # adding it leaves the nearest whole number in the low bits
_LEAST_NORMAL = 2.0**-1021
# log2(m) = f · Σ c f^(2k), with f = (m − 1)/(m + 1), and 2^r = Σ c r^k. Both end below 1e-14.
_LOG2 = [2 / (2 * k + 1) / math.log(2) for k in range(9)]
_EXP2 = [math.log(2) ** k / math.factorial(k) for k in range(12)]


class _Lanes:
    """Arithmetic on vectors of floats, and on their bits."""

    def __init__(self, builder: Any, count: int) -> None:
        self.builder = builder
        self.count = count
        self.floats = ir.VectorType(ir.DoubleType(), count)
        self.bits = ir.VectorType(ir.IntType(64), count)

    def constant(self, value: float) -> Any:
        if isinstance(value, int):
            return self.bits([value] * self.count)
        return self.floats([value] * self.count)

    def gathered(self, values: Sequence[Any]) -> Any:
        vector = self.constant(0.0)
        for lane, value in enumerate(values):
            vector = self.builder.insert_element(vector, value, ir.IntType(32)(lane))
        return vector

    def times_plus(self, a: Any, b: Any, c: Any) -> Any:
        fused = ("contract",)
        return self.builder.fadd(self.builder.fmul(a, b, flags=fused), c, flags=fused)

    def polynomial(self, coefficients: Sequence[float], x: Any) -> Any:
        """Σ c x^k by Estrin's scheme, whose steps do not wait for each other as Horner's do."""
        terms = [self.constant(c) for c in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            merged = [self.times_plus(high, x, low) for low, high in pairs]
            if len(terms) % 2:
                merged.append(terms[-1])
            terms = merged
            x = self.builder.fmul(x, x)
        return terms[0]

    def log2(self, x: Any) -> Any:
        """log2(x), from x = 2^k · m with m between √½ and √2."""
        b = self.builder
        shift = self.constant(_MANTISSA_BITS)
        one = self.constant(1.0)
        bits = b.bitcast(x, self.bits)
        k = b.ashr(b.sub(bits, self.constant(_ROOT_HALF_BITS)), shift)
        m = b.bitcast(b.sub(bits, b.shl(k, shift)), self.floats)
        f = b.fdiv(b.fsub(m, one), b.fadd(m, one))
        whole = b.sitofp(b.trunc(k, ir.VectorType(ir.IntType(32), self.count)), self.floats)
        return self.times_plus(f, self.polynomial(_LOG2, b.fmul(f, f)), whole)

    def exp2(self, y: Any) -> Any:
        """2^y, from y = n + r with n whole and |r| ≤ ½. n is added to the exponent's bits."""
        b = self.builder
        rounder = self.constant(_ROUNDER)
        n = b.fadd(y, rounder)
        fraction = self.polynomial(_EXP2, b.fsub(y, b.fsub(n, rounder)))
        exponent = b.shl(b.bitcast(n, self.bits), self.constant(_MANTISSA_BITS))
        return b.bitcast(b.add(b.bitcast(fraction, self.bits), exponent), self.floats)


@intrinsic
def _powers(_typing: Any, bases: Any, exponents: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        base_values, exponent_values = arguments
        lanes = _Lanes(builder, len(bases))
        indices = range(len(bases))
        run = len(bases) // len(exponents)  # bases for each exponent
        x = lanes.gathered([builder.extract_value(base_values, i) for i in indices])
        p = lanes.gathered([builder.extract_value(exponent_values, i // run) for i in indices])
        y = builder.fmul(p, lanes.log2(x))
        above = builder.fcmp_ordered(">", x, lanes.constant(_LEAST_NORMAL))
        result = builder.select(above, lanes.exp2(y), lanes.constant(0.0))
        result = lanes.times_plus(x, lanes.constant(0.0), result)  # NaN, unless x is finite
        values = [builder.extract_element(result, ir.IntType(32)(i)) for i in indices]
        return context.make_tuple(builder, bases, values)

    return bases(bases, exponents), generate


# In a kernel: bases ≥ 0 to exponents in (0, 1], within 1e-13 of the truth. Each exponent serves an
# equal run of the bases.
powers = cast(Callable[[Floats, Floats], Floats], _powers)
