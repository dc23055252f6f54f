//! The difference between two softened kernels as sixteen short polynomials, for a back end that
//! looks up a coefficient for each lane in one instruction.
//!
//! The variable is w = 2 + scale·u, with u = r²/a², and each piece is a quarter of an octave of it. So
//! the pieces are narrow where the logarithm bends most, and a lane's piece is four bits of its w. The
//! scale puts the edge of the narrow kernel's disc between two pieces. Each piece is a Chebyshev
//! series, cut where the sum of the remaining terms is within the allowed error.

use crate::Real;
use crate::math::log::ln;
use crate::simd::{Arithmetic, ENTRIES, Single};

/// The most coefficients in a piece.
const TERMS: usize = 12;
/// The terms of a series before it is cut. No softening has more, and the logarithm's next is under 1e-18.
const LENGTH: usize = 18;
/// The bits of the significand that number the pieces of an octave.
const BITS: u32 = 2;
/// The w of a site.
pub(super) const START: f64 = 2.0;
/// The most that scale can be, so that w stays within four octaves.
const SPAN: f64 = 29.9;
/// The rounding of a series, whose function is of order 1.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Each power's coefficient in each piece. The powers are of w less the piece's start.
pub(super) type Pieces<T> = [[T; ENTRIES]; TERMS];
/// The values in [`Pieces`].
pub(super) const PIECES_LENGTH: usize = ENTRIES * TERMS;

/// The value at w, from the first `terms` powers.
#[inline(always)]
pub(super) fn at<V: Arithmetic>(pieces: &Pieces<V::Element>, terms: usize, w: V) -> V {
    let Some((highest, lower)) = pieces[..terms.min(TERMS)].split_last() else {
        return w.constant(0.0);
    };
    let (z, mut sum) = (w - w.truncated(BITS), w.look_up(BITS, highest));
    for coefficients in lower.iter().rev() {
        sum = sum.mul_add(z, w.look_up(BITS, coefficients));
    }
    sum
}

/// The narrow kernel less the wide one, in the terms of [`super::patch`].
pub(super) struct Difference<'a, T> {
    /// The wide kernel's, then the narrow one's.
    pub softenings: [&'a [T]; 2],
    /// The square of the narrow radius over the wide one.
    pub beta: f64,
    pub is_slope: bool,
}

impl<T: Real> Difference<'_, T> {
    /// Writes zeroed pieces that are within `factor`·`allowed` of `factor` times the difference, and
    /// returns the scale and the number of terms. `None` if the radii or the accuracy do not suit.
    #[inline(never)]
    pub fn tabulate(
        &self,
        factor: f64,
        allowed: f64,
        pieces: &mut Pieces<T>,
    ) -> Option<(T, usize)> {
        let start_of = |w: f64| Single(w).truncated(BITS).0;
        let edge = start_of(START + SPAN * self.beta);
        if !(edge >= 1.5 * START && self.beta <= 0.81) {
            return None;
        }
        let scale = T::of((edge - START) / self.beta);
        let (per_w, mut terms, mut start) = (scale.cast::<f64>().recip(), 1, START);
        for piece in 0..ENTRIES {
            let width = START / 4.0 * f64::from(1 << (piece / 4));
            let (middle, half) = ((start + 0.5 * width - START) * per_w, 0.5 * width * per_w);
            // Rounding may put the disc's edge in the piece after its own.
            if middle - half > 1.001 {
                break;
            }
            let series = self.series(middle, half, start < edge);
            let mut dropped = ROUNDING;
            let last = series.iter().rposition(|term| {
                dropped += term.abs();
                dropped > allowed
            });
            let kept = series.get(..=last.unwrap_or(0)).filter(|kept| kept.len() <= TERMS)?;
            for (row, term) in pieces.iter_mut().zip(powers(kept, width)) {
                row[piece] = T::of(factor * term);
            }
            (terms, start) = (terms.max(kept.len()), start + width);
        }
        Some((scale, terms))
    }

    /// The series in x, for u = `middle` + `half`·x.
    ///
    /// Outside the narrow disc, ln u = ln(middle/(1 + q²)) − 2 Σ (−q)ᵏ Tₖ(x)/k, with 2q/(1 + q²) = half/middle.
    /// Inside it the two logarithms leave only ln β.
    fn series(&self, middle: f64, half: f64, is_inside: bool) -> Series {
        let mut series = [0.0; LENGTH];
        if is_inside {
            series[0] = ln(Single(self.beta)).0;
        } else {
            let q = half / (middle + Single(middle * middle - half * half).sqrt().0);
            series[0] = ln(Single(middle / (1.0 + q * q))).0;
            let mut power = -2.0;
            for (term, k) in series[1..].iter_mut().zip(1..) {
                power *= -q;
                *term = power / f64::from(k);
            }
        }
        if !self.is_slope {
            series = times_line(&series, middle, half);
        }
        let mut add = |softening: &[T], edge: f64, factor: f64| {
            let mut sum = [0.0; LENGTH];
            for term in softening.iter().rev() {
                sum[0] += term.cast::<f64>();
                sum = times_line(&sum, 1.0 - middle / edge, -half / edge);
            }
            crate::linalg::add_scaled(&mut series, factor, &sum);
        };
        add(self.softenings[0], 1.0, -1.0);
        if is_inside {
            add(self.softenings[1], self.beta, if self.is_slope { 1.0 } else { self.beta });
        }
        series
    }
}

/// The coefficients of Chebyshev's polynomials T₀, T₁, ….
type Series = [f64; LENGTH];

/// The product with `constant` + `slope`·x, by x·Tₖ = (Tₖ₋₁ + Tₖ₊₁)/2.
#[inline(always)]
fn times_line(series: &Series, constant: f64, slope: f64) -> Series {
    let mut product = series.map(|term| constant * term);
    for k in 1..LENGTH {
        product[k] += 0.5 * slope * series[k - 1];
    }
    for k in 1..LENGTH {
        product[k - 1] += 0.5 * slope * series[k];
    }
    product[1] += 0.5 * slope * series[0];
    product
}

/// A series in x = 2z/`width` − 1, as coefficients of the powers of z.
fn powers(series: &[f64], width: f64) -> [f64; TERMS] {
    let mut sums = [0.0; TERMS];
    for (k, &term) in (0..).zip(series) {
        let mut part = if k % 2 == 0 { term } else { -term };
        for (j, sum) in (0..=k).zip(&mut sums) {
            *sum += part;
            part *= f64::from(2 * (j + k) * (j - k)) / (f64::from((j + 1) * (2 * j + 1)) * width);
        }
    }
    sums
}
