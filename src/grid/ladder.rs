//! The levels between the output grid and the one that is summed directly, and their memory.

use super::lattice::Axis;
use super::patch::Patch;
use super::rule::Rule;
use crate::memory::Size;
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
    #[inline(always)]
    pub fn stride(&self, lanes: usize) -> usize {
        (self.nodes[0] as usize + 3 * lanes - 1) & !(2 * lanes - 1)
    }

    #[inline(always)]
    pub fn ring_length(&self, lanes: usize, channels: usize) -> usize {
        self.stride(lanes).saturating_mul(self.ring_rows() * channels)
    }
}

/// The output level first, the directly summed one last.
#[derive(Clone, Debug)]
pub(super) struct Ladder(pub heapless::Vec<Level, { MAX_STAGES + 1 }, u8>);

/// The lengths of a cursor's buffers.
pub(super) struct Buffers {
    /// The rings of all levels above the output, finest first.
    pub rings: usize,
    /// One row of one channel of any level.
    pub line: usize,
    /// The same for any level above the output.
    pub coarse_line: usize,
    /// One row of all channels of any level.
    pub row: usize,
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

    pub fn buffers(&self, lanes: usize, channels: usize) -> Buffers {
        let (mut rings, mut coarse_line) = (0_usize, 0);
        for level in &self.0[1..] {
            rings = rings.saturating_add(level.ring_length(lanes, channels));
            coarse_line = level.stride(lanes).max(coarse_line);
        }
        let line = self.0[0].stride(lanes).max(coarse_line);
        Buffers { rings, line, coarse_line, row: line.saturating_mul(channels) }
    }

    /// The bytes that a cursor needs, saturating.
    pub fn workspace_size<T: Real>(&self, lanes: usize, channels: usize) -> usize {
        let Buffers { rings, line, coarse_line, row } = self.buffers(lanes, channels);
        let size = Size::EMPTY.and::<T>(rings).and::<T>(line).and::<T>(coarse_line).and::<T>(row);
        let size = size.and::<Patch<T>>(2 * self.0.len());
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
