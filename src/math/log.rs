//! The natural logarithm of a vector.
//!
//! With t = m·2ᵉ, √½ ≤ m < √2 and s = (m − 1)/(m + 1), ln t = e ln 2 + 2 atanh s.
//! There are no special cases: zero and subnormal t give a finite value, so t·ln t is zero or
//! negligible there, and callers never pass a negative t.

use super::Twofold;
use crate::real::Sealed;
use crate::simd::{Arithmetic, ENTRIES};

/// ln t, within (2 + 2.5 |ln t|)·u.
#[cfg_attr(not(small), inline(always))]
#[cfg_attr(small, inline(never))]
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

/// The fewest and the most terms of [`ln_short`].
pub(crate) const SHORT_TERMS: [u8; 2] = [3, 8];

/// What [`ln_short`] adds to the error of [`ln`], as a power of two.
pub(crate) const fn short_error_exponent(terms: u8) -> i32 {
    -6 * (terms as i32 + 1)
}

/// The fewest terms of [`ln_short`] that are within an error, or else the most.
#[inline(always)]
pub(crate) fn terms_within<T: crate::Real>(error: T) -> u8 {
    ((-1 - error.exponent()) / 6).clamp(SHORT_TERMS[0].into(), SHORT_TERMS[1].into()) as u8
}

/// Minimax fits of ln(1 + r)/r for |r| ≤ 1/33, lowest power first, with each number of terms.
#[rustfmt::skip]
const LOG_SERIES: [&[f64]; 6] = [
    &[0.9999999300762121, -0.5001902838999145, 0.33359325561440906],
    &[0.9999999476931365, -0.499999908106279, 0.3335624888274953, -0.2502532233505678],
    &[1.0000000000159086, -0.4999999393952701, 0.3333332040460656, -0.25021325256909993, 0.20025320309043196],
    &[1.0000000000119833, -0.5000000000304976, 0.3333332282487753, -0.24999984021458543, 0.20022943631892048,
        -0.16691937379288513],
    &[0.9999999999999963, -0.5000000000177864, 0.33333333338529497, -0.24999988247664048, 0.1999998125133514,
        -0.16688737553153546, 0.14310649492738123],
    &[0.9999999999999972, -0.4999999999999908, 0.3333333333735115, -0.2500000000786313, 0.1999998420556864,
        -0.1666664467876023, 0.1430867504625691, -0.12524997920268868],
];

/// The same for 2 atanh(s)/s, in s², for |s| ≤ 3 − 2√2. Seven terms are already exact to rounding.
#[rustfmt::skip]
const ATANH_SERIES: [&[f64]; 5] = [
    &[2.000000837058497, 0.666440777843476, 0.41517713043543814],
    &[1.9999999937436188, 0.6666694845591403, 0.3996579453165175, 0.30100336606862405],
    &[2.000000000046755, 0.6666666350505454, 0.40000598035594404, 0.2852537804353842, 0.2376250342024185],
    &[1.9999999999996507, 0.6666666669975995, 0.39999991047910816, 0.28572464896227084, 0.22164093755862924,
        0.19733627497406012],
    &[2.0000000000000027, 0.6666666666633673, 0.40000000120567675, 0.28571409163121375, 0.22223823118054778,
        0.18111368194070968, 0.16948156952891724],
];

/// 1/c and ln c, for c the middle of each sixteenth of the range from 1 to 2. The first is rounded, and
/// the second is the logarithm of what that stands for.
#[rustfmt::skip]
const OCTAVE: [[f64; ENTRIES]; 2] = [
    [
        0.9696969696969697, 0.9142857142857143, 0.8648648648648649, 0.8205128205128205,
        0.7804878048780488, 0.7441860465116279, 0.7111111111111111, 0.6808510638297872,
        0.6530612244897959, 0.6274509803921569, 0.6037735849056604, 0.5818181818181818,
        0.5614035087719298, 0.5423728813559322, 0.5245901639344263, 0.5079365079365079,
    ],
    [
        0.03077165866675366, 0.08961215868968717, 0.14518200984449783, 0.19782574332991992,
        0.2478361639045812, 0.2954642128938359, 0.3409265869705932, 0.38441169891033206,
        0.42608439531090014, 0.46608972992459924, 0.5045560107523953, 0.5415972824327444,
        0.5773153650348236, 0.6118015411059929, 0.6451379613735847, 0.6773988235918061,
    ],
];

/// The series of [`ln_short`] for vectors like `V`.
#[inline(always)]
pub(crate) fn short_series<V: Arithmetic>(terms: u8) -> &'static [f64] {
    let all: &[&[f64]] = if V::LOOKS_UP { &LOG_SERIES } else { &ATANH_SERIES };
    all[usize::from(terms.saturating_sub(SHORT_TERMS[0])).min(all.len() - 1)]
}

/// ln t for a normal t, to a chosen accuracy, given the [`short_series`]. It is [`ln`] itself where that is
/// as quick: in `f32`, and in a small build.
///
/// A back end that looks up tables needs no division. With 1 ≤ m < 2 and c the middle of its sixteenth of
/// that range, ln m = ln c + ln(1 + r), where r = m/c − 1 is within ±1/33.
#[inline(always)]
pub(crate) fn ln_short<V: Arithmetic>(t: V, series: &[f64]) -> V {
    if crate::settings::IS_SMALL || V::Element::PRECISION < f64::PRECISION {
        return ln(t);
    }
    let ln_2 = t.constant(core::f64::consts::LN_2);
    let (factor, variable, rest) = if V::LOOKS_UP {
        let (m, e) = t.split_octave();
        let r = m.mul_add(t.look_up(&OCTAVE[0]), t.constant(-1.0));
        (r, r, e.mul_add(ln_2, t.look_up(&OCTAVE[1])))
    } else {
        let (m, e) = t.split_exponent();
        let s = (m - t.constant(1.0)) / (m + t.constant(1.0));
        (s, s * s, e * ln_2)
    };
    let Some((&highest, lower)) = series.split_last() else { return rest };
    let mut ratio = t.constant(highest);
    for &term in lower.iter().rev() {
        ratio = ratio.mul_add(variable, t.constant(term));
    }
    factor.mul_add(ratio, rest)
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
            let terms = 3 + (index / 2 % 6) as u8;
            let series = super::short_series::<I::Vector<T>>(terms);
            let truncation = 2_f64.powi(super::short_error_exponent(terms));
            assert_eq!(super::terms_within(truncation), terms);
            assert!(
                error(last(super::ln_short(isa.splat(t), series)).into())
                    <= truncation + (2.0 + 2.5 * size) * unit,
                "{t:?} {terms}"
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
