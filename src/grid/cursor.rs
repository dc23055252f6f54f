//! Pulling rows through the ladder.
//!
//! Each level above the output keeps a ring of its latest rows, and makes its next one only when
//! the level below needs it. A row depends on its index alone, never on where a band began.

use core::ops::Range;

use super::filter::{self, Finish};
use super::ladder::{Level, MAX_STAGES, Softened};
use super::lattice::Axis;
use super::near::{self, Marks};
use super::patch::Patch;
use super::plan::Plan;
use super::rule::MAX_REACH;
use crate::memory::{Arena, Sink};
use crate::simd::{Isa, Vector, dispatch, lanes};
use crate::spline::Summer;
use crate::{Error, Input, Output, Real};

/// The state of one pass over a band of a [`Plan`]'s rows.
#[derive(Debug)]
pub struct Cursor<'a, T> {
    plan: &'a Plan<'a, T>,
    /// The next row that each level makes.
    next: [u32; MAX_STAGES + 1],
    end: u32,
    rings: &'a mut [T],
    /// The near terms of the row being made, for all channels. Zero between rows.
    near: &'a mut [T],
    /// For each level, what turns the kernel above it into its own.
    patches: &'a [[Patch<T>; 2]],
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
        let mut next = [0; MAX_STAGES + 1];
        let mut row = rows.start as u32;
        for (next, level) in next.iter_mut().zip(&plan.ladder.0) {
            row >>= u8::from(level.halved[1]);
            *next = row;
        }
        let buffers = plan.ladder.buffers(plan.lanes(), plan.spline.channels());
        let patches = workspace.take(2 * plan.ladder.0.len())?.as_chunks_mut().0;
        dispatch!(plan.spline.header.token, isa => make_patches(isa, plan, patches));
        Ok(Self {
            plan,
            patches,
            next,
            end: rows.end as u32,
            rings: workspace.take(buffers.rings)?,
            near: workspace.take(buffers.row)?,
            between: workspace.take(buffers.coarse_line)?,
            line: workspace.take(buffers.line)?,
        })
    }

    /// The rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.next[0] as usize..self.end as usize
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
            let above = levels.get(index + 1);
            if above
                .is_some_and(|above| self.next[index + 1] <= above.rows_for(self.next[index])[1])
            {
                index += 1;
                continue;
            }
            let marks = self.add_terms(isa, &axes, index);
            self.finish_row(isa, index, marks, (sink, written));
            self.next[index] += 1;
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
    ) -> Marks {
        let (plan, level) = (self.plan, &self.plan.ladder.0[index]);
        let position = level.position(1, self.next[index]);
        let row = near::Row {
            y: axes[1].at(position),
            first_x: axes[0].at(level.origin[0]),
            step: axes[0].step(level.shift[0]),
            columns: level.nodes[0],
            stride: level.stride(lanes::<I, T>()),
        };
        let mut marks = near::add_terms(isa, &plan.spline, &row, &self.patches[index], self.near);
        if index == plan.ladder.stages() {
            add_direct_sum(isa, plan, axes, position, self.near);
            marks.mark_all();
        }
        marks
    }

    /// Writes the filtered level above plus `near` to the level's ring, or to a row of the output.
    fn finish_row<I: Isa>(
        &mut self,
        isa: I,
        index: usize,
        marks: Marks,
        (sink, output_row): (&mut Sink<T>, usize),
    ) {
        let (plan, levels, lanes) = (self.plan, &self.plan.ladder.0, lanes::<I, T>());
        let (level, row, channels) = (&levels[index], self.next[index], plan.spline.channels());
        let (stride, columns) = (level.stride(lanes), level.nodes[0] as usize);
        let ring_end =
            levels[1..=index].iter().map(|level| level.ring_length(lanes, channels)).sum();
        let (rings_below, ring_above) = self.rings.split_at_mut(ring_end);

        for (channel, record) in plan.spline.records().iter().enumerate() {
            let source = levels.get(index + 1).map(|above| {
                let rule = above.rule(plan.fixed.as_ref());
                let ring = Ring { level: above, stride: above.stride(lanes), channel };
                let values = match above.rows_for(row) {
                    [first, last] if first == last => &ring_above[ring.row(first)],
                    [first, _] => {
                        let between = &mut self.between[..ring.stride];
                        filter::between_rows(
                            isa,
                            rule,
                            &ring.rows_from(first, ring_above),
                            between,
                        );
                        between
                    }
                };
                (values, above.halved[0].then_some(rule))
            });
            let near = &mut self.near[channel * stride..][..stride];
            let mut write = |finish: Finish<T>, target: &mut [T]| {
                match source {
                    Some((values, Some(rule))) => {
                        filter::along_row(isa, rule, values, finish, target)
                    }
                    Some((values, None)) => filter::copy_row(isa, values, finish, target),
                    None => target.fill(finish.offset),
                }
                near::move_terms(isa, marks, near, finish.gain, target);
            };

            let (finish, padded) = (
                Finish { gain: record.gain, offset: record.offset },
                columns.next_multiple_of(2 * lanes),
            );
            if index > 0 {
                let ring = &mut rings_below[ring_end - level.ring_length(lanes, channels)..];
                let target = &mut ring[Ring { level, stride, channel }.row(row)];
                write(Finish { gain: T::one(), offset: T::zero() }, &mut target[..padded]);
            } else if let Some(target) = sink.line(output_row, channel) {
                write(finish, target);
            } else {
                write(finish, &mut self.line[..padded]);
                sink.write(output_row, channel, 0, self.line);
            }
        }
    }
}

fn make_patches<I: Isa, T: Real>(_: I, plan: &Plan<T>, patches: &mut [[Patch<T>; 2]]) {
    let (levels, axes) =
        (&plan.ladder.0, Axis::<I::Wide<T>>::both(&plan.grid, &plan.spline.header.frame));
    let kernel = |level| Softened::of(level, plan.fixed.as_ref(), &axes);
    for (index, (patches, level)) in patches.iter_mut().zip(levels).enumerate() {
        Patch::between(
            levels.get(index + 1).map(kernel),
            (index > 0).then(|| kernel(level)),
            patches,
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

    /// All of its rows, oldest first.
    #[inline(always)]
    fn rows_from<'r, T>(&self, first: u32, ring: &'r [T]) -> [&'r [T]; 2 * MAX_REACH] {
        let (mut rows, mut slot) = ([&ring[..0]; 2 * MAX_REACH], self.slot_of(first));
        for row in rows.iter_mut().take(self.level.ring_rows()) {
            *row = &ring[self.slot(slot)];
            slot = if slot + 1 == self.level.ring_rows() { 0 } else { slot + 1 };
        }
        rows
    }
}

/// Adds the exact spline along the top level's row at a position.
fn add_direct_sum<I: Isa<Wide<T> = W>, T: Real, W: Real>(
    isa: I,
    plan: &Plan<T>,
    axes: &[Axis<W>; 2],
    position: i32,
    near: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let level = plan.ladder.top();
            let (stride, last) = (level.stride(lanes::<I, T>()), level.nodes[0] - 1);
            let y = axes[1].exactly_at(isa, |_| position);
            let mut summer = Summer::new(isa, &plan.spline);
            for column in (0..last + 1).step_by(lanes::<I, W>()) {
                let x = axes[0]
                    .exactly_at(isa, |lane| level.position(0, last.min(column + lane as u32)));
                summer.at_lanes(
                    &[x, y],
                    plan.form,
                    #[inline(always)]
                    |channel, sum| {
                        let targets = &mut near[channel * stride + column as usize..];
                        for (target, value) in targets.iter_mut().zip(sum.rounded().lanes()) {
                            *target += value.cast();
                        }
                    },
                );
            }
        },
    );
}
