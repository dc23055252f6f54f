//! An order of the points from coarse to fine, and each point's nearest among the earlier ones.

use crate::multipole::{LEAF, Node, Tree, distance};
use crate::real::Sealed;
use crate::spline::squared_length;

/// Each round of the ordering takes points this much closer, squared, than the last.
const SHRINK: f64 = 0.5;
/// In the last round, all that are left.
const LEAST_SQUARE: f64 = 1e-24;

fn squared_distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    squared_length([a[0] - b[0], a[1] - b[1]])
}

/// Twice the area of a triangle, with its sign.
#[inline(always)]
pub(super) fn area(a: [f64; 2], b: [f64; 2], c: [f64; 2]) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

/// The index with the greatest size.
pub(super) fn greatest(indices: impl Iterator<Item = usize>, size: impl Fn(usize) -> f64) -> usize {
    indices
        .map(|index| (size(index), index))
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map_or(0, |best| best.1)
}

/// The points of a leaf, without the repeats.
fn points_of(tree: &Tree, leaf: &Node) -> core::ops::Range<usize> {
    leaf.leaves().start * LEAF..tree.order.len().min(leaf.leaves().end * LEAF)
}

pub(super) struct Ordering<'a> {
    tree: &'a Tree<'a>,
    /// Each point's place in the order.
    pub ranks: &'a [u32],
    /// The least of them in each node.
    first_ranks: &'a [u32],
    /// The first three, which make a wide triangle.
    pub corners: [usize; 3],
}

impl<'a> Ordering<'a> {
    /// In rounds of shrinking radius, takes each point that has no earlier one within it. `gaps` is
    /// scratch.
    pub fn new(
        tree: &'a Tree<'a>,
        ranks: &'a mut [u32],
        first_ranks: &'a mut [u32],
        gaps: &mut [f64],
    ) -> Self {
        let all = || 0..ranks.len();
        let a = greatest(all(), |point| squared_distance(tree.point(point), tree.nodes[0].centre));
        let b = greatest(all(), |point| squared_distance(tree.point(point), tree.point(a)));
        let c = greatest(all().filter(|&point| point != a && point != b), |point| {
            area(tree.point(a), tree.point(b), tree.point(point)).abs()
        });

        gaps.fill(f64::INFINITY);
        let (mut taken, mut square) = (0, 4.0 * tree.nodes[0].radius * tree.nodes[0].radius);
        let mut take = |point: usize, square: f64, gaps: &mut [f64]| {
            let (centre, radius) = (tree.point(point), num_traits::Float::sqrt(square));
            tree.walk(0, |_, node| {
                if squared_distance(node.centre, centre)
                    > (node.radius + radius) * (node.radius + radius)
                {
                    return None;
                } else if node.children().is_none() {
                    let range = points_of(tree, node);
                    for ((gap, &x), &y) in gaps[range.clone()]
                        .iter_mut()
                        .zip(&tree.axes[0][range.clone()])
                        .zip(&tree.axes[1][range])
                    {
                        *gap = crate::real::Sealed::smaller(squared_distance([x, y], centre), *gap);
                    }
                }
                Some(0)
            });
            (ranks[point], gaps[point]) = (taken, -1.0);
            taken += 1;
            taken as usize
        };
        let mut count = [a, b, c].into_iter().fold(0, |_, corner| take(corner, square, gaps));
        while count < gaps.len() {
            square = if square > LEAST_SQUARE { square * SHRINK } else { 0.0 };
            for point in 0..gaps.len() {
                if gaps[point] >= square {
                    count = take(point, square, gaps);
                }
            }
        }

        for (index, node) in tree.nodes.iter().enumerate().rev() {
            first_ranks[index] = match node.children() {
                Some([left, right]) => first_ranks[left].min(first_ranks[right]),
                None => ranks[points_of(tree, node)]
                    .iter()
                    .fold(u32::MAX, |least, &rank| least.min(rank)),
            };
        }
        Self { tree, ranks, first_ranks, corners: [a, b, c] }
    }

    /// Fills `nearest` with the squared distances and indices of the points before a rank that are nearest to
    /// a point, the nearest first. It skips those that are within a squared distance. Returns how many there are.
    pub fn neighbours(
        &self,
        point: usize,
        rank: u32,
        within: f64,
        nearest: &mut [(f64, u32)],
    ) -> usize {
        let (tree, centre) = (self.tree, self.tree.point(point));
        let (mut count, mut limit) = (0, f64::INFINITY);
        tree.walk(0, |index, node| {
            let gap = (distance(node.centre, centre) - node.radius).larger(0.0);
            if self.first_ranks[index] >= rank || gap * gap >= limit {
                return None;
            } else if let Some(children) = node.children() {
                let [left, right] =
                    children.map(|child| squared_distance(tree.nodes[child].centre, centre));
                return Some(usize::from(right < left));
            }
            let (range, mut close) = (points_of(tree, node), 0_u32);
            let columns = tree.axes[0][range.clone()]
                .iter()
                .zip(&tree.axes[1][range.clone()])
                .zip(&self.ranks[range.clone()]);
            for (lane, ((&x, &y), &other)) in columns.enumerate() {
                close |=
                    u32::from((squared_distance([x, y], centre) < limit) & (other < rank)) << lane;
            }
            while close != 0 {
                let other = range.start + close.trailing_zeros() as usize;
                close &= close - 1;
                let square = squared_distance(tree.point(other), centre);
                if square < limit && square > within {
                    count = nearest.len().min(count + 1);
                    let mut at = count - 1;
                    while at > 0 && nearest[at - 1].0 > square {
                        nearest[at] = nearest[at - 1];
                        at -= 1;
                    }
                    nearest[at] = (square, other as u32);
                    limit = if count == nearest.len() { nearest[count - 1].0 } else { limit };
                }
            }
            None
        });
        count
    }
}
