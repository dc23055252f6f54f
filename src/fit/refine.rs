//! Solving by iterative refinement, and judging the result.
//!
//! Residuals come from the stored coefficients and the caller's own coordinates, in double words,
//! so they show what evaluation will give. The correction that a residual calls for is itself a
//! spline, and its size estimates the error between the sites.

use super::problem::Problem;
use super::system::System;
use super::{FitReport, Samples};
use crate::linalg::{AFFINE, add_scaled, dot, norm, padded, sum};
use crate::math::Twofold;
use crate::memory::{Arena, Size};
use crate::real::{Sealed, exceeds, worst};
use crate::simd::{Isa, Single, Vector, wide_lanes};
use crate::spline::{DIMS, Draft, Form, Frame, Summer};
use crate::{Error, Real, Spline};

const MAX_PASSES: usize = 24;
/// Refinement stops when a pass leaves more than this fraction of the error.
const STALLED: f64 = 0.75;
/// A spline of energy E that is zero at the sites reaches about this times √E in a wide gap.
const GAP: f64 = 0.25;

/// Adds what [`Refinement::run`] takes from the arena.
pub(super) const fn size<T: Real>(size: Size, sites: usize, channels: usize) -> Size {
    size.and::<T>(channels * (padded(sites) + AFFINE))
        .and::<T>(Spline::<T>::storage_len(sites, DIMS, channels))
}

pub(super) struct Refinement<'a, T> {
    pub samples: &'a Samples<'a, T>,
    pub problem: &'a Problem<'a, T>,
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
    pub fn run<I: Isa>(
        &self,
        isa: I,
        draft: &mut Draft<T>,
        arena: &mut Arena,
    ) -> Result<FitReport<T>, Error> {
        let sites = draft.header.sites;
        // For each channel, a padded residual that becomes a correction, then the affine part's.
        let stride = padded(sites) + AFFINE;
        let corrections = arena.take::<T>(draft.header.channels * stride)?;
        let previous = arena.take::<T>(draft.data.len())?;
        for (correction, targets) in
            corrections.chunks_mut(stride).zip(self.problem.targets.chunks(sites))
        {
            correction[..sites].copy_from_slice(targets);
        }

        let mut best = self.correct(isa, &draft.view(), corrections);
        for pass in 0..MAX_PASSES {
            previous.copy_from_slice(draft.data);
            let parts = draft.parts();
            let channels = parts.records.iter_mut().zip(parts.weights.chunks_mut(sites));
            for ((record, weights), correction) in channels.zip(corrections.chunks_mut(stride)) {
                add_scaled(weights, T::one(), correction);
                add_scaled(&mut record.affine, T::one(), &correction[stride - AFFINE..]);
                let moments = moments(weights, [parts.sites[0], parts.sites[1]]);
                self.system.balance(moments, weights, &mut correction[..stride - AFFINE]);
            }
            self.measure(isa, &draft.view(), corrections);
            let verdict = self.correct(isa, &draft.view(), corrections);
            if pass > 0 && exceeds(verdict.score, best.score) {
                draft.data.copy_from_slice(previous);
                break;
            }
            let stalled = pass > 0 && verdict.score > T::of(STALLED) * best.score;
            best = verdict;
            if best.converged || stalled {
                break;
            }
        }

        if let Some(site) = best.failure {
            let index = self.problem.points[site] as usize;
            return Err(Error::LostAccuracy {
                index,
                error: best.report.error_estimate.reported(),
            });
        }
        self.summarise(draft, best.score);
        Ok(best.report)
    }

    /// Writes each channel's residuals.
    #[inline(never)]
    fn measure<I: Isa>(&self, isa: I, spline: &Spline<T>, residuals: &mut [T]) {
        let Problem { points, penalties, targets } = *self.problem;
        let (sites, stride) = (points.len(), padded(points.len()) + AFFINE);
        // A wider type is already twice as precise as the coefficients.
        let form = if <I::Wide<T>>::PRECISION > T::PRECISION { Form::Plain } else { Form::Twofold };
        let mut summer = Summer::new(isa, spline);
        isa.run(
            #[inline(always)]
            || {
                for first in (0..sites).step_by(wide_lanes::<I, T>()) {
                    let point_of = |lane| points[(sites - 1).min(first + lane)] as usize;
                    let place = summer.place_of(&self.samples.sites, point_of);
                    summer.at_lanes(&place, form, |channel, sum| {
                        let words = sum.high.lanes().iter().zip(sum.low.lanes());
                        for (site, (&high, &low)) in (first..sites).zip(words) {
                            let target = targets[channel * sites + site].cast();
                            let excess = Twofold { high: Single(high), low: Single(low) }
                                .plus(-Single(target));
                            let pull = penalties[site] * spline.weights(channel)[site];
                            residuals[channel * stride + site] =
                                -excess.rounded().0.cast::<T>() - pull;
                        }
                    });
                }
            },
        );
    }

    /// Turns residuals into corrections, and judges by both.
    fn correct<I: Isa>(&self, isa: I, spline: &Spline<T>, residuals: &mut [T]) -> Verdict<T> {
        let system = self.system;
        let heaviest = system.row_scales.iter().fold(T::zero(), |most, &scale| most.larger(scale));
        let report = FitReport {
            condition: system.condition,
            unresolved: system.unresolved,
            ..FitReport::default()
        };
        let mut verdict = Verdict { report, score: T::zero(), converged: true, failure: None };
        let stride = padded(spline.site_count()) + AFFINE;

        for (channel, (record, vector)) in
            spline.records().iter().zip(residuals.chunks_mut(stride)).enumerate()
        {
            let (vector, affine) = vector.split_at_mut(stride - AFFINE);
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
            residual += T::UNIT * record.range;

            let solution = system.solve(isa, vector);
            affine.copy_from_slice(&solution.affine);

            let frame = &spline.header.frame;
            let mut shift = affine[0];
            let mut tilt = T::zero();
            for axis in 0..DIMS {
                shift += affine[1 + axis] * frame.middle(axis);
                tilt += affine[1 + axis].abs() * (frame.high[axis] - frame.middle(axis));
            }
            // No correction can make up, between the sites, for weights that miss the side conditions.
            let [total, first] = imbalance(spline.weights(channel), spline.sites(), frame);
            let estimate = residual
                + T::of(GAP) * (solution.energy.sqrt() + total + first)
                + shift.abs()
                + tilt;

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

    /// Fills in what the error bounds need to know about each channel.
    fn summarise(&self, draft: &mut Draft<T>, error: T) {
        let (sites, frame) = (draft.header.sites, draft.header.frame);
        let parts = draft.parts();
        let columns = parts.weights.chunks(sites).zip(self.problem.targets.chunks(sites));
        for (record, (weights, targets)) in parts.records.iter_mut().zip(columns) {
            record.weight_sum = weights.iter().fold(T::zero(), |sum, weight| sum + weight.abs());
            record.moments = imbalance(weights, [parts.sites[0], parts.sites[1]], &frame);

            // wᵀKw = wᵀ(f − residual − D·w − P·c), where wᵀDw is positive and wᵀP is rounding.
            let affine = record.affine.iter().fold(T::zero(), |sum, term| sum + term.abs());
            let slack = record.weight_sum * (error + T::of(4.0) * T::UNIT * affine);
            record.energy_root = (dot(weights, targets).abs() + slack).sqrt();
        }
    }
}

/// Pᵀ·w, which the side conditions want to be zero.
fn moments<T: Real>(weights: &[T], [x, y]: [&[T]; DIMS]) -> [T; AFFINE] {
    [sum(weights.iter().copied()), dot(weights, x), dot(weights, y)]
}

/// |Σ weight| and |Σ weight·(site − middle)|.
fn imbalance<T: Real>(weights: &[T], sites: [&[T]; DIMS], frame: &Frame<T>) -> [T; 2] {
    let [total, x, y] = moments(weights, sites);
    [total.abs(), norm(&[x - total * frame.middle(0), y - total * frame.middle(1)])]
}
