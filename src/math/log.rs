//! The natural logarithm of a vector.
//!
//! With t = m·2ᵉ, √½ ≤ m < √2 and s = (m − 1)/(m + 1), ln t = e ln 2 + 2 atanh s.
//! There are no special cases: zero and subnormal t give a finite value, so t·ln t is zero or
//! negligible there, and callers never pass a negative t.

use super::Twofold;
use crate::real::Sealed;
use crate::simd::{Arithmetic, ENTRIES};

/// ln t, within (2 + 2.5 |ln t|)·u.
#[cfg_attr(not(target_os = "none"), inline(always))]
#[cfg_attr(target_os = "none", inline(never))]
pub(crate) fn ln<V: Arithmetic>(t: V) -> V {
    ln_in_line(t)
}

/// [`ln`] for the one loop in which a microcontroller is spared the call at the cost of a copy.
#[inline(always)]
pub(crate) fn ln_in_line<V: Arithmetic>(t: V) -> V {
    let (m, e) = t.split_exponent();
    let s = (m - t.constant(1.0)) / (m + t.constant(1.0));
    let square = s * s;
    let ratio = square.mul_add(atanh_tail(square), t.constant(2.0));
    s.mul_add(ratio, e * t.constant(core::f64::consts::LN_2))
}

/// ln t for `f64`, within 6e-12.
#[inline(always)]
pub(crate) fn ln_short<V: Arithmetic>(t: V) -> V {
    if V::LOOKS_UP {
        return ln_by_table(t);
    }
    const SERIES: [f64; 4] =
        [0.285_507_786_331_919_64, 0.400_001_222_118_106_5, 0.666_666_665_540_420_1, 2.0];
    let (m, e) = t.split_exponent();
    let s = (m - t.constant(1.0)) / (m + t.constant(1.0));
    let (square, mut ratio) = (s * s, t.constant(0.233_316_144_718_434_98));
    for term in SERIES {
        ratio = ratio.mul_add(square, t.constant(term));
    }
    s.mul_add(ratio, e * t.constant(core::f64::consts::LN_2))
}

/// [`ln_short`] without a division. With 1 ≤ m < 2 and c the middle of its sixteenth of that range,
/// ln m = ln c + ln(1 + r), where r = m/c − 1 is within ±1/33.
#[inline(always)]
fn ln_by_table<V: Arithmetic>(t: V) -> V {
    /// Chebyshev fit of ln(1 + r), highest power first.
    const SERIES: [f64; 6] = [
        0.200_229_779_399_641_04,
        -0.250_229_753_012_479_13,
        0.333_333_227_800_845_1,
        -0.499_999_920_862_751_25,
        1.000_000_000_012_115_4,
        -4.037_743_601_770_659_4e-12,
    ];
    /// 1/c, and ln c plus the series' constant.
    const TABLES: [[f64; ENTRIES]; 2] = {
        let (mut tables, mut entry) = ([[0.0; ENTRIES]; 2], 0);
        while entry < ENTRIES {
            let middle = 1.0 + (entry as f64 + 0.5) / ENTRIES as f64;
            let (s, mut ratio, mut odd) = ((middle - 1.0) / (middle + 1.0), 0.0, 41.0);
            while odd > 0.0 {
                (ratio, odd) = (ratio * s * s + 2.0 / odd, odd - 2.0);
            }
            (tables[0][entry], tables[1][entry]) = (1.0 / middle, s * ratio + SERIES[5]);
            entry += 1;
        }
        tables
    };
    let (m, e) = t.split_octave();
    let entry = {
        #[inline(always)]
        |table: usize| {
            let mut entries = [V::Element::of(0.0); ENTRIES];
            for (entry, value) in entries.iter_mut().zip(&TABLES[table]) {
                *entry = V::Element::of(*value);
            }
            t.look_up(ENTRIES.ilog2(), &entries)
        }
    };
    let (r, mut ratio) = (m.mul_add(entry(0), t.constant(-1.0)), t.constant(SERIES[0]));
    for &term in &SERIES[1..5] {
        ratio = ratio.mul_add(r, t.constant(term));
    }
    r.mul_add(ratio, e.mul_add(t.constant(core::f64::consts::LN_2), entry(1)))
}

/// ln t, within (1 + |ln t|/64)·u/16.
#[inline(always)]
pub(crate) fn ln_twofold<V: Arithmetic>(t: V) -> Twofold<V> {
    let (m, e) = t.split_exponent();
    let one = t.constant(1.0);
    let excess = m - one;
    let s = excess / (m + one);
    let square = s * s;

    // What the division left over, times 2/(m + 1) = 1 − s and atanh′ s ≈ 1 + s².
    let product = Twofold::product(s, excess);
    let remainder = ((excess - (s + s)) - product.high) - product.low;
    let missed = remainder * (one - s) * (one + square);

    let [ln_2_high, ln_2_low] = V::Element::LN_2_PARTS;
    let head = Twofold::sum(e * t.like(ln_2_high), s + s);
    let small = e.mul_add(t.like(ln_2_low), missed + head.low);
    let tail = (s * square).mul_add(atanh_tail(square), small);
    let high = head.high + tail;
    Twofold { high, low: tail - (high - head.high) }
}

/// (2 atanh s − 2s)/s³, given s².
#[inline(always)]
pub(crate) fn atanh_tail<V: Arithmetic>(square: V) -> V {
    let terms = V::Element::ATANH_TAIL;
    // Estrin's scheme, whose short chains matter more than its two extra products.
    let fourth = square * square;
    let first = square.mul_add(square.like(terms[1]), square.like(terms[0]));
    match *terms {
        [_, _, c2, c3, c4, c5, c6] => {
            let second = square.mul_add(square.like(c3), square.like(c2));
            let third =
                fourth.mul_add(square.like(c6), square.mul_add(square.like(c5), square.like(c4)));
            (fourth * fourth).mul_add(third, fourth.mul_add(second, first))
        }
        _ => fourth.mul_add(square.like(terms[2]), first),
    }
}

#[cfg(test)]
mod tests {
    use crate::Real;
    use crate::precise::Precise;
    use crate::simd::{Isa, Vector, dispatch};

    fn check<I: Isa, T: Real>(isa: I) {
        let unit: f64 = T::UNIT.cast();
        for index in 0..200_000 {
            let fraction = (f64::from(index) * core::f64::consts::SQRT_2).fract() - 0.5;
            let t = T::of((fraction * if index % 2 == 0 { 1.5 } else { 150.0 }).exp());
            let exact = Precise::from(t.cast::<f64>()).ln();
            let size = exact.value().abs();
            let last = |vector: I::Vector<T>| vector.lanes().last().unwrap().cast::<f64>();
            let error = |found: Precise| (found - exact).value().abs();

            assert!(
                error(last(super::ln(isa.splat(t))).into()) <= (2.0 + 2.5 * size) * unit,
                "{t:?}"
            );
            let twofold = super::ln_twofold(isa.splat(t));
            let found = Precise::from(last(twofold.high)) + last(twofold.low);
            assert!(error(found) <= (1.0 + size / 64.0) * unit / 16.0, "{t:?}");
            assert!(
                size_of::<T>() == 4 || error(last(super::ln_short(isa.splat(t))).into()) <= 6e-12
            );
        }
        assert!(super::ln(isa.splat(T::zero())).lanes()[0].is_finite());
    }

    #[test]
    fn each_logarithm_is_within_its_bound() {
        for backend in crate::Backend::available() {
            dispatch!(backend.token().unwrap(), isa => {
                check::<_, f64>(isa);
                check::<_, f32>(isa);
            });
        }
    }
}
