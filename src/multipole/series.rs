//! Multipole and local series of the kernel, and their translations.
//!
//! In complex numbers the kernel is Re{(z̄ − t̄)·g(z − t)}, with g(v) = v log v. About a centre, and with a
//! radius ρ as the unit that keeps the terms in range:
//!
//! - a multipole series holds Σ w·(t/ρ)ᵏ/k! and Σ w·t̄·(t/ρ)ᵏ/k! for its sites t;
//! - a local series holds ρʲ times the j-th derivatives of f and h, and its value is Re{z̄·f(z) + h(z)}.
//!
//! With these factorials each translation is a convolution with one table, so they share one loop.

use core::ops::{Add, Mul, Range, Sub};

use super::tree::LEAF;
use crate::math::log::ln;
use crate::memory::Plain;
use crate::simd::{Arithmetic, Isa, Single, Vector, lanes};

/// The terms that a series has room for.
pub(super) const TERMS: usize = 32;

const FACTORIALS: [f64; TERMS] = {
    let (mut table, mut k) = ([1.0; TERMS], 1);
    while k < TERMS {
        table[k] = table[k - 1] * k as f64;
        k += 1;
    }
    table
};

const INVERSE_FACTORIALS: [f64; TERMS] = {
    let (mut table, mut k) = (FACTORIALS, 0);
    while k < TERMS {
        table[k] = 1.0 / table[k];
        k += 1;
    }
    table
};

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Complex(pub f64, pub f64);

impl Complex {
    /// The way from one point to another.
    #[inline(always)]
    pub fn between(from: [f64; 2], to: [f64; 2]) -> Self {
        Self(to[0] - from[0], to[1] - from[1])
    }

    #[inline(always)]
    fn conjugate(self) -> Self {
        Self(self.0, -self.1)
    }
}

impl Add for Complex {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Sub for Complex {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 - other.1)
    }
}

impl Mul for Complex {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self(self.0 * other.0 - self.1 * other.1, self.0 * other.1 + self.1 * other.0)
    }
}

impl Mul<f64> for Complex {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor, self.1 * factor)
    }
}

/// The real and the imaginary parts of the first sequence, then of the second.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Series([[f64; TERMS]; 4]);

#[allow(unsafe_code)]
// SAFETY: an array of numbers.
unsafe impl Plain for Series {}

/// The real and the imaginary parts of what a series is convolved with.
type Table = [[f64; 2 * TERMS]; 2];

/// 1, ratio, ratio², …, in chains short enough to be vector code.
#[inline(always)]
fn powers(ratio: f64) -> [f64; TERMS] {
    let (mut powers, mut step) = ([1.0; TERMS], ratio);
    for known in [1, 2, 4, 8, 16] {
        for k in 0..known {
            powers[known + k] = powers[k] * step;
        }
        step *= step;
    }
    powers
}

/// The same for a complex ratio, times `first`.
#[inline(always)]
fn complex_powers(first: Complex, mut step: Complex) -> [[f64; TERMS]; 2] {
    let (mut real, mut imaginary) = ([first.0; TERMS], [first.1; TERMS]);
    for known in [1, 2, 4, 8, 16] {
        for k in 0..known {
            Complex(real[known + k], imaginary[known + k]) = Complex(real[k], imaginary[k]) * step;
        }
        step = step * step;
    }
    [real, imaginary]
}

impl Series {
    pub const ZERO: Self = Self([[0.0; TERMS]; 4]);

    #[inline(always)]
    fn term(&self, k: usize) -> [Complex; 2] {
        [Complex(self.0[0][k], self.0[1][k]), Complex(self.0[2][k], self.0[3][k])]
    }

    #[inline(always)]
    fn from_fn(term: impl Fn(usize) -> [Complex; 2]) -> Self {
        let mut series = Self::ZERO;
        for k in 0..TERMS {
            [Complex(series.0[0][k], series.0[1][k]), Complex(series.0[2][k], series.0[3][k])] =
                term(k);
        }
        series
    }

    /// Adds `scale[j]` · Σₖ input[k]·table[`start(k)` + j] to each term j before `terms`. `inputs(js)` has
    /// the k that matter for some j. The highest, which are the smallest, come first.
    #[inline(always)]
    fn convolve<I: Isa>(
        &mut self,
        isa: I,
        (input, table): (&Self, &Table),
        start: impl Fn(usize) -> usize,
        inputs: impl Fn(Range<usize>) -> Range<usize>,
        (scale, terms): (&[f64; TERMS], usize),
    ) {
        let lanes = lanes::<I, f64>();
        for first in (0..terms.min(TERMS)).step_by(lanes) {
            let mut sums = [[isa.splat(0.0); 2]; 4];
            for k in inputs(first..first + lanes).rev() {
                let at = (start(k) + first).min(2 * TERMS - lanes);
                let entries = [isa.load(&table[0][at..]), isa.load(&table[1][at..])];
                for (sum, part) in sums.iter_mut().zip(&input.0) {
                    let factor = isa.splat(part[k % TERMS]);
                    *sum = [entries[0].mul_add(factor, sum[0]), entries[1].mul_add(factor, sum[1])];
                }
            }
            let [a, b, c, d] = sums;
            for (part, sum) in
                self.0.iter_mut().zip([a[0] - b[1], a[1] + b[0], c[0] - d[1], c[1] + d[0]])
            {
                sum.mul_add(isa.load(&scale[first..]), isa.load(&part[first..]))
                    .store(&mut part[first..]);
            }
        }
    }

    /// P2M: the multipole series of one leaf's sites.
    #[inline(never)]
    pub(super) fn of_sites<I: Isa>(
        isa: I,
        [x, y, weights]: [&[f64; LEAF]; 3],
        centre: [f64; 2],
        radius: f64,
    ) -> Self {
        isa.run(
            #[inline(always)]
            || {
                let (lanes, mut series) = (lanes::<I, f64>(), Self::ZERO);
                let (mut ways, mut terms) = ([*x, *y], [*weights, [0.0; LEAF]]);
                (0..2).for_each(|axis| {
                    ways[axis].iter_mut().for_each(|way| *way = (*way - centre[axis]) / radius)
                });
                for (k, inverse) in INVERSE_FACTORIALS.into_iter().enumerate() {
                    let mut sums = [isa.splat(0.0); 4];
                    for at in (0..LEAF).step_by(lanes) {
                        let (u, v, real, imaginary) = (
                            isa.load(&ways[0][at..]),
                            isa.load(&ways[1][at..]),
                            isa.load(&terms[0][at..]),
                            isa.load(&terms[1][at..]),
                        );
                        sums = [
                            sums[0] + real,
                            sums[1] + imaginary,
                            sums[2] + real.mul_add(u, imaginary * v),
                            sums[3] + imaginary.mul_add(u, -real * v),
                        ];
                        real.mul_add(u, -imaginary * v).store(&mut terms[0][at..]);
                        real.mul_add(v, imaginary * u).store(&mut terms[1][at..]);
                    }
                    for ((part, sum), unit) in
                        series.0.iter_mut().zip(sums).zip([1.0, 1.0, radius, radius])
                    {
                        part[k] = sum.lanes().iter().sum::<f64>() * (inverse * unit);
                    }
                }
                series
            },
        )
    }

    /// Replaces the terms of a multipole series that are Σw and Σw·t.
    pub(super) fn set_moments(&mut self, total: f64, first: Complex, radius: f64) {
        let [a, b, c, d] = &mut self.0;
        (a[0], b[0], a[1], b[1], c[0], d[0]) =
            (total, 0.0, first.0 / radius, first.1 / radius, first.0, -first.1);
    }

    /// M2M: adds a child's multipole series. `way` goes from this centre to the child's.
    #[inline(never)]
    pub(super) fn add_child<I: Isa>(
        &mut self,
        isa: I,
        child: &Self,
        way: Complex,
        [child_radius, radius]: [f64; 2],
    ) {
        isa.run(
            #[inline(always)]
            || {
                let (scale, shifts, mut table) = (
                    powers(child_radius / radius),
                    complex_powers(Complex(1.0, 0.0), way * radius.recip()),
                    [[0.0; 2 * TERMS]; 2],
                );
                let input = Self::from_fn(
                    #[inline(always)]
                    |k| {
                        let [a, b] = child.term(k);
                        [a * scale[k], (b + way.conjugate() * a) * scale[k]]
                    },
                );
                for (table, shifts) in table.iter_mut().zip(shifts) {
                    (0..TERMS).for_each(|k| table[TERMS + k] = shifts[k] * INVERSE_FACTORIALS[k]);
                }
                self.convolve(
                    isa,
                    (&input, &table),
                    |k| TERMS - k,
                    |js| 0..js.end,
                    (&[1.0; TERMS], TERMS),
                );
            },
        );
    }

    /// M2L: adds a far multipole series to this local one, with all terms of total degree under `terms`.
    /// `way` goes from that centre to this, and is `distance` long.
    ///
    /// Any branch of the logarithm gives the same real part, so ln |way| stands for log way.
    #[inline(never)]
    pub(super) fn add_far<I: Isa>(
        &mut self,
        isa: I,
        far: &Self,
        (way, distance): (Complex, f64),
        [far_radius, radius]: [f64; 2],
        terms: usize,
    ) {
        isa.run(
            #[inline(always)]
            || {
                let (inverse, log) = (distance.recip(), ln(Single(distance)).0);
                let scale = powers(-far_radius * inverse);
                let input = Self::from_fn(
                    #[inline(always)]
                    |k| {
                        let [a, b] = far.term(k);
                        [a * scale[k], (way.conjugate() * a - b) * scale[k]]
                    },
                );
                // Entry n is distanceⁿ times the n-th derivative of g.
                let (turns, mut table) = (
                    complex_powers(way.conjugate(), way.conjugate() * -inverse),
                    [[0.0; 2 * TERMS]; 2],
                );
                for (table, turns) in table.iter_mut().zip(turns) {
                    (0..TERMS).for_each(|k| {
                        table[k + 2] = if k + 2 < terms { turns[k] * FACTORIALS[k] } else { 0.0 }
                    });
                }
                (table[0][0], table[1][0], table[0][1]) =
                    (way.0 * log, way.1 * log, distance * (log + 1.0));
                self.convolve(
                    isa,
                    (&input, &table),
                    |k| k,
                    |js| 0..terms - js.start,
                    (&powers(radius * inverse), terms),
                );
            },
        );
    }

    /// L2L: adds the first `terms` of a parent's local series. `way` goes from its centre to this.
    #[inline(never)]
    pub(super) fn add_parent<I: Isa>(
        &mut self,
        isa: I,
        parent: &Self,
        way: Complex,
        [parent_radius, radius]: [f64; 2],
        terms: usize,
    ) {
        isa.run(
            #[inline(always)]
            || {
                let (shifts, mut table) = (
                    complex_powers(Complex(1.0, 0.0), way * parent_radius.recip()),
                    [[0.0; 2 * TERMS]; 2],
                );
                let input = Self::from_fn(
                    #[inline(always)]
                    |k| {
                        let [f, h] = parent.term(k);
                        [f, h + way.conjugate() * f]
                    },
                );
                for (table, shifts) in table.iter_mut().zip(shifts) {
                    (0..TERMS).for_each(|k| table[TERMS - k] = shifts[k] * INVERSE_FACTORIALS[k]);
                }
                self.convolve(
                    isa,
                    (&input, &table),
                    |k| TERMS - k,
                    |js| js.start..terms,
                    (&powers(radius / parent_radius), terms),
                );
            },
        );
    }

    /// The most that term j of a local series adds to a value within its radius, or to a slope.
    #[inline(always)]
    pub(super) fn local_size(&self, j: usize, radius: f64, of_slope: bool) -> f64 {
        let [f, h] = self.term(j).map(|term| term.0.abs() + term.1.abs());
        INVERSE_FACTORIALS[j]
            * if of_slope { (j + 1) as f64 * f + j as f64 * h / radius } else { radius * f + h }
    }

    /// L2P: the value of the first `terms` of a local series, at the end of a way from its centre.
    #[inline(always)]
    pub(super) fn value(&self, way: Complex, radius: f64, terms: usize) -> f64 {
        let (z, mut sum) = (way * radius.recip(), Complex::default());
        for j in (0..terms.min(TERMS)).rev() {
            let [f, h] = self.term(j);
            sum = sum * z + (way.conjugate() * f + h) * INVERSE_FACTORIALS[j];
        }
        sum.0
    }

    /// Its gradient: the conjugate of z̄·f′ + h′ + f̄.
    #[inline(always)]
    pub(super) fn gradient(&self, way: Complex, radius: f64, terms: usize) -> [f64; 2] {
        let (z, mut first, mut slope) =
            (way * radius.recip(), Complex::default(), Complex::default());
        for j in (0..terms.min(TERMS)).rev() {
            let [f, h] = self.term(j);
            first = first * z + f * INVERSE_FACTORIALS[j];
            if j > 0 {
                slope = slope * z + (way.conjugate() * f + h) * INVERSE_FACTORIALS[j - 1];
            }
        }
        [slope.0 / radius + first.0, first.1 - slope.1 / radius]
    }
}

/// The fewest terms with which [`Series::add_far`] errs by at most `allowed`, and that error, for sites
/// of total |weight| `weight`. `ratio` is the sum of both radii over the distance.
///
/// The terms of degree n in g add up to at most distance·ratioⁿ/(n(n − 1)).
#[inline(always)]
pub(super) fn terms_for(
    weight: f64,
    distance: f64,
    ratio: f64,
    allowed: f64,
    of_slope: bool,
) -> Option<(usize, f64)> {
    let mut rest =
        weight * distance * if of_slope { 2.0 } else { distance * (1.0 + ratio) * ratio }
            / (1.0 - ratio)
            * ratio;
    for terms in 3..=TERMS {
        rest *= ratio;
        let divisor = (if of_slope { terms - 1 } else { terms * (terms - 1) }) as f64;
        if rest <= allowed * divisor {
            return Some((terms, rest / divisor));
        }
    }
    None
}

#[cfg(test)]
mod tests;
