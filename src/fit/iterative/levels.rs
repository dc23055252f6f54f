//! The preconditioner: cardinal functions on the sites and, under much smoothing, on their means.
//!
//! Smoothing makes one site a poor stand-in for its neighbourhood, and the coarse cardinal functions
//! then miss the smooth part of a residual. A leaf's weighted mean is a site of far greater weight. So
//! the same construction on those means is added, and on their means in turn, while the smoothing
//! still reaches further than a leaf does.

use super::cardinal::Cardinals;
use super::{Observer, Progress};
use crate::Error;
use crate::memory::{Arena, Size};
use crate::multipole::{LEAF, Tree};
use crate::simd::Token;

/// With 32 points to a mean, this many levels serve the most points.
const MAX_LEVELS: usize = 5;
/// A level of fewer means is of no use.
const LEAST_MEANS: usize = 8;
/// A level is added if, for most leaves, a site's penalty is over this times the leaf's squared radius.
const SMOOTHED: f64 = 1.0;
/// A mean is not a point. This times its leaf's squared radius, as a penalty, allows for that.
const BLUR: f64 = 0.02;

/// The means of the level below.
struct Level<'a> {
    cardinals: Cardinals<'a>,
    /// Which leaf of the level below each mean is of.
    leaves: &'a [u32],
    /// Each point's fraction of its leaf's weight, in the level below.
    shares: &'a [f64],
    residual: &'a mut [f64],
    weights: &'a mut [f64],
}

pub(super) struct Preconditioner<'a> {
    cardinals: Cardinals<'a>,
    levels: heapless::Vec<Level<'a>, MAX_LEVELS>,
}

impl<'a> Preconditioner<'a> {
    /// Adds what [`Preconditioner::new`] keeps. It also borrows from what follows.
    pub const fn size(size: Size, mut points: usize) -> Size {
        let mut size = Cardinals::size(size, points);
        while points.div_ceil(LEAF) >= LEAST_MEANS {
            let means = points.div_ceil(LEAF);
            size = Cardinals::size(
                Tree::size(size.and::<f64>(points).and::<f64>(3 * means), means),
                means,
            )
            .and::<f64>(3 * means);
            points = means;
        }
        size
    }

    pub fn new(
        token: Token,
        tree: &Tree<'a>,
        mut penalties: &'a [f64],
        observer: Observer,
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let mut progress = |prepared| {
            observer(Progress { prepared, iterations: 0, error_estimate: f64::INFINITY, goal: 0.0 })
        };
        let (cardinals, mut levels, mut tree) = (
            Cardinals::new(token, tree, penalties, &mut progress, arena)?,
            heapless::Vec::new(),
            *tree,
        );
        while penalties.len().div_ceil(LEAF) >= LEAST_MEANS && !levels.is_full() {
            let count = penalties.len().div_ceil(LEAF);
            let leaves = || {
                tree.nodes
                    .iter()
                    .filter(|node| node.children().is_none())
                    .map(|node| (node.leaves().start, node.radius * node.radius))
            };
            let smoothed = leaves().filter(|&(leaf, square)| {
                penalties[leaf * LEAF..]
                    .iter()
                    .take(LEAF)
                    .any(|&penalty| penalty > SMOOTHED * square)
            });
            if 4 * smoothed.count() < count {
                break;
            }
            let (shares, means) = (
                arena.take::<f64>(penalties.len())?,
                arena.take::<f64>(3 * count)?.as_chunks_mut::<3>().0,
            );
            for (leaf, square) in leaves() {
                let points = leaf * LEAF..penalties.len().min((leaf + 1) * LEAF);
                let weight = |point: usize| (penalties[point] + BLUR * square).recip();
                let total: f64 = points.clone().map(weight).sum();
                means[leaf][2] = total.recip() + BLUR * square;
                for point in points {
                    shares[point] = weight(point) / total;
                    (0..2).for_each(|axis| {
                        means[leaf][axis] += shares[point] * tree.axes[axis][point]
                    });
                }
            }
            tree = Tree::new(count, &|leaf| [means[leaf][0], means[leaf][1]], arena)?;
            let (own, vectors) = arena.take::<f64>(3 * count)?.split_at_mut(count);
            own.iter_mut()
                .zip(tree.order)
                .for_each(|(penalty, &leaf)| *penalty = means[leaf as usize][2]);
            penalties = own;
            let ((residual, weights), cardinals) = (
                vectors.split_at_mut(count),
                Cardinals::new(token, &tree, penalties, &mut |_| Ok(()), arena)?,
            );
            _ = levels.push(Level { cardinals, leaves: tree.order, shares, residual, weights });
        }
        Ok(Self { cardinals, levels })
    }

    /// The sites that are all but coincident with another.
    pub fn twins(&self) -> usize {
        self.cardinals.twins
    }

    /// Writes weights that nearly answer a residual, and returns about how large their spline is
    /// between the sites.
    pub fn apply(&mut self, residual: &[f64], weights: &mut [f64]) -> f64 {
        weights.fill(0.0);
        let largest = self.cardinals.add_product(residual, weights);
        let mut below = residual;
        for level in &mut self.levels {
            for (mean, &leaf) in level.residual.iter_mut().zip(level.leaves) {
                let first = leaf as usize * LEAF;
                *mean = level.shares[first..]
                    .iter()
                    .zip(&below[first..])
                    .take(LEAF)
                    .map(|(share, value)| share * value)
                    .sum();
            }
            level.weights.fill(0.0);
            level.cardinals.add_product(level.residual, level.weights);
            below = level.residual;
        }
        let mut levels = &mut self.levels[..];
        while let [finer @ .., level] = levels {
            let below = finer.last_mut().map_or(&mut *weights, |finer| finer.weights);
            for (&weight, &leaf) in level.weights.iter().zip(level.leaves) {
                let first = leaf as usize * LEAF;
                below[first..]
                    .iter_mut()
                    .zip(&level.shares[first..])
                    .take(LEAF)
                    .for_each(|(below, share)| *below += weight * share);
            }
            levels = finer;
        }
        largest
    }
}
