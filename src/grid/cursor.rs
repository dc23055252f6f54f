//! Pulling rows through the ladder.
//!
//! Each level above the output keeps a ring of its latest rows, and makes its next one only when
//! the level below needs it. A row depends on its index alone, never on where a band began.

use core::ops::Range;

use super::filter::{self, Filter, Finish};
use super::lattice::Axis;
use super::layout::{Buffers, LevelState, Place, pieces_length};
use super::near::{self, Layout, has_polynomials};
use super::patch::Patch;
use super::pieces::Pieces;
use super::plan::Plan;
use super::rule::Softened;
use crate::memory::{Arena, Sink};
use crate::simd::{Isa, dispatch, lanes, looks_up};
use crate::{Error, Input, Output, Real, Strides};

/// See [`prepare`].
type Prepare<T> = fn(&Plan<T>, u32, &mut [LevelState<T>], &mut [Pieces<T>]) -> Buffers;

/// The code for values, or that for gradients. A program links only the kind that it plans.
#[derive(Clone, Copy, Debug)]
pub(super) struct Engine<T> {
    pub prepare: Prepare<T>,
    pub pull: fn(&mut Cursor<T>, usize, &mut Sink<T>),
    /// The rows' channels for each of the spline's.
    pub components: u8,
}

impl<T: Real> Engine<T> {
    #[inline(always)]
    pub fn new<const SLOPES: bool>() -> Self {
        Self {
            prepare: |plan, row, states, pieces| dispatch!(plan.spline.header.token, isa => prepare::<_, _, SLOPES>(isa, plan, row, states, pieces)),
            pull: |cursor, count, sink| dispatch!(cursor.plan.spline.header.token, isa => cursor.pull::<_, _, SLOPES>(isa, count, sink)),
            components: 1 + u8::from(SLOPES),
        }
    }
}

/// The state of one pass over a band of a [`Plan`]'s rows.
#[derive(Debug)]
pub struct Cursor<'a, T> {
    pub(super) plan: &'a Plan<'a, T>,
    pub(super) states: &'a mut [LevelState<T>],
    end: u32,
    /// For each level but the top, if the back end has any.
    pieces: &'a [Pieces<T>],
    rings: &'a mut [T],
    /// Each level's near terms for its current rows. Zero where they are not marked.
    near: &'a mut [T],
    /// A row of the level above, midway between two of its own.
    between: &'a mut [T],
    /// An output row on its way to a place where its values are not adjacent.
    line: &'a mut [T],
}

impl<'a, T: Real> Cursor<'a, T> {
    pub(crate) fn new(
        plan: &'a Plan<'a, T>,
        rows: Range<usize>,
        mut workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        if rows.start > rows.end || rows.end > plan.grid.height {
            return Err(Error::Invalid { input: Input::Rows });
        }
        workspace.require(plan.workspace_size())?;
        let states = workspace.take(plan.stages() + 1)?;
        let mut pieces = &mut [][..];
        if let length @ 1.. =
            dispatch!(plan.spline.header.token, isa => pieces_length(isa, &plan.ladder))
        {
            // They are a whole number of cache lines, so the next part needs no padding.
            pieces = workspace.take::<T>(length)?.as_chunks_mut().0.as_chunks_mut().0;
        }
        let buffers = (plan.engine.prepare)(plan, rows.start as u32, states, pieces);
        // The strides keep each part aligned for its vectors.
        let (rings, rest) = workspace.take(buffers.length())?.split_at_mut(buffers.rings);
        let (near, rest) = rest.split_at_mut(buffers.near);
        let (between, line) = rest.split_at_mut(buffers.coarse_line);
        Ok(Self { plan, states, end: rows.end as u32, pieces, rings, near, between, line })
    }

    /// The rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.states[0].next as usize..self.end as usize
    }

    /// Writes the next row and returns its index in the grid, or `None` after the band's last.
    ///
    /// # Errors
    ///
    /// As for [`Cursor::next_rows`].
    pub fn next_row<'o>(
        &mut self,
        output: impl Into<Output<'o, T>>,
    ) -> Result<Option<usize>, Error> {
        let row = self.remaining().start;
        Ok((self.next_rows(1, output)? == 1).then_some(row))
    }

    /// Writes the next `count` rows, or as many as remain, and returns how many.
    ///
    /// # Errors
    ///
    /// The output is short or its strides overlap. The cursor has then not moved.
    pub fn next_rows<'o>(
        &mut self,
        count: usize,
        output: impl Into<Output<'o, T>>,
    ) -> Result<usize, Error> {
        let count = count.min(self.remaining().len());
        let mut sink = output.into().sink(count, self.plan.grid.width, self.plan.channels())?;
        self.write(count, &mut sink);
        Ok(count)
    }

    /// Writes the next row, which must remain, with its channels `pitch` values apart.
    pub(crate) fn next_planes(&mut self, planes: &mut [T], pitch: usize) {
        let written = self
            .next_rows(1, Output::strided(planes, Strides { row: 0, column: 1, channel: pitch }));
        debug_assert!(written == Ok(1));
    }

    /// Writes `count` rows, which must remain.
    pub(super) fn write(&mut self, count: usize, sink: &mut Sink<T>) {
        (self.plan.engine.pull)(self, count, sink);
    }

    fn pull<I: Isa<Wide<T> = W>, W: Real, const SLOPES: bool>(
        &mut self,
        isa: I,
        count: usize,
        sink: &mut Sink<T>,
    ) {
        let axes = Axis::<W>::both(&self.plan.grid, &self.plan.spline.header.frame);
        let (mut index, mut written) = (0, 0);
        while written < count {
            let row = self.states[index].next;
            if self
                .states
                .get(index + 1)
                .is_some_and(|above| above.next <= above.level.rows_for(row)[1])
            {
                index += 1;
                continue;
            }
            self.add_terms::<I, W, SLOPES>(isa, &axes, index);
            self.finish_row::<I, SLOPES>(isa, index, (sink, written));
            let state = &mut self.states[index];
            state.next += 1;
            if state.next == state.ready {
                let (layout, channels) = (Layout::new(&state.place), self.plan.channels());
                near::clear::<I, T>(
                    layout,
                    state.marks,
                    channels,
                    &mut self.near[state.place.near..],
                );
            }
            match index {
                0 => written += 1,
                _ => index -= 1,
            }
        }
    }

    /// Puts in `near` all of a level's next row that does not come from the level above.
    fn add_terms<I: Isa<Wide<T> = W>, W: Real, const SLOPES: bool>(
        &mut self,
        isa: I,
        axes: &[Axis<W>; 2],
        index: usize,
    ) {
        let (plan, state) = (self.plan, &mut self.states[index]);
        let (near, layout) = (&mut self.near[state.place.near..], Layout::new(&state.place));
        if state.next >= state.ready {
            // Tiles start at multiples of their height, so a row's terms do not depend on the band.
            let rows = layout.rows::<I, T>() as u32;
            let first_row = state.next & !(rows - 1);
            let strip = near::Strip::<T, W, SLOPES> {
                spline: &plan.spline,
                axes,
                level: &state.level,
                first_row,
                layout,
            };
            state.marks = strip.add_terms(isa, (&state.patches, self.pieces.get(index)), near);
            state.ready = first_row + rows;
            if index == plan.stages() {
                strip.add_direct_sum(isa, plan.form, near);
                state.marks = usize::MAX;
            }
        }
    }

    /// Writes the filtered level above plus `near` to the level's ring, or to a row of the output.
    fn finish_row<I: Isa, const SLOPES: bool>(
        &mut self,
        isa: I,
        index: usize,
        (sink, output_row): (&mut Sink<T>, usize),
    ) {
        let (state, above) = (&self.states[index], self.states.get(index + 1));
        let (rings_below, ring_above) =
            self.rings.split_at_mut(above.map_or(self.rings.len(), |above| above.place.ring));
        let padded = (state.level.nodes[0] as usize).next_multiple_of(2 * lanes::<I, T>());

        let (records, scale) = (self.plan.spline.records(), &self.plan.spline.header.frame.scale);
        for channel in 0..records.len() << usize::from(SLOPES) {
            let (record, mut is_in_place) = (&records[channel >> usize::from(SLOPES)], true);
            let mut finish = if SLOPES {
                Finish { gain: record.gain * scale[channel % 2], offset: T::zero() }
            } else {
                Finish { gain: record.gain, offset: record.offset }
            };
            let target = if index > 0 {
                finish = Finish { gain: T::one(), offset: T::zero() };
                let Place { ring, slots, stride, .. } = state.place;
                let start = ring + (channel * slots + slot(state.next, slots)) * stride;
                &mut rings_below[start..start + padded]
            } else if let Some(line) = sink.line(output_row, channel) {
                line
            } else {
                is_in_place = false;
                &mut *self.line
            };

            if let Some(above) = above {
                let filter = Filter { taps: &above.taps, reach: above.level.stage.reach.into() };
                let Place { slots, stride, .. } = above.place;
                let ring = &ring_above[channel * slots * stride..];
                let [first, last] = above.level.rows_for(state.next);
                let source = if first == last {
                    &ring[slot(first, slots) * stride..]
                } else {
                    filter::between_rows(
                        isa,
                        filter,
                        ring,
                        slot(first, slots),
                        &mut self.between[..stride],
                    );
                    &*self.between
                };
                if above.level.stage.halved[0] {
                    filter::along_row(isa, filter, source, finish, target);
                } else {
                    filter::copy_row(isa, source, finish, target);
                }
            } else {
                target.fill(finish.offset);
            }
            if state.marks != 0 {
                let layout = Layout::new(&state.place);
                let near =
                    &self.near[state.place.near + layout.index::<I, T>(channel, state.next, 0)..];
                near::add_to_row(isa, layout, state.marks, near, finish.gain, target);
            }
            if !is_in_place {
                sink.write(output_row, channel, 0, self.line);
            }
        }
    }
}

/// Where a row is in a ring.
#[inline(always)]
fn slot(row: u32, slots: usize) -> usize {
    row.checked_rem(slots as u32).unwrap_or(0) as usize
}

/// Fills in the zeroed states and pieces of a cursor that starts at an output row.
fn prepare<I: Isa, T: Real, const SLOPES: bool>(
    _: I,
    plan: &Plan<T>,
    mut row: u32,
    states: &mut [LevelState<T>],
    pieces: &mut [Pieces<T>],
) -> Buffers {
    let axes = Axis::<I::Wide<T>>::both(&plan.grid, &plan.spline.header.frame);
    let (fixed, mut buffers, mut kernel) = (plan.fixed_rule(), Buffers::default(), None);
    for (index, state) in states.iter_mut().enumerate() {
        state.level = plan.ladder.level(index);
        row >>= u8::from(state.level.stage.halved[1]);
        state.next = row;
        state.place = buffers.add::<I, T>(&plan.ladder, index, plan.channels());
        if let Some(Softened { rule, .. }) = kernel {
            state.taps.iter_mut().zip(rule.taps).for_each(|(tap, &value)| *tap = value);
        }
        let above = Softened::of::<SLOPES>(&plan.ladder.level(index + 1), fixed.as_ref(), &axes)
            .filter(|_| index < plan.stages());
        Patch::between::<_, SLOPES>(
            [above, kernel],
            has_polynomials::<I, T>(),
            (&mut state.patches, pieces.get_mut(index).filter(|_| looks_up::<I>())),
        );
        kernel = above;
    }
    buffers
}
