//! Solving by iterative refinement, and judging the result.
//!
//! Residuals come from the stored coefficients and the caller's own coordinates, in double words,
//! so they show what evaluation will give. The correction that a residual calls for is itself a
//! spline, and its size estimates the error between the sites.

use super::FitReport;
use super::problem::Problem;
use super::system::System;
use crate::linalg::{AFFINE, Triangle, add_scaled, dot, norm, padded};
use crate::math::Twofold;
use crate::memory::slices::{copy, entry, part, part_mut, set, split};
use crate::memory::{Arena, Size};
use crate::real::{Sealed, exceeds, worst};
use crate::simd::{Single, Token};
use crate::spline::{Draft, DraftParts, Form, POINTS, Points, Value, imbalance, moments, rounding};
use crate::{Error, Real, Spline, Table};

const MAX_PASSES: usize = 24;
/// Refinement stops when a pass leaves more than this fraction of the error.
const STALLED: f64 = 0.75;
/// A spline of energy E that is zero at the sites reaches about this times √E in a wide gap; with the
/// kernel −r, about √E.
const GAP: f64 = 0.25;

/// Adds what [`Refinement::run`] takes from the arena.
pub(super) const fn size<T: Real>(size: Size, sites: usize, dims: usize, channels: usize) -> Size {
    size.and::<T>(channels * (padded(sites) + AFFINE))
        .and::<T>(Spline::<T>::storage_len(sites, dims, channels))
}

pub(super) struct Refinement<'a, T> {
    /// The caller's.
    pub sites: &'a Table<'a, T>,
    pub problem: &'a Problem<'a, T>,
    /// Channel by channel.
    pub targets: &'a [T],
    pub system: &'a System<'a, T>,
    pub tolerance: Option<T>,
}

/// The judgement on one set of coefficients.
#[derive(Clone, Copy)]
struct Verdict<T> {
    report: FitReport<T>,
    /// The largest estimate in the spline's own units, by which passes are compared.
    score: T,
    /// Whether every channel is as exact as its rounded coefficients allow.
    converged: bool,
    /// The site with the largest residual in a channel that misses the tolerance.
    failure: Option<usize>,
}

impl<T: Real> Refinement<'_, T> {
    /// Gives a draft whose weights are zero its coefficients.
    pub fn run(
        &self,
        token: Token,
        draft: &mut Draft<T>,
        arena: &mut Arena,
    ) -> Result<FitReport<T>, Error> {
        let corrections = self.first_residuals(arena)?;
        let previous = arena.take::<T>(draft.data.len())?;
        let mut best = self.correct(token, draft.view(), corrections, T::zero());
        for pass in 0..MAX_PASSES {
            copy(previous, draft.data);
            self.apply(token, draft, corrections);
            self.measure(draft.view(), corrections);
            let verdict = self.correct(token, draft.view(), corrections, T::zero());
            if pass > 0 && exceeds(verdict.score, best.score) {
                copy(draft.data, previous);
                break;
            }
            let stalled = pass > 0 && verdict.score > T::of(STALLED) * best.score;
            best = verdict;
            if best.converged || stalled {
                break;
            }
        }

        if let Some(site) = best.failure {
            let index = self.problem.point(site);
            return Err(Error::LostAccuracy {
                index,
                error: best.report.error_estimate.reported(),
            });
        }
        summarise(draft, self.targets, best.score);
        Ok(best.report)
    }

    /// One pass, with residuals from the matrix K. If that does not meet the tolerance, it leaves the
    /// draft as it was.
    pub fn run_once(
        &self,
        token: Token,
        kernel: &Triangle<T>,
        draft: &mut Draft<T>,
        mut arena: Arena,
    ) -> Result<Option<FitReport<T>>, Error> {
        let (sites, corrections) = (draft.header.sites, self.first_residuals(&mut arena)?);
        let weights = arena.take::<T>(padded(sites))?;
        for channel in 0..draft.header.channels {
            let (vector, affine) = self.parts(corrections, channel);
            affine.copy_from_slice(&self.system.start_solve(token, vector).affine);
        }
        self.apply(token, draft, corrections);
        draft.tally();

        let spline = draft.view();
        for (channel, residuals) in corrections.chunks_mut(self.stride()).enumerate() {
            weights[..sites].copy_from_slice(spline.weights(channel));
            kernel.multiply(token, weights, residuals);
            let [constant, slopes @ ..] = spline.records()[channel].affine;
            for (axis, slope) in spline.axes().into_iter().zip(slopes) {
                add_scaled(residuals, slope, axis);
            }
            for (site, residual) in residuals[..sites].iter_mut().enumerate() {
                *residual = self.targets[channel * sites + site]
                    - (*residual + constant)
                    - self.problem.penalties[site] * weights[site];
            }
        }
        let verdict = self.correct(
            token,
            spline,
            corrections,
            rounding(Form::Plain, 0, T::one(), spline.header.kind.envelope(T::one())),
        );
        if verdict.failure.is_some() {
            let DraftParts { records, weights, .. } = draft.parts();
            records.iter_mut().for_each(|record| record.affine = [T::zero(); AFFINE]);
            weights.fill(T::zero());
            return Ok(None);
        }
        summarise(draft, self.targets, verdict.score);
        Ok(Some(verdict.report))
    }

    /// Each channel has a padded residual that becomes a correction, then the affine part's.
    fn stride(&self) -> usize {
        padded(self.problem.penalties.len()) + AFFINE
    }

    #[inline(always)]
    fn first_residuals<'b>(&self, arena: &mut Arena<'b>) -> Result<&'b mut [T], Error> {
        let targets = self.targets.chunks(self.problem.penalties.len().max(1));
        let residuals = arena.take::<T>(targets.len() * self.stride())?;
        for (residuals, targets) in residuals.chunks_mut(self.stride().max(1)).zip(targets) {
            copy(residuals, targets);
        }
        Ok(residuals)
    }

    /// One channel's two parts.
    #[cfg_attr(small, inline(never))]
    fn parts<'b>(&self, residuals: &'b mut [T], channel: usize) -> (&'b mut [T], &'b mut [T]) {
        let stride = self.stride();
        split(part_mut(residuals, channel * stride, stride), stride - AFFINE)
    }

    /// Finishes solving for the corrections, and adds them.
    #[inline(always)]
    fn apply(&self, token: Token, draft: &mut Draft<T>, corrections: &mut [T]) {
        let DraftParts { records, sites: [x, y, z], weights } = draft.parts();
        for (channel, record) in records.iter_mut().enumerate() {
            let weights = part_mut(weights, channel * x.len(), x.len());
            let (correction, affine) = self.parts(corrections, channel);
            self.system.finish_solve(token, correction);
            add_scaled(weights, T::one(), correction);
            add_scaled(&mut record.affine, T::one(), affine);
            self.system.balance(moments(weights, [x, y, z]), weights, correction);
        }
    }

    /// Writes each channel's residuals.
    #[inline(never)]
    fn measure(&self, spline: &Spline<T>, residuals: &mut [T]) {
        let (penalties, targets) = (self.problem.penalties, self.targets);
        let (sites, stride, mut points) = (penalties.len(), self.stride(), Points::new());
        // A wider type is already twice as precise as the coefficients.
        let form = if T::Wide::PRECISION > T::PRECISION { Form::Plain } else { Form::Twofold };
        for first in (0..sites).step_by(POINTS) {
            let count = POINTS.min(sites - first);
            points.read(spline, self.sites, count, |index| self.problem.point(first + index));
            spline.sum_at(
                &mut points,
                count,
                (form, Value),
                &mut |channel, start, [highs, lows]| {
                    for (site, (&high, &low)) in (first + start..).zip(highs.iter().zip(lows)) {
                        let target = entry(targets, channel * sites + site).cast();
                        let excess =
                            Twofold { high: Single(high), low: Single(low) }.plus(-Single(target));
                        let pull = entry(penalties, site) * entry(spline.weights(channel), site);
                        set(
                            residuals,
                            channel * stride + site,
                            -excess.rounded().0.cast::<T>() - pull,
                        );
                    }
                },
            );
        }
    }

    /// Starts to solve for the residuals' corrections, and judges by both. The residuals may be wrong
    /// by `doubt` times Σ|weight|.
    fn correct(
        &self,
        token: Token,
        spline: &Spline<T>,
        residuals: &mut [T],
        doubt: T,
    ) -> Verdict<T> {
        let system = self.system;
        let heaviest = system.row_scales.iter().fold(T::zero(), |most, &scale| most.larger(scale));
        let report = FitReport {
            condition: system.condition,
            unresolved: system.unresolved,
            ..FitReport::default()
        };
        let mut verdict = Verdict { report, score: T::zero(), converged: true, failure: None };
        let gap = if spline.header.kind.is_conical() { T::one() } else { T::of(GAP) };

        for (channel, record) in spline.records().iter().enumerate() {
            let (vector, affine) = self.parts(residuals, channel);
            // An equation counts for less when smoothing gives its point less weight.
            let (mut residual, mut worst_site) = (T::zero(), 0);
            for (site, (entry, &scale)) in
                vector.iter().zip(system.row_scales).enumerate().take(spline.site_count())
            {
                let size =
                    entry.abs() * if scale > T::zero() { scale / heaviest } else { T::one() };
                if exceeds(size, residual) {
                    (residual, worst_site) = (worst(size, residual), site);
                }
            }
            residual += T::UNIT * record.range + doubt * record.weight_sum;

            let solution = system.start_solve(token, vector);
            copy(affine, &solution.affine);

            let frame = &spline.header.frame;
            let mut shift = solution.affine[0];
            let mut tilt = T::zero();
            for axis in 0..AFFINE - 1 {
                shift += solution.affine[1 + axis] * frame.middle(axis);
                tilt += solution.affine[1 + axis].abs() * (frame.high[axis] - frame.middle(axis));
            }
            // No correction can make up, between the sites, for weights that miss the side conditions.
            let [total, first] = imbalance(spline.weights(channel), spline.axes(), frame);
            let estimate =
                residual + gap * (solution.energy.root() + total + first) + shift.abs() + tilt;

            let allowed =
                self.tolerance.map_or(T::FIT_TOLERANCE * record.range, |t| t / record.gain);
            if exceeds(estimate, allowed.smaller(T::max_value())) {
                verdict.failure = Some(worst_site);
            }
            let storage =
                T::UNIT * (T::of(4.0) * record.range + T::of(0.5) * norm(spline.weights(channel)));
            verdict.converged &= estimate <= storage.smaller(allowed);
            verdict.score = worst(verdict.score, estimate);
            let report = &mut verdict.report;
            report.residual = worst(report.residual, residual * record.gain);
            report.error_estimate = worst(report.error_estimate, estimate * record.gain);
        }
        verdict
    }
}

/// Fills in what the error bounds need to know about each channel, given the fit's error.
pub(crate) fn summarise<T: Real>(draft: &mut Draft<T>, targets: &[T], error: T) {
    draft.tally();
    let (sites, parts) = (draft.header.sites, draft.parts());
    for (channel, record) in parts.records.iter_mut().enumerate() {
        let (weights, targets) =
            (part(parts.weights, channel * sites, sites), part(targets, channel * sites, sites));
        // wᵀKw = wᵀ(f − residual − D·w − P·c), where wᵀDw is positive and wᵀP is rounding.
        let affine = record.affine.iter().fold(T::zero(), |sum, term| sum + term.abs());
        let slack = record.weight_sum * (error + T::of(4.0) * T::UNIT * affine);
        record.energy_root = (dot(weights, targets).abs() + slack).root();
    }
}
