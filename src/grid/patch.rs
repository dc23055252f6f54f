//! The difference between two levels' kernels, as at most two radial functions on discs.
//!
//! With u = r²/a², the true kernel less one softened at radius a is ½a²·(u ln u − P(1 − u)) for
//! u ≤ 1. Between two softened kernels of radii b < a the logarithm matters only for u ≥ β = b²/a²,
//! where a Chebyshev series L(u) can stand in for u ln u. The difference is then one polynomial,
//! L − P, on the wide disc and another on the narrow one, and takes a third of the time.
//! Going to the true kernel is done alike, but the narrow disc keeps the logarithm.
//!
//! A back end with quick tables has one patch of [`pieces`] in place of the two polynomials.
//!
//! For slopes, ½a² becomes a and u ln u becomes ln u, and the result is still to be multiplied by the
//! way from the site, in radii.

use super::pieces::{self, Difference, Pieces};
use super::rule::{Rule, Softened};
use crate::Real;
use crate::math::log::ln;
use crate::simd::{Arithmetic, Single};

/// The error that the polynomials may add, as a fraction of the wider rule's.
pub(super) const PATCH_SHARE: f64 = 0.15;
/// Inside the narrow disc, ½a²·|L(u) − u ln u| is at most this times the two radii.
pub(super) const OVERSHOOT: f64 = 0.125;
/// The same for slopes, times the narrow radius alone.
pub(super) const SLOPE_OVERSHOOT: f64 = 0.75;
/// Going to the true kernel, the narrow disc has this fraction of the radius, and keeps the logarithm.
pub(super) const CORE: f64 = 0.35;
/// Taylor's softenings of that disc, for values and for slopes, when the wide one is in pieces.
const CORE_SOFTENINGS: [[f64; 3]; 2] = [[-1.0, 0.5, 1.0 / 6.0], [-1.0, -0.5, -1.0 / 3.0]];
/// Past this many coefficients the logarithm is cheaper.
const TERMS: usize = 22;
/// The rounding in building and evaluating a series' term k, in k·u times its size.
const TERM_ROUNDING: f64 = 12.0;

type Polynomial<T> = [T; TERMS];

/// A function of w = scale·min(r²/radius², 1) − shift. It is Σ terms[k]·wᵏ, or, if `logarithm` is
/// not zero, logarithm·w ln w + Σ terms[k]·(w − 1)ᵏ.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Patch<T> {
    /// Zero if there is no patch.
    pub radius: T,
    pub logarithm: T,
    pub scale: T,
    pub shift: T,
    terms: Polynomial<T>,
    /// The pairs of terms in use.
    pairs: u32,
    /// If not zero, the function is instead this many terms of its level's [`Pieces`].
    pub piece_terms: u32,
}

impl<T: Real> Patch<T> {
    /// Sets zeroed patches to kernel `to` less kernel `from`. `None` is the true one.
    /// Without `polynomial`, both have the logarithm. The first may be put in zeroed `pieces`.
    #[inline(always)]
    pub fn between<W: Real, const SLOPES: bool>(
        [from, to]: [Option<Softened<T, W>>; 2],
        polynomial: bool,
        (patches, pieces): (&mut [Self; 2], Option<&mut Pieces<T>>),
    ) {
        if polynomial
            && let Some(wide) = from
            && pieces
                .and_then(|pieces| Self::with_pieces::<W, SLOPES>(&wide, to, patches, pieces))
                .or_else(|| Self::with_series::<W, SLOPES>(&wide, to, patches))
                .is_some()
        {
            return;
        }
        for ((kernel, sign), patch) in
            [(from, T::one()), (to, -T::one())].into_iter().zip(&mut *patches)
        {
            if let Some(Softened { rule, radius }) = kernel {
                patch.unsoften::<SLOPES>(radius.cast(), rule.softening, sign);
            }
        }
    }

    /// Sets a zeroed patch to `sign` times the true kernel less a softened one.
    #[inline(always)]
    fn unsoften<const SLOPES: bool>(&mut self, radius: T, softening: &[T], sign: T) {
        let factor = sign * size::<T, SLOPES>(radius);
        add_softening(&mut self.terms, softening, -factor);
        (self.radius, self.logarithm, self.scale) = (radius, factor, T::one());
        self.pairs = (softening.len() + 1).div_ceil(2) as u32;
    }

    fn with_pieces<W: Real, const SLOPES: bool>(
        wide: &Softened<T, W>,
        narrow: Option<Softened<T, W>>,
        [outer, core]: &mut [Self; 2],
        pieces: &mut Pieces<T>,
    ) -> Option<()> {
        let (radius, core_softening) =
            (wide.radius.cast::<f64>(), CORE_SOFTENINGS[usize::from(SLOPES)].map(T::of));
        let (narrow_radius, softening) = narrow
            .map_or((T::of(radius * CORE), &core_softening[..]), |narrow| {
                (narrow.radius.cast(), narrow.rule.softening)
            });
        let ratio = narrow_radius.cast::<f64>() / radius;
        let difference = Difference {
            softenings: [wide.rule.softening, softening],
            beta: ratio * ratio,
            is_slope: SLOPES,
        };
        let (factor, allowed) = (size::<f64, SLOPES>(radius), allowed::<T, SLOPES>(&wide.rule));
        let (scale, terms) = difference.tabulate(factor, allowed.cast(), pieces)?;
        (outer.radius, outer.scale, outer.shift) = (T::of(radius), scale, T::of(-pieces::START));
        outer.piece_terms = terms as u32;
        if narrow.is_none() {
            core.unsoften::<SLOPES>(narrow_radius, softening, T::one());
        }
        Some(())
    }

    fn new<W: Real>(radius: T, [scale, shift]: [T; 2], factor: W, polynomial: &[W]) -> Self {
        let mut terms = [T::zero(); TERMS];
        for (term, &value) in terms.iter_mut().zip(polynomial) {
            *term = (value * factor).cast();
        }
        let pairs = polynomial.len().div_ceil(2) as u32;
        Self { radius, logarithm: T::zero(), scale, shift, terms, pairs, piece_terms: 0 }
    }

    fn with_series<W: Real, const SLOPES: bool>(
        wide: &Softened<T, W>,
        narrow: Option<Softened<T, W>>,
        patches: &mut [Self; 2],
    ) -> Option<()> {
        let narrow_radius: T =
            narrow.map_or(wide.radius * W::of(CORE), |narrow| narrow.radius).cast();
        let ratio = narrow_radius.cast::<W>() / wide.radius;
        if ratio < W::of(0.25) || ratio > W::of(0.9) {
            return None;
        }
        // The series' variable z runs from −1 at u = β to 1 at u = 1, so u = middle + half·z.
        let beta = ratio * ratio;
        let (middle, half) = (W::of(0.5) * (W::one() + beta), W::of(0.5) * (W::one() - beta));
        let allowed = allowed::<T, SLOPES>(&wide.rule).cast();
        let (series, length, spare) = series::<T, W, SLOPES>(ratio, [middle, half], allowed)?;
        let factor = size::<W, SLOPES>(wide.radius);

        // P's variable, −v = u − 1, is half·(z − 1).
        let mut outer = [W::zero(); TERMS];
        add_softening(&mut outer, wide.rule.softening, -W::one());
        substitute(&mut outer, -half, half);
        crate::linalg::add_scaled(&mut outer, W::one(), &series);
        let used = length.max(wide.rule.softening.len() + 1);
        let map = [half.recip().cast(), (middle / half).cast()];
        patches[0] = Self::new(wide.radius.cast(), map, factor, &outer[..used]);

        // The narrow kernel, u ln β + β·P_b, less the series, in u/β − 1.
        let mut inner = series.map(|term| -term);
        substitute(&mut inner, -W::one(), beta / half);
        let softening = narrow.map_or(&[][..], |narrow| narrow.rule.softening);
        add_softening(&mut inner, softening, if SLOPES { W::one() } else { beta });
        if !SLOPES {
            inner[1] += beta * ln(Single(beta)).0;
        }
        // The constant is the series' own error at β. Without it the patch is zero beyond its disc.
        inner[0] = W::zero();
        let mut dropped = W::zero();
        let last = inner.iter().rposition(|term| {
            dropped += term.abs();
            dropped > spare
        });
        let factor = if SLOPES { narrow_radius.cast() } else { factor };
        let shift = if narrow.is_some() { T::one() } else { T::zero() };
        patches[1] =
            Self::new(narrow_radius, [T::one(), shift], factor, &inner[..=last.unwrap_or(0)]);
        if narrow.is_none() {
            patches[1].logarithm = size::<T, SLOPES>(narrow_radius);
        }
        Some(())
    }

    /// The value at w. `LOGARITHM` says which of the two kinds it is.
    #[inline(always)]
    pub fn at<V: Arithmetic<Element = T>, const LOGARITHM: bool, const SLOPES: bool>(
        &self,
        w: V,
    ) -> V {
        let z = if LOGARITHM { w - w.constant(1.0) } else { w };
        let (square, zero) = (z * z, w.constant(0.0));
        let used = &self.terms.as_chunks::<2>().0[..(self.pairs as usize).min(TERMS / 2)];
        let Some((highest, lower)) = used.split_last() else { return zero };
        // The even and the odd powers make two short chains in place of one long one.
        let (mut even, mut odd) = (w.like(highest[0]), w.like(highest[1]));
        for pair in lower.iter().rev() {
            even = even.mul_add(square, w.like(pair[0]));
            odd = odd.mul_add(square, w.like(pair[1]));
        }
        let polynomial = odd.mul_add(z, even);
        let factor = if SLOPES { w.like(self.logarithm) } else { w * w.like(self.logarithm) };
        if LOGARITHM { factor.mul_add(ln(w), polynomial) } else { polynomial }
    }
}

/// The factor of a softened kernel's function of u.
#[inline(always)]
fn size<T: Real, const SLOPES: bool>(radius: T) -> T {
    if SLOPES { radius } else { T::of(0.5) * radius * radius }
}

/// The error that a polynomial may have as a function of u.
fn allowed<T: Real, const SLOPES: bool>(wide: &Rule<T>) -> T {
    T::of(PATCH_SHARE) * wide.error() / size::<T, SLOPES>(wide.radius())
}

/// The shortest series for u ln u, or for ln u, on [ratio², 1] whose truncation and rounding are within `allowed`:
/// its coefficients in z, their number, and what it leaves of the allowance.
///
/// There ln u = 2 ln((1 + ratio)/2) − 2 Σ (−q)ᵏ Tₖ(z)/k, with q = (1 − ratio)/(1 + ratio).
fn series<T: Real, W: Real, const SLOPES: bool>(
    ratio: W,
    [middle, half]: [W; 2],
    allowed: W,
) -> Option<(Polynomial<W>, usize, W)> {
    let (q, two) = ((W::one() - ratio) / (W::one() + ratio), W::of(2.0));
    // The wide patch is evaluated down to u = 0, where Tₖ's monomials add up to at most growthᵏ.
    let furthest = middle / half;
    let growth = furthest + (furthest * furthest + W::one()).sqrt();

    // The logarithm's terms k − 1, k and k + 1. z·Tₖ = (Tₖ₋₁ + Tₖ₊₁)/2 gives those of u ln u.
    let constant = two * ln(Single(W::of(0.5) * (W::one() + ratio))).0;
    let mut logarithm = [two * constant, two * q, -q * q];
    let mut sum = [W::zero(); TERMS];
    sum[0] = if SLOPES { constant } else { middle * constant + half * q };
    let (mut before, mut chebyshev) = ([W::zero(); TERMS], [W::zero(); TERMS]);
    (before[0], chebyshev[1]) = (W::one(), W::one());

    let (mut power, mut rounding) = (W::one(), W::zero());
    for k in 1..=TERMS {
        let term = if SLOPES {
            logarithm[1]
        } else {
            middle * logarithm[1] + W::of(0.5) * half * (logarithm[0] + logarithm[2])
        };
        // Each later term is under q times the one before.
        let spare = allowed - term.abs() / (W::one() - q) - rounding;
        if k > 5 && k % 2 == 0 && spare >= W::zero() {
            return Some((sum, k, spare));
        }
        crate::linalg::add_scaled(&mut sum, term, &chebyshev);
        power *= growth;
        rounding +=
            (T::of(TERM_ROUNDING) * T::UNIT).cast::<W>() * W::of_count(k + 1) * term.abs() * power;

        crate::linalg::scale(&mut before, -W::one());
        crate::linalg::add_scaled(&mut before[1..], two, &chebyshev);
        core::mem::swap(&mut before, &mut chebyshev);
        let next = -q * logarithm[2] * W::of_count(k + 1) / W::of_count(k + 2);
        logarithm = [logarithm[1], logarithm[2], next];
    }
    None
}

/// Adds factor·Σ softening[k]·vᵏ⁺¹ to a polynomial in −v.
fn add_softening<T: Real, W: Real>(polynomial: &mut Polynomial<W>, softening: &[T], mut factor: W) {
    for (term, value) in polynomial[1..].iter_mut().zip(softening) {
        factor = -factor;
        *term += factor * value.cast();
    }
}

/// Turns p(z) into p(constant + slope·z).
fn substitute<W: Real>(polynomial: &mut Polynomial<W>, constant: W, slope: W) {
    let length = polynomial.iter().rposition(|term| *term != W::zero()).map_or(0, |last| last + 1);
    let mut power = W::one();
    for done in 0..length {
        for k in (done..length - 1).rev() {
            polynomial[k] += constant * polynomial[k + 1];
        }
        polynomial[done] *= power;
        power *= slope;
    }
}
