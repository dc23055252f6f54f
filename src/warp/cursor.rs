//! Pulling warped rows, from a whole frame or from a ring of its rows.

use core::ops::Range;

use super::Warp;
use super::places::{Line, Places};
use crate::memory::Arena;
use crate::sampler::{Extremes, Run, Sampler, Scratch, Window};
use crate::{Error, Format, Image, ImageMut, Input, Real};

/// The state of one pass over a band of a [`Warp`]'s output rows.
#[derive(Debug)]
pub struct WarpCursor<'a, T> {
    warp: &'a Warp<'a, T>,
    pub(super) places: Places<'a, T>,
    rows: Range<u32>,
    /// What the next row reads, once that has been asked.
    needed: Option<Range<u32>>,
}

impl<'a, T: Real> WarpCursor<'a, T> {
    #[inline(always)]
    pub(crate) fn new(
        warp: &'a Warp<'a, T>,
        rows: Range<usize>,
        workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        workspace.require(warp.workspace_size())?;
        if rows.start > rows.end || rows.end > warp.output_size[1] {
            return Err(Error::Invalid { input: Input::Rows });
        }
        let places =
            Places::new(&warp.plan, rows.clone(), warp.options.siting.is_some(), workspace)?;
        Ok(Self { warp, places, rows: rows.start as u32..rows.end as u32, needed: None })
    }

    /// The output rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.rows.start as usize..self.rows.end as usize
    }

    pub(super) fn advance(&mut self, rows: usize) {
        (self.rows.start, self.needed) = (self.rows.start + rows as u32, None);
    }

    /// The source rows that the next output row reads. There are none if it is all fill, or after
    /// the band's last. With a siting, they serve that row's pair and its chroma in any YUV format.
    pub fn source_rows(&mut self) -> Range<usize> {
        let Some(row) = self.remaining().next() else { return 0..0 };
        if self.needed.is_none() {
            self.places.prepare(row);
            self.needed = Some(self.rows_read(row));
        }
        self.needed.clone().map_or(0..0, |rows| rows.start as usize..rows.end as usize)
    }

    #[inline(never)]
    fn rows_read(&self, row: usize) -> Range<u32> {
        let (Warp { source_size, output_size, options, .. }, mut all) = (self.warp, u32::MAX..0);
        let mut add = |line: Line, format: Format, plane: usize| {
            let window = options.window(format, plane, *source_size);
            let rows = self.line_reads(line, format.plane_size(plane, *output_size)[0], window);
            let scale = if plane > 0 && format.is_420() { 2 } else { 1 };
            if !rows.is_empty() {
                all = all.start.min((rows.start * scale) as u32)
                    ..all.end.max(source_size[1].min(rows.end * scale) as u32);
            }
        };
        let pair = self.places.together(row);
        for row in pair.start..pair.end.min(output_size[1]) {
            add(Line::Pixels { row, channel: 0 }, Format::GREY8, 0);
            options
                .siting
                .inspect(|&siting| add(Line::Chroma { rows: [row; 2], siting }, Format::YUYV, 1));
        }
        options.siting.inspect(|&siting| {
            add(Line::Chroma { rows: [pair.start, pair.start + 1], siting }, Format::NV12, 1)
        });
        if all.is_empty() { 0..0 } else { all }
    }

    /// The rows of a plane that a line reads.
    #[inline(never)]
    fn line_reads(&self, line: Line, width: usize, window: Window) -> Range<usize> {
        let (mut run, mut extremes, mut column) = (Run::EMPTY, Extremes::NONE, 0);
        while column < width {
            self.places.take(&mut run, line, column..width, window.periods());
            window.cover(self.warp.token(), &run, &mut extremes);
            column += run.count;
        }
        window.rows(extremes)
    }

    /// Writes as many of the next rows as `output` has or as remain, and returns how many. In YUV 4:2:0,
    /// rows come in pairs, but for an odd last row of the whole output.
    ///
    /// # Errors
    ///
    /// The source is not of the planned size or the output of the planned width, their formats
    /// differ, the options do not suit the format, or the rows would split a pair. The cursor has then not moved.
    pub fn next_rows(&mut self, source: &Image, output: &mut ImageMut) -> Result<usize, Error> {
        source.frame.require_height(Input::Source, self.warp.source_size[1])?;
        self.next_rows_from_ring(source, self.warp.source_size[1], output)
    }

    /// The same from a ring, in which source row y is row y mod the ring's height, after the first
    /// `arrived` rows of the source have been put there. It stops before a row that needs more.
    ///
    /// A ring of [`Warp::schedule`]'s height will do if, after each source row, this is called until
    /// it returns 0. The bytes are those that a whole frame gives.
    ///
    /// A ring of YUV 4:2:0 has an even height. A row of chroma must be there once both its rows have arrived.
    ///
    /// # Errors
    ///
    /// As for [`WarpCursor::next_rows`], or more rows have arrived than the source has, or the next
    /// output row needs one that is no longer in the ring.
    pub fn next_rows_from_ring(
        &mut self,
        ring: &Image,
        arrived: usize,
        output: &mut ImageMut,
    ) -> Result<usize, Error> {
        let (count, group) = self.check(ring, arrived, output)?;
        let (height, oldest) = (self.warp.source_size[1], arrived.saturating_sub(ring.size()[1]));
        for done in (0..count).step_by(group) {
            if oldest > 0 || arrived < height {
                let needed = self.source_rows();
                let is_lost = !needed.is_empty() && needed.start < oldest;
                if is_lost && done == 0 {
                    return Err(Error::RowOverwritten { row: needed.start });
                } else if is_lost || needed.end > arrived {
                    return Ok(done);
                }
            }
            let rows = group.min(count - done);
            self.places.prepare(self.remaining().start);
            self.write((ring, oldest), output, done..done + rows);
            self.advance(rows);
        }
        Ok(count)
    }

    /// Returns how many rows may be written, and how many go together.
    #[inline(never)]
    fn check(
        &self,
        ring: &Image,
        arrived: usize,
        output: &ImageMut,
    ) -> Result<(usize, usize), Error> {
        let (Warp { source_size: [width, height], output_size, options, .. }, format) =
            (self.warp, ring.format());
        ring.frame.require(Input::Source, *width, format)?;
        output.frame.require(Input::Output, output_size[0], format)?;
        if arrived > *height {
            return Err(Error::Invalid { input: Input::Rows });
        }
        options.check(format)?;
        let (first, count) = (self.remaining().start, output.size()[1].min(self.remaining().len()));
        let splits = |row: usize, end: usize| row % 2 == 1 && row < end;
        if format.is_420()
            && (splits(first, output_size[1])
                || splits(first + count, output_size[1])
                || splits(ring.size()[1], *height))
        {
            return Err(Error::Invalid { input: Input::Rows });
        }
        Ok((count, 1 + usize::from(format.is_420())))
    }

    /// Writes the next row, or pair of rows, to some rows of the output.
    #[inline(never)]
    fn write(&self, (ring, oldest): (&Image, usize), output: &mut ImageMut, rows: Range<usize>) {
        let (Warp { source_size, options, .. }, format, next) =
            (self.warp, ring.format(), self.remaining().start);
        let (mut run, mut scratch) = (Run::EMPTY, Scratch::EMPTY);
        let sampler = |plane: usize| {
            options.sampler(self.warp.token(), (ring, plane), [oldest, source_size[1]])
        };
        let mut write_line = |line: Line, samplers: &[Sampler], first_plane: usize, row: usize| {
            let (width, mut column) = (format.plane_size(first_plane, output.size())[0], 0);
            while let Some(first) = samplers.first().filter(|_| column < width) {
                self.places.take(&mut run, line, column..width, first.periods());
                for (sampler, plane) in samplers.iter().zip(first_plane..) {
                    sampler.write(&run, &mut scratch, output, [plane, row, column]);
                }
                column += run.count;
            }
        };
        for (target, row) in rows.clone().zip(next..) {
            write_line(Line::Pixels { row, channel: 0 }, &[sampler(0)], 0, target);
        }
        if let (true, Some(siting)) = (format.is_yuv(), options.siting) {
            let halving = usize::from(format.is_420());
            write_line(
                Line::Chroma { rows: [next, next + halving], siting },
                &[sampler(1), sampler(2)],
                1,
                rows.start >> halving,
            );
        }
    }
}
