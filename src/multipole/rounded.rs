//! Near leaves in `f32`, which is nearly twice as fast, for the cells whose tolerance allows it.
//!
//! A site is kept as its way from the first of its leaf, so rounding is relative to the distances in
//! the sum and not to the coordinates.

use super::field::{GROUP, Point, way_to};
use super::tree::{LEAF, Tree};
use crate::Error;
use crate::math::kernel::PLAIN_ROUNDING;
use crate::math::log::ln;
use crate::memory::{Arena, Size};
use crate::simd::{Arithmetic, Isa, lanes, total};

/// Within a distance D, rounding three ways moves a site by 4u·D, which changes a term by under 10u
/// times its envelope. Its weight is rounded once, and the lanes are added in 4 steps.
const PLACING: f64 = 15.0;
/// No sum of smaller weights overflows, and what underflows in a term is less than its inverse.
const RANGE: f64 = 1e30;

#[derive(Clone, Copy, Default)]
pub(super) struct Rounded<'a> {
    axes: [&'a [[f32; LEAF]]; 2],
    /// Channel by channel.
    weights: &'a [[f32; LEAF]],
}

/// Bounds the error of a sum of some leaves, given its |weights| and the sizes of its terms in all.
pub(super) fn error<I: Isa>(_: I, leaves: usize, weight: f64, size: f64) -> f64 {
    let units = PLAIN_ROUNDING + PLACING + (leaves * LEAF / lanes::<I, f32>()) as f64;
    // The first order is not enough for very long sums.
    if weight < RANGE && units < 1e4 {
        f64::from(f32::EPSILON) * 0.501 * units * size + units / RANGE
    } else {
        f64::INFINITY
    }
}

impl<'a> Rounded<'a> {
    /// Adds what [`Rounded::new`] takes from the arena.
    pub const fn size(size: Size, points: usize, channels: usize) -> Size {
        size.and::<f32>(points.next_multiple_of(LEAF).saturating_mul(2 + channels))
    }

    /// `weights` is padded, in the tree's order, and channel by channel.
    pub fn new(tree: &Tree, weights: &[f64], arena: &mut Arena<'a>) -> Result<Self, Error> {
        let (ways, rounded) =
            arena.take::<f32>(2 * tree.padded() + weights.len())?.split_at_mut(2 * tree.padded());
        let leaves = tree.axes.iter().flat_map(|axis| axis.as_chunks::<LEAF>().0);
        for (ways, leaf) in ways.as_chunks_mut().0.iter_mut().zip(leaves) {
            *ways = leaf.map(|at| (at - leaf[0]) as f32);
        }
        rounded.iter_mut().zip(weights).for_each(|(rounded, &weight)| *rounded = weight as f32);
        let (x, y) = ways.split_at(tree.padded());
        Ok(Self { axes: [x.as_chunks().0, y.as_chunks().0], weights: rounded.as_chunks().0 })
    }

    /// Twice the sum over the leaves of some nodes, for at most [`GROUP`] channels.
    #[inline(always)]
    pub fn sum<I: Isa, const CHANNELS: usize>(
        &self,
        isa: I,
        (tree, nodes): (&Tree, &[u32]),
        point: Point,
        channels: core::ops::Range<usize>,
    ) -> [f64; GROUP] {
        let ([x, y], mut sums) = (self.axes, [isa.splat(0.0_f32); CHANNELS]);
        for &node in nodes {
            for leaf in tree.nodes[node as usize].leaves() {
                let way = way_to(point, tree.point(leaf * LEAF));
                let (way_x, way_y) = (isa.splat(way.0 as f32), isa.splat(way.1 as f32));
                for at in (0..LEAF).step_by(lanes::<I, f32>()) {
                    let (dx, dy) =
                        (way_x - isa.load(&x[leaf][at..]), way_y - isa.load(&y[leaf][at..]));
                    let t = dx.mul_add(dx, dy * dy);
                    let kernel = t * ln(t);
                    for (sum, channel) in sums.iter_mut().zip(channels.clone()) {
                        *sum = kernel
                            .mul_add(isa.load(&self.weights[channel * x.len() + leaf][at..]), *sum);
                    }
                }
            }
        }
        let mut totals = [0.0; GROUP];
        for (whole, sum) in totals.iter_mut().zip(&sums) {
            *whole = total(sum).into();
        }
        totals
    }
}
