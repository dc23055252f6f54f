//! The upward pass: a multipole series for every node of the tree.
//!
//! Large weights mostly cancel within a node. So Σw and Σw·t, whose effect grows with distance, are
//! summed in double words, and rounding is bounded from what is left.

use super::series::{Complex, Series};
use super::tree::{LEAF, Tree, distance};
use crate::Error;
use crate::math::Twofold;
use crate::memory::{Arena, Plain, Size};
use crate::real::Sealed;
use crate::simd::{Single, Token, dispatch};

/// The size of a node's sites, for the largest channel.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Strength {
    /// Σ |w|.
    pub weight: f64,
    /// |Σw| and |Σw·t|, about the node's centre.
    pub moments: [f64; 2],
    /// The rest acts as second differences of at most this total |weight|·length².
    pub rest: f64,
    /// The sum of that over this node and all below it, each of which has rounded it once.
    pub rounded: f64,
}

#[allow(unsafe_code)]
// SAFETY: it is `repr(C)` and made of `f64`.
unsafe impl Plain for Strength {}

pub(crate) struct Sources<'a> {
    pub(super) channels: usize,
    /// Node by node, then channel by channel.
    pub(super) series: &'a mut [Series],
    pub(super) strengths: &'a mut [Strength],
    /// For each node, the words of Σw, Σw·x and Σw·y of one channel.
    totals: &'a mut [[[f64; 2]; 3]],
}

impl<'a> Sources<'a> {
    /// Adds what [`Sources::new`] takes from the arena.
    pub const fn size(size: Size, points: usize, channels: usize) -> Size {
        let nodes = Tree::node_count(points);
        size.and::<Series>(nodes.saturating_mul(channels))
            .and::<Strength>(nodes)
            .and::<f64>(6 * nodes)
    }

    pub fn new(tree: &Tree, channels: usize, arena: &mut Arena<'a>) -> Result<Self, Error> {
        let nodes = tree.nodes.len();
        let (series, strengths) = (arena.take(nodes * channels)?, arena.take(nodes)?);
        Ok(Self {
            channels,
            series,
            strengths,
            totals: arena.take(6 * nodes)?.as_chunks_mut().0.as_chunks_mut().0,
        })
    }

    /// `weights` is padded, in the tree's order, and channel by channel.
    pub fn gather(&mut self, token: Token, tree: &Tree, weights: &[f64]) {
        self.strengths.fill(Strength::default());
        for (channel, weights) in weights.chunks(tree.padded()).enumerate() {
            for (index, node) in tree.nodes.iter().enumerate().rev() {
                let (mut totals, mut series, mut strength) =
                    ([Twofold::new(Single(0.0)); 3], Series::ZERO, Strength::default());
                for child in node.children().into_iter().flatten() {
                    let (below, own) = (&tree.nodes[child], self.strengths[child]);
                    let (way, length) = (
                        Complex::between(node.centre, below.centre),
                        distance(node.centre, below.centre),
                    );
                    dispatch!(token, isa => series.add_child(isa, &self.series[child * self.channels + channel], way, [below.radius, node.radius]));
                    for (total, [high, low]) in totals.iter_mut().zip(self.totals[child]) {
                        *total = total.add(Twofold { high: Single(high), low: Single(low) });
                    }
                    strength.weight += own.weight;
                    strength.rest +=
                        own.rest + length * (2.0 * own.moments[1] + length * own.moments[0]);
                    strength.rounded += own.rounded;
                }
                if node.children().is_none() {
                    let [x, y, weights] = [tree.axes[0], tree.axes[1], weights]
                        .map(|column| &column.as_chunks::<LEAF>().0[node.leaves().start]);
                    series = dispatch!(token, isa => Series::of_sites(isa, [x, y, weights], node.centre, node.radius));
                    for ((&x, &y), &weight) in x.iter().zip(y).zip(weights) {
                        let product = |at: f64| Twofold::product(Single(weight), Single(at));
                        totals = [
                            totals[0].plus(Single(weight)),
                            totals[1].add(product(x)),
                            totals[2].add(product(y)),
                        ];
                        strength.weight += weight.abs();
                        strength.rest += weight.abs()
                            * crate::spline::squared_length([
                                x - node.centre[0],
                                y - node.centre[1],
                            ]);
                    }
                }

                let first = [0, 1].map(|axis| {
                    totals[1 + axis].add(totals[0].times(Single(-node.centre[axis]))).rounded().0
                });
                series.set_moments(totals[0].rounded().0, Complex(first[0], first[1]), node.radius);
                (self.series[index * self.channels + channel], self.totals[index]) =
                    (series, totals.map(|total| [total.high.0, total.low.0]));
                // Every size only grows with later channels, so the last one's sums bound them all.
                let earlier = self.strengths[index];
                strength.weight = strength.weight.larger(earlier.weight);
                strength.rest = strength.rest.larger(earlier.rest);
                strength.moments = [
                    totals[0].rounded().0.abs().larger(earlier.moments[0]),
                    distance(first, [0.0; 2]).larger(earlier.moments[1]),
                ];
                strength.rounded += strength.rest;
                self.strengths[index] = strength;
            }
        }
    }
}
