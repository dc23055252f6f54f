//! Conjugate gradients on weights that meet the side conditions, with all channels in step.
//!
//! The affine part takes up the affine part of each residual. Products are inexact, so when the
//! recurrence says that it is done, the residual is measured again from the weights as they will be
//! stored. If that is not yet good enough, the iteration restarts from it.

use super::levels::Preconditioner;
use super::plane::Plane;
use super::{Observer, Progress};
use crate::Error;
use crate::linalg::{add_scaled, dot, quick_dot};
use crate::memory::{Arena, Plain, Size};
use crate::multipole::{Field, Goal, LEAF, Mesh, Sources, Tree};
use crate::real::{Sealed, exceeds, worst};
use crate::simd::Token;

pub(super) const MAX_ITERATIONS: usize = 500;
/// It aims at this fraction of the tolerance.
const AIM: f64 = 0.25;
/// The truncation bounds of a step's product and of a measurement, over the least goal. Real errors
/// are about a hundredth of these.
const STEP_ERROR: f64 = 0.5;
const MEASURED_ERROR: f64 = 0.02;
/// A step's is also at most this fraction of the error, or conjugacy would be lost.
const RELATIVE_ERROR: f64 = 1e-3;
/// Measuring again is due after the estimate has fallen by this, which `f64` can follow.
const LONGEST_FALL: f64 = 1e-11;
/// It has stalled if a restart leaves more than this fraction of the error.
const STALLED: f64 = 0.7;

/// Errors are in the spline's own units.
#[derive(Clone, Copy)]
#[repr(C)]
struct Channel {
    /// The rounding of its targets.
    floor: f64,
    tolerance: f64,
    gain: f64,
    affine: [f64; 3],
    residual: f64,
    estimate: f64,
    /// rᵀ·Z·Zᵀ·r.
    energy: f64,
}

#[allow(unsafe_code)]
// SAFETY: it is `repr(C)` and made of `f64`.
unsafe impl Plain for Channel {}

impl Channel {
    /// The estimate over the tolerance.
    fn excess(&self) -> f64 {
        if self.estimate == 0.0 { 0.0 } else { self.estimate / self.tolerance }
    }
}

pub(super) struct Outcome {
    /// In the values' units.
    pub residual: f64,
    pub error_estimate: f64,
    /// In the spline's own.
    pub own_residual: f64,
    pub iterations: usize,
}

/// Vectors are in the tree's order, padded, and channel by channel.
pub(super) struct Solver<'a> {
    token: Token,
    tree: Tree<'a>,
    penalties: &'a [f64],
    preconditioner: Preconditioner<'a>,
    sources: Sources<'a>,
    mesh: Mesh<'a>,
    plane: Plane<'a>,
    channels: &'a mut [Channel],
    targets: &'a mut [f64],
    weights: &'a mut [f64],
    residuals: &'a mut [f64],
    directions: &'a mut [f64],
    products: &'a mut [f64],
}

/// Rounds a number as it will be stored, and gives how far a site's own point is from where it is stored.
type Storage<'a> = (fn(f64) -> f64, &'a dyn Fn(usize) -> [f64; 2]);

impl<'a> Solver<'a> {
    /// Adds what [`Solver::new`] takes from the arena.
    pub const fn size(size: Size, points: usize, channels: usize) -> Size {
        let size = Mesh::size(Sources::size(size, points, channels), points, channels)
            .and::<f64>(4 * points)
            .and::<Channel>(channels);
        size.and::<f64>(points.next_multiple_of(LEAF).saturating_mul(5 * channels))
    }

    pub fn new(
        token: Token,
        tree: Tree<'a>,
        penalties: &'a [f64],
        preconditioner: Preconditioner<'a>,
        channels: usize,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let (sources, mesh) =
            (Sources::new(&tree, channels, arena)?, Mesh::new(penalties.len(), channels, arena)?);
        let (plane, length) = (
            Plane::new(&tree, penalties, arena.take(4 * penalties.len())?),
            tree.padded() * channels,
        );
        let (channels, mut vectors) =
            (arena.take(channels)?, arena.take::<f64>(5 * length)?.chunks_exact_mut(length));
        let [targets, weights, residuals, directions, products] =
            core::array::from_fn(|_| vectors.next().unwrap_or_default());
        Ok(Self {
            token,
            tree,
            penalties,
            preconditioner,
            sources,
            mesh,
            plane,
            channels,
            targets,
            weights,
            residuals,
            directions,
            products,
        })
    }

    /// A channel's part of a vector, without the padding.
    fn range(&self, channel: usize) -> core::ops::Range<usize> {
        channel * self.tree.padded()..channel * self.tree.padded() + self.penalties.len()
    }

    pub fn set_channel(
        &mut self,
        channel: usize,
        target: &dyn Fn(usize) -> f64,
        [tolerance, floor]: [f64; 2],
        gain: f64,
    ) {
        let range = self.range(channel);
        self.targets[range]
            .iter_mut()
            .zip(self.tree.order)
            .for_each(|(entry, &site)| *entry = target(site as usize));
        (self.channels[channel].tolerance, self.channels[channel].gain) =
            (tolerance.smaller(1e300), gain);
        self.channels[channel].floor = floor;
    }

    pub fn solution(&self, channel: usize) -> (&[f64], [f64; 3]) {
        (&self.weights[self.range(channel)], self.channels[channel].affine)
    }

    fn worst_channel(&self) -> &Channel {
        &self.channels[super::ordering::greatest(0..self.channels.len(), |channel| {
            worst(self.channels[channel].excess(), 0.0).smaller(f64::INFINITY)
        })]
    }

    pub fn run(
        &mut self,
        max_iterations: usize,
        storage: Storage,
        observer: Observer,
    ) -> Result<Outcome, Error> {
        self.residuals.copy_from_slice(self.targets);
        self.turn(true);
        let least_goal = self
            .channels
            .iter()
            .filter(|channel| channel.estimate > 0.0)
            .fold(1.0, |least, channel| (AIM * channel.tolerance).larger(1e-15).smaller(least));
        let (mut iterations, mut last_estimate) = (0, f64::INFINITY);
        loop {
            let start = self.worst_channel().estimate;
            while iterations < max_iterations
                && let worst = *self.worst_channel()
                && worst.excess() > AIM
                && worst.estimate > LONGEST_FALL * start.smaller(1e3)
            {
                observer(Progress {
                    prepared: 1.0,
                    iterations,
                    error_estimate: worst.estimate * worst.gain,
                    goal: AIM * worst.tolerance * worst.gain,
                })?;
                self.step((STEP_ERROR * least_goal).smaller(RELATIVE_ERROR * worst.estimate));
                self.turn(false);
                iterations += 1;
            }
            self.measure(MEASURED_ERROR * least_goal, storage);
            let worst_channel = *self.worst_channel();
            if worst_channel.excess() <= 2.0 * AIM
                || iterations >= max_iterations
                || exceeds(worst_channel.estimate, STALLED * last_estimate)
            {
                let largest =
                    |size: fn(&Channel) -> f64| self.channels.iter().map(size).fold(0.0, worst);
                let (residual, error_estimate) = (
                    largest(|channel| channel.residual * channel.gain),
                    largest(|channel| channel.estimate * channel.gain),
                );
                if exceeds(worst_channel.excess(), 1.0) {
                    return Err(Error::NotConverged {
                        iterations,
                        residual,
                        error: error_estimate,
                    });
                }
                return Ok(Outcome {
                    residual,
                    error_estimate,
                    own_residual: largest(|channel| channel.residual),
                    iterations,
                });
            }
            last_estimate = worst_channel.estimate;
        }
    }

    /// Sets the products to (K + D) times the directions, at the sites moved by `shift`.
    fn multiply(&mut self, budget: f64, shift: &dyn Fn(usize) -> [f64; 2]) {
        let (tree, padded) = (self.tree, self.tree.padded());
        self.sources.gather(self.token, &tree, self.directions);
        self.mesh.build(
            self.token,
            &tree,
            &self.sources,
            Goal { reach: tree.nodes[0].radius, budget, of_slope: false, rounded_under: 0.0 },
        );
        let (field, mut cell) = (Field::new(self.token, tree, self.directions, &self.mesh), 0);
        for (at, (&site, &penalty)) in tree.order.iter().zip(self.penalties).enumerate() {
            let ([x, y], [dx, dy]) = (tree.point(at), shift(site as usize));
            field.inside([[x, dx], [y, dy]], &mut cell, false, &mut |channel, [value, _]| {
                self.products[channel * padded + at] =
                    value + penalty * self.directions[channel * padded + at];
            });
        }
    }

    fn step(&mut self, budget: f64) {
        self.multiply(budget, &|_| [0.0; 2]);
        for channel in 0..self.channels.len() {
            let range = self.range(channel);
            let (direction, product) =
                (&self.directions[range.clone()], &self.products[range.clone()]);
            let curvature = quick_dot(self.token, direction, product);
            if curvature > 0.0 {
                let length = self.channels[channel].energy / curvature;
                add_scaled(&mut self.weights[range.clone()], length, direction);
                add_scaled(&mut self.residuals[range], -length, product);
            }
        }
    }

    /// Judges the residuals, and finds the next directions. A channel that is done gets none.
    fn turn(&mut self, is_restart: bool) {
        for index in 0..self.channels.len() {
            let (range, channel) = (self.range(index), &mut self.channels[index]);
            let (residual, answer) =
                (&mut self.residuals[range.clone()], &mut self.products[range.clone()]);
            add_scaled(&mut channel.affine, 1.0, &self.plane.remove(residual));
            channel.residual = residual
                .iter()
                .zip(self.plane.scales)
                .fold(0.0, |most, (entry, scale)| worst(most, entry.abs() * scale));
            channel.estimate = channel.residual + self.preconditioner.apply(residual, answer);

            let last =
                core::mem::replace(&mut channel.energy, quick_dot(self.token, residual, answer));
            let (keep, add) = (
                if is_restart || last <= 0.0 { 0.0 } else { channel.energy / last },
                f64::from(channel.excess() > 0.1 * AIM),
            );
            self.directions[range]
                .iter_mut()
                .zip(answer)
                .for_each(|(direction, answer)| *direction = add * (*answer + keep * *direction));
        }
    }

    /// Rounds the solution, and restarts from its true residual.
    fn measure(&mut self, budget: f64, (round, shift): Storage) {
        for channel in 0..self.channels.len() {
            let range = self.range(channel);
            self.plane.balance(&self.tree, &mut self.weights[range]);
        }
        self.weights.iter_mut().for_each(|weight| *weight = round(*weight));
        self.directions.copy_from_slice(self.weights);
        self.multiply(budget, shift);
        for channel in 0..self.channels.len() {
            let [constant, x, y] = self.channels[channel].affine;
            for (at, entry) in self.range(channel).enumerate() {
                let (point, shift) = (self.tree.point(at), shift(self.tree.order[at] as usize));
                self.residuals[entry] = self.targets[entry]
                    - self.products[entry]
                    - (constant + x * (point[0] + shift[0]) + y * (point[1] + shift[1]));
            }
        }
        self.turn(true);
        // The affine part is rounded last, and the residual is held to what that may add. With few points
        // it can also hide the rounding of the targets and of the largest terms.
        let largest = |numbers: &[f64]| numbers.iter().fold(0.0, |most, at| at.abs().larger(most));
        let [x, y] = self.tree.axes.map(largest);
        for (channel, weights) in
            self.channels.iter_mut().zip(self.weights.chunks(self.tree.padded()))
        {
            let errors = channel
                .affine
                .map(|term| (round(term) - term).abs() + 2.0 * f64::EPSILON * term.abs());
            let lost =
                dot(&errors, &[1.0, x, y]) + channel.floor + 0.25 * f64::EPSILON * largest(weights);
            (channel.residual, channel.estimate) =
                (channel.residual + lost, channel.estimate + lost);
        }
    }
}
