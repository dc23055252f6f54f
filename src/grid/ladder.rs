//! The levels between the output grid and the one that is summed directly, and their memory.

use super::lattice::Axis;
use super::patch::Patch;
use super::rule::Rule;
use crate::memory::{Plain, Size};
use crate::simd::{Isa, lanes};
use crate::{Input, Real};

/// The most refinement stages. More would save nothing that can be measured.
pub(super) const MAX_STAGES: usize = 12;

/// A grid whose node j on an axis is at position `origin + (j << shift)` of the output.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    pub nodes: [u32; 2],
    pub origin: [i32; 2],
    pub shift: [u8; 2],
    /// The axes on which this level is coarser than the one below.
    pub halved: [bool; 2],
    /// The table index of the rule that refines it, and that rule's reach.
    pub rule: u8,
    pub reach: u8,
}

impl Level {
    pub fn output(nodes: [usize; 2]) -> Self {
        let nodes = nodes.map(|count| count as u32);
        Self { nodes, origin: [0; 2], shift: [0; 2], halved: [false; 2], rule: 0, reach: 0 }
    }

    /// The level above. On a halved axis, node 2j of this level is its node j + reach − 1.
    pub fn coarser(&self, halved: [bool; 2], rule: u8, reach: u8) -> Self {
        let mut level = Self { halved, rule, reach, ..*self };
        for axis in (0..2).filter(|&axis| halved[axis]) {
            level.shift[axis] += 1;
            level.origin[axis] -= (i32::from(reach) - 1) << level.shift[axis];
            level.nodes[axis] = self.nodes[axis].div_ceil(2) + 2 * u32::from(reach) - 1;
        }
        level
    }

    #[inline(always)]
    pub fn position(&self, axis: usize, node: u32) -> i32 {
        self.origin[axis] + (node << self.shift[axis]) as i32
    }

    /// The least and the greatest coordinate of its nodes on each axis.
    pub fn extent<W: Real>(&self, axes: &[Axis<W>; 2]) -> [[W; 2]; 2] {
        [0, 1].map(|axis| {
            let [first, last] =
                [0, self.nodes[axis] - 1].map(|node| axes[axis].at(self.position(axis, node)));
            if first < last { [first, last] } else { [last, first] }
        })
    }

    /// The rule that refines it. `fixed` replaces the table's.
    #[inline(always)]
    pub fn rule<'a, T: Real>(&self, fixed: Option<&'a Rule<T>>) -> &'a Rule<T> {
        fixed.unwrap_or_else(|| &Rule::designed()[usize::from(self.rule)])
    }

    /// The larger of the spacings that refining this level produces, which is its rule's unit.
    #[inline(always)]
    pub fn fine_spacing<W: Real>(&self, axes: &[Axis<W>; 2]) -> W {
        let spacing = |axis: usize| {
            if self.halved[axis] { axes[axis].step(self.shift[axis] - 1).abs() } else { W::zero() }
        };
        spacing(0).max(spacing(1))
    }

    /// The first and the last of its rows that a row of the level below is made from.
    #[inline(always)]
    pub fn rows_for(&self, fine_row: u32) -> [u32; 2] {
        let (half, reach) = (fine_row / 2, u32::from(self.reach));
        match (self.halved[1], fine_row % 2) {
            (false, _) => [fine_row; 2],
            (true, 0) => [half + reach - 1; 2],
            (true, _) => [half, half + 2 * reach - 1],
        }
    }

    /// How many of its rows are kept.
    #[inline(always)]
    pub fn ring_rows(&self) -> usize {
        if self.halved[1] { 2 * usize::from(self.reach) } else { 1 }
    }

    /// The values in a stored row of one channel, with room for the filters to run past its end.
    pub fn stride(&self, packing: Packing) -> usize {
        (self.nodes[0] as usize + 3 * packing.lanes - 1) & !(2 * packing.lanes - 1)
    }
}

/// The output level first, the directly summed one last.
#[derive(Clone, Debug)]
pub(super) struct Ladder(pub heapless::Vec<Level, { MAX_STAGES + 1 }, u8>);

/// Rows whose near terms are computed together: one for each vector of a bundle.
pub(super) const fn tile_rows<I: Isa, T: Real>() -> usize {
    lanes::<I::Bundled, T>() / lanes::<I, T>()
}

/// What the layout of a cursor's rows depends on.
#[derive(Clone, Copy)]
pub(super) struct Packing {
    pub lanes: usize,

    pub tile_rows: usize,
    pub channels: usize,
}

impl Packing {
    #[inline(always)]
    pub const fn of<I: Isa, T: Real>(_: I, channels: usize) -> Self {
        Self { lanes: lanes::<I, T>(), tile_rows: tile_rows::<I, T>(), channels }
    }
}

/// What a cursor keeps for each level.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct LevelState<T> {
    /// What turns the kernel of the level above into its own.
    pub patches: [Patch<T>; 2],
    /// The next row to make.
    pub next: u32,
    /// The row after those whose near terms are ready.
    pub ready: u32,
    /// The parts of those rows that have any.
    pub marks: usize,
    pub stride: usize,
    /// Where its ring and its near terms start in their buffers.
    pub ring: usize,
    pub near: usize,
}

#[allow(unsafe_code)]
// SAFETY: it and `Patch` are `repr(C)` and made of numbers, in groups that fill multiples of 8 bytes.
unsafe impl<T: Real> Plain for LevelState<T> {}

/// The lengths of a cursor's buffers, saturating.
#[derive(Clone, Copy, Default)]
pub(super) struct Buffers {
    /// The rings of the levels, finest first. The output has none.
    pub rings: usize,
    /// Their near terms.
    pub near: usize,
    /// One row of one channel of the output, and of any other level.
    pub line: usize,
    pub coarse_line: usize,
}

impl Buffers {
    /// Adds the next level up.
    pub fn and(mut self, level: &Level, packing: Packing) -> Self {
        let stride = level.stride(packing);
        let rows = |count: usize| stride.saturating_mul(count * packing.channels);
        self.near = self.near.saturating_add(rows(packing.tile_rows));
        if level.halved == [false; 2] {
            self.line = stride;
        } else {
            self.rings = self.rings.saturating_add(rows(level.ring_rows()));
            self.coarse_line = self.coarse_line.max(stride);
        }
        self
    }
}

impl Ladder {
    pub fn new(output: Level) -> Self {
        Self(heapless::Vec::from_array([output]))
    }

    pub fn stages(&self) -> usize {
        self.0.len() - 1
    }

    pub fn top(&self) -> &Level {
        &self.0[self.stages()]
    }

    /// The bytes that a cursor needs, saturating.
    pub fn workspace_size<T: Real>(&self, packing: Packing) -> usize {
        let Buffers { rings, near, line, coarse_line } =
            self.0.iter().fold(Buffers::default(), |buffers, level| buffers.and(level, packing));
        let size = Size::EMPTY.and::<LevelState<T>>(self.0.len());
        let size = size.and::<T>(rings).and::<T>(near).and::<T>(line).and::<T>(coarse_line);
        size.bytes(Input::Workspace).unwrap_or(usize::MAX)
    }
}

/// A level's softened kernel.
#[derive(Clone, Copy)]
pub(super) struct Softened<'a, T, W> {
    pub rule: &'a Rule<T>,
    /// In the spline's own coordinates, and a value of `T`.
    pub radius: W,
}

impl<'a, T: Real, W: Real> Softened<'a, T, W> {
    /// The kernel of a level above the output.
    #[inline(always)]
    pub fn of(level: &Level, fixed: Option<&'a Rule<T>>, axes: &[Axis<W>; 2]) -> Self {
        let rule = level.rule(fixed);
        Self { rule, radius: (rule.radius * level.fine_spacing(axes).cast()).cast() }
    }
}
