//! Double-word arithmetic: a number held as the unevaluated sum of two floats.
//!
//! The exact sum is Knuth's; the exact product is one fused multiply-add, or Dekker's splitting
//! where there is none.

use crate::real::Sealed;
use crate::simd::Arithmetic;

/// The number `high + low`, where `low` is of the size of a rounding error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Twofold<V> {
    pub high: V,
    pub low: V,
}

impl<V: Arithmetic> Twofold<V> {
    #[inline(always)]
    pub fn new(high: V) -> Self {
        Self { high, low: high.constant(0.0) }
    }

    /// `a + b`, exactly.
    #[inline(always)]
    pub fn sum(a: V, b: V) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// `a · b`, exactly unless it overflows or underflows.
    #[cfg_attr(not(small), inline(always))]
    #[cfg_attr(small, inline(never))]
    pub fn product(a: V, b: V) -> Self {
        let high = a * b;
        if V::FUSED {
            return Self { high, low: a.mul_add(b, -high) };
        }
        let ((a1, a2), (b1, b2)) = (halves(a), halves(b));
        Self { high, low: ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2 }
    }

    #[cfg_attr(not(small), inline(always))]
    pub fn plus(self, addend: V) -> Self {
        let Self { high, low } = Self::sum(self.high, addend);
        Self { high, low: low + self.low }
    }

    #[cfg_attr(not(small), inline(always))]
    #[cfg_attr(small, inline(never))]
    pub fn add(self, other: Self) -> Self {
        let Self { high, low } = Self::sum(self.high, other.high);
        Self { high, low: self.low + (low + other.low) }
    }

    #[cfg_attr(not(small), inline(always))]
    #[cfg_attr(small, inline(never))]
    pub fn times(self, factor: V) -> Self {
        let Self { high, low } = Self::product(self.high, factor);
        Self { high, low: self.low.mul_add(factor, low) }
    }

    /// The product of two whose low words are small.
    #[inline(always)]
    pub fn times_twofold(self, other: Self) -> Self {
        let Self { high, low } = self.times(other.high);
        Self { high, low: self.high.mul_add(other.low, low) }
    }

    /// The same number with a low word that is small even after cancellation.
    #[inline(always)]
    pub fn normalised(self) -> Self {
        Self::sum(self.high, self.low)
    }

    /// The nearest single word.
    #[inline(always)]
    pub fn rounded(self) -> V {
        self.high + self.low
    }
}

/// Splits a value into two whose significands are half as long, so that their products are exact.
#[inline(always)]
fn halves<V: Arithmetic>(value: V) -> (V, V) {
    let splitter = const { (1u64 << V::Element::PRECISION.div_ceil(2)) as f64 + 1.0 };
    let spread = value * value.constant(splitter);
    let high = spread - (spread - value);
    (high, value - high)
}
