//! What a cursor keeps in its workspace, and how much that is.

use super::ladder::{Ladder, Level};
use super::patch::Patch;
use super::pieces::PIECES_LENGTH;
use super::rule::MAX_REACH;
use crate::Real;
use crate::memory::{Plain, Size};
use crate::simd::{Isa, lanes, looks_up};

/// What a cursor keeps for each level.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct LevelState<T> {
    pub level: Level,
    /// The next row to make.
    pub next: u32,
    /// The row after those whose near terms are ready.
    pub ready: u32,
    /// The parts of those rows that have any.
    pub marks: usize,
    pub place: Place,
    /// Of the filter that refines it.
    pub taps: [T; MAX_REACH],
    /// What turns the kernel of the level above into its own.
    pub patches: [Patch<T>; 2],
}

#[allow(unsafe_code)]
// SAFETY: it and its parts are `repr(C)` and made of numbers and flags, in groups that fill
// multiples of 8 bytes.
unsafe impl<T: Real> Plain for LevelState<T> {}

/// Where a level's rows are in a cursor's buffers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(super) struct Place {
    /// The values in a row of one channel, with room for the filters to run past its end.
    pub stride: usize,
    /// The rows of each channel in its ring.
    pub slots: usize,
    /// Where its ring and its near terms start.
    pub ring: usize,
    pub near: usize,
    /// The rows that its near terms are kept for.
    pub near_rows: usize,
}

/// The lengths of a cursor's buffers, saturating.
#[derive(Clone, Copy, Default)]
pub(super) struct Buffers {
    pub rings: usize,
    pub near: usize,
    /// One row of one channel of the output, and of any other level.
    pub line: usize,
    pub coarse_line: usize,
}

impl Buffers {
    /// Makes room for the next level up.
    #[inline(never)]
    pub fn add<I: Isa, T: Real>(
        &mut self,
        ladder: &Ladder,
        index: usize,
        channels: usize,
    ) -> Place {
        let (lanes, level, near_rows) =
            (lanes::<I, T>(), ladder.level(index), ladder.near_rows::<I, T>(index));
        let (columns, is_output) = (level.nodes[0] as usize, level.stage.halved == [false; 2]);
        let stride = if is_output {
            columns.next_multiple_of(lanes)
        } else {
            (columns + lanes).next_multiple_of(2 * lanes)
        };
        let slots = match level.stage.halved {
            [false, false] => 0,
            [true, false] => 1,
            [_, true] => 2 * usize::from(level.stage.reach),
        };
        // Near terms that are used up one row at a time can all have the same room.
        let near = if near_rows == 1 { 0 } else { self.near };
        let place = Place { stride, slots, ring: self.rings, near, near_rows };

        self.near = self.near.max(near.saturating_add(stride.saturating_mul(near_rows * channels)));
        self.rings = self.rings.saturating_add(stride.saturating_mul(slots * channels));
        if !is_output {
            self.coarse_line = stride.max(self.coarse_line);
        } else if !ladder.is_planar {
            self.line = stride;
        }
        place
    }

    /// All of them together.
    pub fn length(&self) -> usize {
        [self.near, self.line, self.coarse_line].into_iter().fold(self.rings, usize::saturating_add)
    }
}

/// The values in the pieces of all levels but the top.
#[inline(always)]
pub(super) fn pieces_length<I: Isa>(_: I, ladder: &Ladder) -> usize {
    if looks_up::<I>() { ladder.depth * PIECES_LENGTH } else { 0 }
}

/// The bytes that a cursor needs, saturating.
#[inline(never)]
pub(super) fn workspace_size<I: Isa, T: Real>(isa: I, ladder: &Ladder, channels: usize) -> usize {
    let mut buffers = Buffers::default();
    for index in 0..ladder.depth + 1 {
        buffers.add::<I, T>(ladder, index, channels);
    }
    let values = buffers.length().saturating_add(pieces_length(isa, ladder));
    Size::EMPTY.and::<LevelState<T>>(ladder.depth + 1).and::<T>(values).saturated()
}
