//! How one stage refines: its filter, its softened kernel, and the error of the one on the other.
//!
//! Inside a radius a, with t = r² and v = 1 − t/a², twice the softened kernel is
//! t ln a² + a²·Σ softening[k]·vᵏ⁺¹; outside it is t ln t.
//!
//! With `SLOPES`, here and in the rest of the evaluator, the rows are the spline's two derivatives. Their
//! kernel is d·(ln t + 1), for the way d from the site along either axis. Inside the radius it is
//! d·(ln a² + 1 + Σ softening[k]·vᵏ⁺¹), and what scales as a length squared for values scales as a length.

mod slope_table;
mod tables;
mod value_table;

use super::ladder::Level;
use super::lattice::Axis;

use crate::Real;

/// The most nodes that a filter reads on each side: the paper's K.
pub(super) const MAX_REACH: usize = 8;
/// The largest ρ of [`Method::Fixed`](crate::Method::Fixed).
pub(super) const MAX_FIXED_RADIUS: usize = 256;

/// The most by which any series of the filters magnifies errors along one axis.
pub(super) const GAIN: f64 = 1.82;
/// The same for errors at every other node, which is where a filter makes its own.
pub(super) const MIDPOINT_GAIN: f64 = 1.1;

/// An entry of the table; the fields are [`Rule`]'s.
pub(crate) struct Design {
    pub radius: f64,
    pub error: f64,
    pub zone: f64,
    pub tail: f64,
    pub taps: &'static [f64],
    pub softening: &'static [f64],
}

/// A rule is stored as this many figures, then its taps, then its softening.
const FIGURES: usize = 6;

/// Lengths are in the fine level's spacing h, and errors in h² for a weight of 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Rule<'a, T> {
    figures: &'a [T; FIGURES],
    /// The weights of the nodes at ±1, ±3, … from a midpoint. Their number is the reach.
    pub taps: &'a [T],
    pub softening: &'a [T],
}

impl<'a, T: Real> Rule<'a, T> {
    fn new(numbers: &'a [T], reach: usize) -> Option<Self> {
        let (figures, rest) = numbers.split_first_chunk()?;
        let (taps, softening) = rest.split_at_checked(reach)?;
        Some(Self { figures, taps, softening })
    }

    /// The radius a of the softening.
    pub fn radius(&self) -> T {
        self.figures[0]
    }

    /// The largest error that a stage which halves both axes leaves in the output, whatever follows it.
    pub fn error(&self) -> T {
        self.figures[1]
    }

    /// At a distance d in x or y that is beyond [`Self::zone`], that error is at most `tail`·(zone/d)².
    pub fn tail(&self) -> T {
        self.figures[2]
    }

    /// The largest change that the softening makes to the kernel, in a².
    pub fn peak(&self) -> T {
        self.figures[3]
    }

    /// The same beyond half the radius.
    pub fn skirt(&self) -> T {
        self.figures[4]
    }

    /// See [`Self::tail`].
    pub fn zone(&self) -> T {
        self.figures[5]
    }

    /// Whether it is no shorter than another in any way that takes time.
    pub fn costs_as_much_as(&self, other: &Self) -> bool {
        self.radius() >= other.radius()
            && self.taps.len() >= other.taps.len()
            && self.softening.len() >= other.softening.len()
    }
}

/// The paper's rule: Lagrange's filter, and Taylor's softening out to ρ coarse nodes plus the
/// filter's reach, which gives errors of the order that it reports.
pub(super) struct FixedRule<T> {
    numbers: [T; FIGURES + 3 * MAX_REACH],
    reach: usize,
}

impl<T: Real> FixedRule<T> {
    /// K = `reach` is from 2 to [`MAX_REACH`], and ρ = `radius` from 2K to [`MAX_FIXED_RADIUS`].
    #[inline(never)]
    pub fn new(reach: usize, radius: usize) -> Self {
        let (reach, count) = (reach.min(MAX_REACH), T::of_count);
        let (degree, radius) = (2 * reach, count(2 * radius + 2 * reach - 1));
        let mut numbers = [T::zero(); FIGURES + 3 * MAX_REACH];

        // Each tap is a simple multiple of the last. They are short binary fractions, exact in `f64`.
        let (mut tap, mut scale) = (T::of(0.5), T::one());
        for j in 1..reach {
            tap = tap * count((2 * j + 1) * (2 * j + 1)) / count(4 * j * (j + 1));
            scale *= count(2 * j + 1) / radius;
        }
        for j in 0..reach {
            numbers[FIGURES + j] = tap;
            tap =
                -tap * count((reach - 1 - j) * (2 * j + 1)) / count((reach + 1 + j) * (2 * j + 3));
        }

        // A pass errs by ((2K − 1)!!)²/(2K)! times a 2K-th derivative, which is greatest at the site.
        // There are two passes, and later stages may magnify both.
        numbers[FIGURES + reach] = -T::one();
        let (mut error, mut binomial) = (T::zero(), T::of(GAIN * MIDPOINT_GAIN) * scale * scale);
        for power in 2..degree + 1 {
            let term = count(power * (power - 1)).recip();
            numbers[FIGURES + reach + power - 1] = term;
            if power >= reach {
                error += binomial * term;
                binomial *= count(power + 1) / count(power + 1 - reach);
            }
        }
        let peak = T::of(0.5) / count(degree);
        numbers[..FIGURES].copy_from_slice(&[
            radius,
            error,
            error,
            peak,
            T::of(0.2) * peak,
            T::of(1.5) * radius,
        ]);
        Self { numbers, reach }
    }

    pub fn rule(&self) -> Option<Rule<'_, T>> {
        Rule::new(self.numbers.get(..FIGURES + 3 * self.reach)?, self.reach)
    }
}

/// A level's softened kernel.
#[derive(Clone, Copy)]
pub(super) struct Softened<'a, T, W> {
    pub rule: Rule<'a, T>,
    /// In the spline's own coordinates, and a value of `T`.
    pub radius: W,
}

impl<'a, T: Real, W: Real> Softened<'a, T, W> {
    /// `None` for the output level, which has the true kernel. `fixed` replaces the table's rules.
    #[inline(never)]
    pub fn of<const SLOPES: bool>(
        level: &Level,
        fixed: Option<&'a FixedRule<T>>,
        axes: &[Axis<W>; 2],
    ) -> Option<Self> {
        if level.stage.halved == [false; 2] {
            return None;
        }
        let rule = fixed
            .map_or_else(|| Rule::designed::<SLOPES>(level.stage.rule.into()), FixedRule::rule)?;
        Some(Self { rule, radius: (rule.radius() * level.fine_spacing(axes).cast()).cast() })
    }
}

#[cfg(test)]
mod tests;
