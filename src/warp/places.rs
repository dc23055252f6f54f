//! The rows of places that a warp is working on, and their runs for each plane.

use core::ops::Range;

use super::band::{Line, Lines, Setup};
use crate::memory::slices::part;
use crate::memory::{Arena, Size};
use crate::real::Sealed;
use crate::sampler::{Extremes, RUN, Run, Scratch, Window};
use crate::{Cursor, Error, Format, Image, ImageMut, Plan, Real, Siting};

/// Rows start at multiples of this many values, for the filters' vectors.
const ALIGNMENT: usize = 16;

/// The rows of a plan, one at a time, or in pairs from each even row if there may be chroma.
#[derive(Debug)]
pub(super) struct Places<'a, T> {
    cursor: Cursor<'a, T>,
    /// For each row, a plane for each channel.
    values: &'a mut [T],
    pitch: u32,
    is_paired: bool,
}

/// The bytes that [`Places::new`] takes besides the cursor's.
pub(super) const fn places_size<T: Real>(width: usize, channels: usize, is_paired: bool) -> usize {
    Size::EMPTY
        .and::<T>((width.next_multiple_of(ALIGNMENT) * channels) << is_paired as u32)
        .saturated()
}

impl<'a, T: Real> Places<'a, T> {
    /// If it is paired, the plan has an even width and height.
    #[inline(always)]
    pub fn new(
        plan: &'a Plan<'a, T>,
        rows: Range<usize>,
        is_paired: bool,
        mut workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        let (pitch, pair) = (plan.grid().width.next_multiple_of(ALIGNMENT), usize::from(is_paired));
        let values = workspace.take((pitch * plan.channels()) << pair)?;
        let cursor = Cursor::new(plan, rows.start & !pair..(rows.end + pair) & !pair, workspace)?;
        Ok(Self { cursor, values, pitch: pitch as u32, is_paired })
    }

    fn first_value(&self, row: usize) -> usize {
        (row & usize::from(self.is_paired)) * (self.values.len() / 2)
    }

    /// Two adjacent channels of a prepared row, in some columns.
    pub fn pair(&self, row: usize, channel: usize, columns: Range<usize>) -> [&[T]; 2] {
        [channel, channel + 1].map(|channel| {
            part(
                self.values,
                self.first_value(row) + channel * self.pitch as usize + columns.start,
                columns.len(),
            )
        })
    }

    /// Fills a run with the first of some columns of a line. See [`Run::take`].
    #[inline(always)]
    pub fn take(&self, run: &mut Run, line: Line, columns: Range<usize>, periods: [i32; 2]) {
        match line {
            Line::Pixels { row, channel } => {
                run.take(self.cursor.token(), self.pair(row, channel, columns), periods)
            }
            Line::Chroma { rows, siting } => {
                self.take_chroma(run, (rows, siting), columns, periods)
            }
        }
    }

    /// A chroma sample shows the mean of the places of the pixels that it lies between.
    #[inline(never)]
    fn take_chroma(
        &self,
        run: &mut Run,
        (rows, siting): ([usize; 2], Siting),
        columns: Range<usize>,
        periods: [i32; 2],
    ) {
        let (token, count, mut places) =
            (self.cursor.token(), columns.len().min(RUN), [[T::zero(); RUN]; 2]);
        let [above, below] =
            rows.map(|row| self.pair(row, 0, 2 * columns.start..2 * (columns.start + count)));
        let (is_centred, is_halved) = (siting == Siting::Centre, rows[0] != rows[1]);
        let shares = if is_centred { [0.25, 0.25] } else { [0.5, 0.0] };
        // From a place among the luma samples to one among the chroma samples.
        let maps = [
            [0.5, if is_centred { -0.25 } else { 0.0 }],
            if is_halved { [0.5, -0.25] } else { [1.0, 0.0] },
        ];
        for (axis, (places, [scale, shift])) in places.iter_mut().zip(maps).enumerate() {
            let ([left, right], shift) =
                (shares.map(|share: f32| (share * scale).cast::<T>()), shift.cast::<T>());
            let pixels = above[axis].as_chunks().0.iter().zip(below[axis].as_chunks().0);
            token.run_plain(
                #[inline(always)]
                || {
                    for (place, (&[a, b], &[c, d])) in places.iter_mut().zip(pixels) {
                        *place = (a * left + c * left) + (b * right + d * right) + shift;
                    }
                },
            );
        }
        run.take(token, [&places[0][..count], &places[1][..count]], periods);
    }
}

impl<T: Real> Lines for Places<'_, T> {
    fn check(&self, setup: &Setup, format: Format) -> Result<(), Error> {
        setup.options.check(format)
    }

    #[inline(always)]
    fn prepare(&mut self, row: usize) -> Result<(), Error> {
        while let next = self.cursor.remaining().start
            && next <= row | usize::from(self.is_paired)
        {
            let first = self.first_value(next);
            self.cursor
                .next_planes(self.values.get_mut(first..).unwrap_or_default(), self.pitch as usize);
        }
        self.cursor.check()
    }

    #[inline(never)]
    fn reads(&self, line: Line, width: usize, window: &Window) -> Range<usize> {
        let (mut run, mut extremes, mut column) = (Run::EMPTY, Extremes::NONE, 0);
        while column < width {
            self.take(&mut run, line, column..width, window.periods());
            window.cover(self.cursor.token(), &run, &mut extremes);
            column += run.count;
        }
        window.rows(extremes)
    }

    #[inline(never)]
    fn write(
        &self,
        setup: &Setup,
        line: Line,
        (image, oldest): (&Image, usize),
        output: &mut ImageMut,
        row: usize,
    ) {
        let sampler = |plane: usize| {
            setup.options.sampler(
                self.cursor.token(),
                (image, plane),
                [oldest, setup.source_size[1]],
            )
        };
        // U and V share their runs.
        let plane = usize::from(matches!(line, Line::Chroma { .. }));
        let (first, second) = (sampler(plane), (plane > 0).then(|| sampler(2)));
        let (mut run, mut scratch, mut column) = (Run::EMPTY, Scratch::EMPTY, 0);
        let width = image.format().plane_size(plane, output.size())[0];
        while column < width {
            self.take(&mut run, line, column..width, first.source.window.periods());
            first.write(&run, &mut scratch, output, [plane, row, column]);
            second
                .iter()
                .for_each(|second| second.write(&run, &mut scratch, output, [2, row, column]));
            column += run.count;
        }
    }
}
