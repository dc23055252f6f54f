//! Pulling rows through the ladder.
//!
//! Each level above the output keeps a ring of its latest rows, and makes its next one only when
//! the level below needs it. A row depends on its index alone, never on where a band began.

use core::ops::Range;

use super::filter::{self, Finish};
use super::ladder::{Buffers, Level, LevelState, Softened, tile_rows};
use super::lattice::Axis;
use super::near::{self, Layout};
use super::patch::Patch;
use super::plan::Plan;

use crate::memory::{Arena, Sink};
use crate::simd::{Isa, Vector, dispatch, lanes, wide_lanes};
use crate::spline::Summer;
use crate::{Error, Input, Output, Real};

/// The state of one pass over a band of a [`Plan`]'s rows.
#[derive(Debug)]
pub struct Cursor<'a, T> {
    plan: &'a Plan<'a, T>,
    states: &'a mut [LevelState<T>],
    end: u32,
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
        let states = workspace.take::<LevelState<T>>(plan.ladder.0.len())?;
        let (packing, mut buffers, mut row) =
            (plan.packing(), Buffers::default(), rows.start as u32);
        for (state, level) in states.iter_mut().zip(&plan.ladder.0) {
            row >>= u8::from(level.halved[1]);
            (state.next, state.stride) = (row, level.stride(packing));
            (state.ring, state.near) = (buffers.rings, buffers.near);
            buffers = buffers.and(level, packing);
        }
        dispatch!(plan.spline.header.token, isa => make_patches(isa, plan, states));
        Ok(Self {
            plan,
            states,
            end: rows.end as u32,
            rings: workspace.take(buffers.rings)?,
            near: workspace.take(buffers.near)?,
            between: workspace.take(buffers.coarse_line)?,
            line: workspace.take(buffers.line)?,
        })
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
        let mut sink =
            output.into().sink(count, self.plan.grid.width, self.plan.spline.channels())?;
        self.write(count, &mut sink);
        Ok(count)
    }

    /// Writes `count` rows, which must remain.
    pub(super) fn write(&mut self, count: usize, sink: &mut Sink<T>) {
        dispatch!(self.plan.spline.header.token, isa => self.pull(isa, count, sink));
    }

    fn pull<I: Isa<Wide<T> = W>, W: Real>(&mut self, isa: I, count: usize, sink: &mut Sink<T>) {
        let levels = &self.plan.ladder.0;
        let axes = Axis::<W>::both(&self.plan.grid, &self.plan.spline.header.frame);
        let (mut index, mut written) = (0, 0);
        while written < count {
            let row = self.states[index].next;
            let above = levels.get(index + 1).zip(self.states.get(index + 1));
            if above.is_some_and(|(level, state)| state.next <= level.rows_for(row)[1]) {
                index += 1;
                continue;
            }
            self.add_terms(isa, &axes, index);
            self.finish_row(isa, index, (sink, written));
            self.states[index].next += 1;
            match index {
                0 => written += 1,
                _ => index -= 1,
            }
        }
    }

    /// Puts in `near` all of a level's next row that does not come from the level above.
    fn add_terms<I: Isa<Wide<T> = W>, W: Real>(
        &mut self,
        isa: I,
        axes: &[Axis<W>; 2],
        index: usize,
    ) {
        let (plan, level, state) = (self.plan, &self.plan.ladder.0[index], &mut self.states[index]);
        let (near, layout) = (&mut self.near[state.near..], Layout::new(state.stride));
        if state.next >= state.ready {
            // Tiles start at multiples of their height, so a row's terms do not depend on the band.
            let rows = tile_rows::<I, T>() as u32;
            let first_row = state.next / rows * rows;
            let strip = near::Strip { spline: &plan.spline, axes, level, first_row, layout };
            state.marks = strip.replace_terms(isa, &state.patches, state.marks, near);
            state.ready = first_row + rows;
        }
        if index == plan.ladder.stages() {
            add_direct_sum(isa, plan, axes, state.next, layout, near);
            state.marks = usize::MAX;
        }
    }

    /// Writes the filtered level above plus `near` to the level's ring, or to a row of the output.
    fn finish_row<I: Isa>(
        &mut self,
        isa: I,
        index: usize,
        (sink, output_row): (&mut Sink<T>, usize),
    ) {
        let (plan, levels) = (self.plan, &self.plan.ladder.0);
        let (level, state) = (&levels[index], &self.states[index]);
        let above = levels.get(index + 1).zip(self.states.get(index + 1));
        let (rings_below, ring_above) =
            self.rings.split_at_mut(above.map_or(self.rings.len(), |(_, state)| state.ring));
        let padded = (level.nodes[0] as usize).next_multiple_of(2 * lanes::<I, T>());

        for (channel, record) in plan.spline.records().iter().enumerate() {
            let own = Ring { level, stride: state.stride, channel };
            let (finish, target) = match index {
                0 => (
                    Finish { gain: record.gain, offset: record.offset },
                    sink.line(output_row, channel),
                ),
                _ => (
                    Finish { gain: T::one(), offset: T::zero() },
                    Some(&mut rings_below[state.ring..][own.row(state.next)][..padded]),
                ),
            };
            let is_in_place = target.is_some();
            let target = target.unwrap_or(&mut self.line[..]);
            let target = if is_in_place { target } else { &mut target[..padded] };

            if let Some((above, &LevelState { stride, .. })) = above {
                let (rule, ring) =
                    (above.rule(plan.fixed.as_ref()), Ring { level: above, stride, channel });
                let source = match above.rows_for(state.next) {
                    [first, last] if first == last => &ring_above[ring.row(first)],
                    [first, _] => {
                        let rows = &ring_above[ring.all()];
                        filter::between_rows(
                            isa,
                            rule,
                            rows,
                            ring.slot_of(first),
                            &mut self.between[..stride],
                        );
                        &self.between[..stride]
                    }
                };
                if above.halved[0] {
                    filter::along_row(isa, rule, source, finish, target);
                } else {
                    filter::copy_row(isa, source, finish, target);
                }
            } else {
                target.fill(finish.offset);
            }
            if state.marks != 0 {
                let layout = Layout::new(state.stride);
                let near = &self.near[state.near + layout.index::<I, T>(channel, state.next, 0)..];
                near::add_to_row(isa, layout, state.marks, near, finish.gain, target);
            }
            if !is_in_place {
                sink.write(output_row, channel, 0, self.line);
            }
        }
    }
}

fn make_patches<I: Isa, T: Real>(_: I, plan: &Plan<T>, states: &mut [LevelState<T>]) {
    let (levels, axes) =
        (&plan.ladder.0, Axis::<I::Wide<T>>::both(&plan.grid, &plan.spline.header.frame));
    let kernel = |level| Softened::of(level, plan.fixed.as_ref(), &axes);
    for (index, (state, level)) in states.iter_mut().zip(levels).enumerate() {
        Patch::between(
            levels.get(index + 1).map(kernel),
            (index > 0).then(|| kernel(level)),
            &mut state.patches,
        );
    }
}

/// One channel's rows in a level's ring.
struct Ring<'a> {
    level: &'a Level,
    stride: usize,
    channel: usize,
}

impl Ring<'_> {
    #[inline(always)]
    fn slot(&self, slot: usize) -> Range<usize> {
        let start = (self.channel * self.level.ring_rows() + slot) * self.stride;
        start..start + self.stride
    }

    #[inline(always)]
    fn slot_of(&self, row: u32) -> usize {
        row.checked_rem(self.level.ring_rows() as u32).unwrap_or(0) as usize
    }

    #[inline(always)]
    fn row(&self, row: u32) -> Range<usize> {
        self.slot(self.slot_of(row))
    }

    #[inline(always)]
    fn all(&self) -> Range<usize> {
        self.slot(0).start..self.slot(self.level.ring_rows()).start
    }
}

/// Adds the exact spline along the top level's row .
fn add_direct_sum<I: Isa<Wide<T> = W>, T: Real, W: Real>(
    isa: I,
    plan: &Plan<T>,
    axes: &[Axis<W>; 2],
    row: u32,
    layout: Layout,
    near: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let level = plan.ladder.top();
            let last = level.nodes[0] - 1;
            let y = axes[1].exactly_at(isa.bundled(), |_| level.position(1, row));
            let mut summer = Summer::new(isa, &plan.spline);
            for first in (0..last + 1).step_by(wide_lanes::<I, T>()) {
                let x = axes[0].exactly_at(isa.bundled(), |lane| {
                    level.position(0, last.min(first + lane as u32))
                });
                summer.at_lanes(
                    &[x, y],
                    plan.form,
                    #[inline(always)]
                    |channel, sum| {
                        for (column, value) in (first..last + 1).zip(sum.rounded().lanes()) {
                            near[layout.index::<I, T>(channel, row, column as usize)] +=
                                value.cast();
                        }
                    },
                );
            }
        },
    );
}
