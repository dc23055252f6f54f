//! How one stage refines: its filter, its softened kernel, and the error of the one on the other.
//!
//! Inside a radius a, with t = r² and v = 1 − t/a², twice the softened kernel is
//! t ln a² + a²·Σ softening[k]·vᵏ⁺¹; outside it is t ln t.

use super::rule_table::DESIGNS;
use crate::real::Family;
use crate::{Error, Input, Real};

/// The most nodes that a filter reads on each side: the paper's K.
pub(super) const MAX_REACH: usize = 8;
const MAX_DEGREE: usize = 2 * MAX_REACH;
/// The largest ρ of [`Method::Fixed`](crate::Method::Fixed).
const MAX_FIXED_RADIUS: usize = 256;

/// [`Rule::tail`] applies from this many radii.
pub(super) const NEAR: f64 = 1.5;

/// The most by which any series of the filters magnifies errors along one axis.
pub(super) const GAIN: f64 = 1.82;
/// The same for errors at every other node, which is where a filter makes its own.
pub(super) const MIDPOINT_GAIN: f64 = 1.1;

/// An entry of the table; the fields are [`Rule`]'s.
pub(crate) struct Design {
    pub radius: f64,
    pub error: f64,
    pub tail: f64,
    pub taps: &'static [f64],
    pub softening: &'static [f64],
}

/// Lengths are in the fine level's spacing h, and errors in h² for a weight of 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule<T> {
    /// The radius a of the softening.
    pub radius: T,
    /// The filter's largest error on the softened kernel, at this or any shorter step.
    pub error: T,
    /// At a distance r beyond [`NEAR`] radii, the error is at most `tail`·(NEAR·a/r)².
    pub tail: T,
    /// The largest change that the softening makes to the kernel, in a².
    pub peak: T,
    /// The same beyond half the radius.
    pub skirt: T,
    pub reach: u8,
    pub degree: u8,
    /// The weights of the nodes at ±1, ±3, … from a midpoint.
    pub taps: [T; MAX_REACH],
    softening: [T; MAX_DEGREE],
}

macro_rules! table {
    ($float:ty, $count:expr) => {{
        const fn padded<const LENGTH: usize>(values: &[f64]) -> [$float; LENGTH] {
            let (mut array, mut index) = ([0.0; LENGTH], 0);
            while index < values.len() {
                array[index] = values[index] as $float;
                index += 1;
            }
            array
        }
        const fn rule(design: &Design) -> Rule<$float> {
            // The polynomial at the site, where v = 1, and at half the radius, where v = ¾.
            let (mut sum, mut halfway, mut index) = (0.0, 0.0, design.softening.len());
            while index > 0 {
                index -= 1;
                sum += design.softening[index];
                halfway = 0.75 * (halfway + design.softening[index]);
            }
            Rule {
                radius: design.radius as $float,
                error: design.error as $float,
                tail: design.tail as $float,
                peak: (-0.5 * sum) as $float,
                skirt: (-0.5 * (halfway + 0.5 * core::f64::consts::LN_2)) as $float,
                reach: design.taps.len() as u8,
                degree: design.softening.len() as u8,
                taps: padded(design.taps),
                softening: padded(design.softening),
            }
        }
        let (mut rules, mut index) = ([rule(&DESIGNS[0]); $count], 1);
        while index < $count {
            rules[index] = rule(&DESIGNS[index]);
            index += 1;
        }
        rules
    }};
}

/// The later rules' errors are below the rounding of `f32`.
static SINGLE: [Rule<f32>; 29] = table!(f32, 29);
static DOUBLE: [Rule<f64>; DESIGNS.len()] = table!(f64, DESIGNS.len());

struct Tables;

impl Family for Tables {
    type Of<T: 'static> = &'static [Rule<T>];
}

impl<T: Real> Rule<T> {
    /// The designed rules, least accurate first.
    pub fn designed() -> &'static [Self] {
        T::pick::<Tables>(&SINGLE, &DOUBLE)
    }

    /// The paper's rule for K = `reach` and ρ = `radius`: Lagrange's filter, and Taylor's softening
    /// out to ρ coarse nodes plus the filter's reach, which gives errors of the order that it reports.
    pub fn fixed(reach: usize, radius: usize) -> Result<Self, Error> {
        if !(2..=MAX_REACH).contains(&reach) || !(2 * reach..=MAX_FIXED_RADIUS).contains(&radius) {
            return Err(Error::Invalid { input: Input::Method });
        }
        let count = T::of_count;
        let (degree, radius) = (2 * reach, count(2 * radius + 2 * reach - 1));

        // The taps are integers over 2^(4K − 3).
        let mut taps = [T::zero(); MAX_REACH];
        let binomial = |n: usize, k: usize| {
            (0..k).fold(1, |product, i| product * (n - i) as i32 / (i + 1) as i32)
        };
        let common = reach as i32 * binomial(degree - 1, reach);
        for (j, tap) in taps[..reach].iter_mut().enumerate() {
            let size = common * binomial(degree - 1, reach + j) / (2 * j + 1) as i32;
            *tap = T::of_int(if j % 2 == 0 { size } else { -size })
                * T::power_of_two(3 - 4 * reach as i32);
        }

        // The filter's error is ((2K − 1)!!)²/(2K)! times a 2K-th derivative, greatest at the site.
        let mut softening = [T::zero(); MAX_DEGREE];
        softening[0] = -T::one();
        let mut error = T::zero();
        for power in 2..=degree {
            softening[power - 1] = count(power * (power - 1)).recip();
            if power >= reach {
                error += T::of_int(binomial(power, reach)) * softening[power - 1] * T::of(0.5);
            }
        }
        for j in 1..reach {
            let ratio = count(2 * j + 1) / radius;
            error *= ratio * ratio;
        }
        let (peak, reach, degree) = (T::of(0.5) / count(degree), reach as u8, degree as u8);
        Ok(Self {
            radius,
            error,
            tail: error,
            peak,
            skirt: T::of(0.2) * peak,
            reach,
            degree,
            taps,
            softening,
        })
    }

    pub fn softening(&self) -> &[T] {
        &self.softening[..usize::from(self.degree).min(MAX_DEGREE)]
    }
}

#[cfg(test)]
mod tests;
