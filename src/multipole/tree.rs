//! A k-d tree whose leaves are full.
//!
//! Each node is split across its longer side, into halves of whole leaves. So its depth is at most the
//! logarithm of the count however the points cluster, and a leaf is whole vectors.

use core::ops::Range;

use num_traits::Float;

use crate::Error;
use crate::memory::{Arena, Plain, Size};
use crate::real::Sealed;

/// The points in a leaf. The last leaf repeats its last point.
pub(crate) const LEAF: usize = 32;

#[inline(always)]
pub(crate) fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    Float::sqrt(crate::spline::squared_length([a[0] - b[0], a[1] - b[1]]))
}

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Node {
    /// The middle of its points' bounding box, and a distance from there that holds them all.
    pub centre: [f64; 2],
    pub radius: f64,
    first_leaf: u32,
    leaves: u32,
    /// The first of two adjacent children, which come later in the tree; 0 for a leaf.
    child: u32,
    padding: u32,
}

/// A point on its way to its place.
#[derive(Clone, Copy)]
#[repr(C)]
struct Entry {
    point: [f64; 2],
    index: u64,
}

#[allow(unsafe_code)]
// SAFETY: it is `repr(C)` and made of numbers that fill multiples of 8 bytes.
unsafe impl Plain for Node {}
#[allow(unsafe_code)]
// SAFETY: the same.
unsafe impl Plain for Entry {}

impl Node {
    pub fn leaves(&self) -> Range<usize> {
        self.first_leaf as usize..(self.first_leaf + self.leaves) as usize
    }

    pub fn children(&self) -> Option<[usize; 2]> {
        (self.child > 0).then_some([self.child as usize, self.child as usize + 1])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tree<'a> {
    /// The root comes first.
    pub nodes: &'a [Node],
    /// x and y, in whole leaves.
    pub axes: [&'a [f64]; 2],
    /// Each point's original index.
    pub order: &'a [u32],
}

impl<'a> Tree<'a> {
    /// The deepest that a walk's stack of nodes can be.
    pub const DEPTH: usize = 32;

    pub const fn node_count(points: usize) -> usize {
        2 * points.div_ceil(LEAF)
    }

    /// Adds what [`Tree::new`] keeps. It also borrows 24 bytes a point from what follows.
    pub const fn size(size: Size, points: usize) -> Size {
        size.and::<Node>(Self::node_count(points))
            .and::<f64>(2 * points.next_multiple_of(LEAF))
            .and::<u32>(points)
    }

    /// There must be at least one point.
    pub fn new(
        points: usize,
        point: &dyn Fn(usize) -> [f64; 2],
        arena: &mut Arena<'a>,
    ) -> Result<Self, Error> {
        let (nodes, padded) =
            (arena.take::<Node>(Self::node_count(points))?, points.next_multiple_of(LEAF));
        let ((x, y), order) =
            (arena.take::<f64>(2 * padded)?.split_at_mut(padded), arena.take::<u32>(points)?);
        let mut scratch = arena.reborrow();
        let entries = scratch.take::<Entry>(points)?;
        entries
            .iter_mut()
            .enumerate()
            .for_each(|(index, entry)| *entry = Entry { point: point(index), index: index as u64 });

        nodes[0].leaves = (padded / LEAF) as u32;
        let (mut index, mut count) = (0, 1);
        while index < count {
            let Node { first_leaf, leaves, .. } = nodes[index];
            let own = &mut entries
                [first_leaf as usize * LEAF..points.min((first_leaf + leaves) as usize * LEAF)];
            let [x, y] =
                [0, 1].map(|axis| crate::real::bounds(own.iter().map(|entry| entry.point[axis])));
            let centre = [0.5 * (x.0 + x.1), 0.5 * (y.0 + y.1)];
            let square = own.iter().fold(0.0, |most, Entry { point, .. }| {
                crate::spline::squared_length([point[0] - centre[0], point[1] - centre[1]])
                    .larger(most)
            });
            (nodes[index].centre, nodes[index].radius) =
                (centre, Float::sqrt(square) * (1.0 + 1e-12) + 1e-30);
            if leaves > 1 {
                let (axis, half) = (usize::from(y.1 - y.0 > x.1 - x.0), leaves / 2);
                own.select_nth_unstable_by(half as usize * LEAF, |a, b| {
                    a.point[axis].total_cmp(&b.point[axis])
                });
                nodes[index].child = count as u32;
                (nodes[count].first_leaf, nodes[count].leaves) = (first_leaf, half);
                (nodes[count + 1].first_leaf, nodes[count + 1].leaves) =
                    (first_leaf + half, leaves - half);
                count += 2;
            }
            index += 1;
        }
        for at in 0..padded {
            [x[at], y[at]] = entries[at.min(points - 1)].point;
        }
        order.iter_mut().zip(&*entries).for_each(|(index, entry)| *index = entry.index as u32);
        Ok(Self { nodes: &nodes[..count], axes: [x, y], order })
    }

    /// The points and the repeats after them.
    pub fn padded(&self) -> usize {
        self.axes[0].len()
    }

    #[inline(always)]
    pub fn point(&self, index: usize) -> [f64; 2] {
        [self.axes[0][index], self.axes[1][index]]
    }

    /// Goes down from a node, depth first, into the children of those for which `visit` says so. It
    /// gives the child to take first.
    #[inline(always)]
    pub fn walk(&self, start: usize, mut visit: impl FnMut(usize, &Node) -> Option<usize>) {
        let (mut stack, mut height) = ([start as u32; Self::DEPTH], 1);
        while height > 0 {
            height -= 1;
            let (index, node) = (stack[height] as usize, &self.nodes[stack[height] as usize]);
            if let (Some(first), Some(children)) = (visit(index, node), node.children()) {
                (stack[height], stack[height + 1]) =
                    (children[1 - first] as u32, children[first] as u32);
                height += 2;
            }
        }
    }
}
