//! The levels between the output grid and the one that is summed directly.

use super::lattice::{Axis, Extent};

use crate::Real;
use crate::simd::{Isa, tile_rows};

/// The most refinement stages. More would save nothing that can be measured.
pub(super) const MAX_STAGES: usize = 12;

/// How a level is refined into the one below.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(4))]
pub(super) struct Stage {
    /// The axes on which the level is coarser. The output level has none.
    pub halved: [bool; 2],
    /// The table index of its rule, and that rule's reach.
    pub rule: u8,
    pub reach: u8,
}

/// A grid whose node j on an axis is at position `origin + (j << shift)` of the output.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Level {
    pub nodes: [u32; 2],
    pub origin: [i32; 2],
    pub shift: [u16; 2],
    pub stage: Stage,
}

impl Level {
    /// Turns this into the level above. On a halved axis, its node 2j becomes node j + reach − 1.
    #[inline(never)]
    pub fn coarsen(&mut self, stage: Stage) {
        self.stage = stage;
        for axis in 0..2 {
            if stage.halved[axis] {
                self.shift[axis] += 1;
                self.origin[axis] -= (i32::from(stage.reach) - 1) << self.shift[axis];
                self.nodes[axis] = self.nodes[axis].div_ceil(2) + 2 * u32::from(stage.reach) - 1;
            }
        }
    }

    #[inline(always)]
    pub fn position(&self, axis: usize, node: u32) -> i32 {
        self.origin[axis] + (node << self.shift[axis]) as i32
    }

    /// The distance between its nodes on an axis.
    #[inline]
    pub fn spacing<W: Real>(&self, axes: &[Axis<W>; 2], axis: usize) -> W {
        axes[axis].step(self.shift[axis]).abs()
    }

    #[inline(never)]
    pub fn extent<W: Real>(&self, axes: &[Axis<W>; 2]) -> Extent<W> {
        let mut extent = [[W::zero(); 2]; 2];
        for (axis, ends) in extent.iter_mut().enumerate() {
            let first = axes[axis].at(self.origin[axis]);
            let last = axes[axis].at(self.position(axis, self.nodes[axis] - 1));
            *ends = if first < last { [first, last] } else { [last, first] };
        }
        extent
    }

    /// The larger of the spacings that refining this level produces, which is its rule's unit.
    #[inline(never)]
    pub fn fine_spacing<W: Real>(&self, axes: &[Axis<W>; 2]) -> W {
        let halved = (0..2).filter(|&axis| self.stage.halved[axis]);
        halved.fold(W::zero(), |most, axis| most.larger(self.spacing(axes, axis))) * W::of(0.5)
    }

    /// The first and the last of its rows that a row of the level below is made from.
    #[inline(always)]
    pub fn rows_for(&self, fine_row: u32) -> [u32; 2] {
        let (half, reach) = (fine_row / 2, u32::from(self.stage.reach));
        match (self.stage.halved[1], fine_row % 2) {
            (false, _) => [fine_row; 2],
            (true, 0) => [half + reach - 1; 2],
            (true, _) => [half, half + 2 * reach - 1],
        }
    }
}

/// An output grid and the stages that lead to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Ladder {
    pub nodes: [u32; 2],
    /// The finest first. Only the first `depth` count.
    pub stages: [Stage; MAX_STAGES],
    pub depth: usize,
    /// Whether the levels below the top keep their near terms for one row at a time. That about
    /// halves the memory, and nearly doubles their cost.
    pub is_lean: bool,
    /// Whether every output has a channel's values adjacent, so that no row is copied.
    pub is_planar: bool,
}

impl Ladder {
    /// The direct sum.
    pub fn new(nodes: [usize; 2], is_planar: bool) -> Self {
        Self {
            nodes: [nodes[0] as u32, nodes[1] as u32],
            stages: [Stage::default(); MAX_STAGES],
            depth: 0,
            is_lean: false,
            is_planar,
        }
    }

    /// The rows of a level whose near terms are kept together.
    #[inline(always)]
    pub fn near_rows<I: Isa, T: Real>(&self, index: usize) -> usize {
        if self.is_lean && index < self.depth { 1 } else { tile_rows::<I, T>() }
    }

    /// Level 0 is the output, and level `depth` is summed directly.
    #[inline(never)]
    pub fn level(&self, index: usize) -> Level {
        let mut level =
            Level { nodes: self.nodes, origin: [0; 2], shift: [0; 2], stage: Stage::default() };
        self.stages.iter().take(index).for_each(|&stage| level.coarsen(stage));
        level
    }
}
