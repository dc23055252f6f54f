//! Pulling warped rows, from a whole frame or from a ring of its rows.

use core::ops::Range;

use super::plan::padded;
use super::sampler::Sampler;
use super::taps::{BLOCK, Lanes, fold_far, rows_read};
use super::{Border, Warp};
use crate::image::encode;
use crate::memory::Arena;
use crate::simd::dispatch;
use crate::{Cursor, Error, Image, ImageMut, Input, Plan, Real};

/// The rows of a plan, one at a time, with each channel padded to whole blocks.
#[derive(Debug)]
pub(super) struct Places<'a, T> {
    cursor: Cursor<'a, T>,
    values: &'a mut [T],
    width: usize,
    /// Whether `values` holds the next row.
    is_ready: bool,
}

impl<'a, T: Real> Places<'a, T> {
    #[inline(always)]
    pub fn new(
        plan: &'a Plan<'a, T>,
        rows: Range<usize>,
        mut workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        let width = plan.grid().width;
        let values = workspace.take(padded(width) * plan.spline().channels())?;
        Ok(Self { cursor: Cursor::new(plan, rows, workspace)?, values, width, is_ready: false })
    }

    pub fn remaining(&self) -> Range<usize> {
        let Range { start, end } = self.cursor.remaining();
        start - usize::from(self.is_ready)..end
    }

    /// Makes the next row, if it is not made yet. If the sources are mirrored, `sides` has the
    /// length of each channel's axis; otherwise it is empty.
    pub fn prepare(&mut self, sides: &[usize]) {
        if self.is_ready || self.remaining().is_empty() {
            return;
        }
        self.cursor.next_planes(self.values, padded(self.width));
        for (channel, plane) in self.values.chunks_exact_mut(padded(self.width)).enumerate() {
            let last = plane[self.width - 1];
            plane[self.width..].fill(last);
            if let Some(&side) = sides.get(channel) {
                fold_far(plane, side);
            }
        }
        self.is_ready = true;
    }

    /// Two adjacent channels of the prepared row.
    pub fn pair(&self, first_channel: usize) -> [&[Lanes<T>]; 2] {
        let length = padded(self.width);
        let plane = |channel: usize| self.values[channel * length..][..length].as_chunks().0;
        [plane(first_channel), plane(first_channel + 1)]
    }

    pub fn advance(&mut self) {
        self.is_ready = false;
    }
}

/// The state of one pass over a band of a [`Warp`]'s output rows.
#[derive(Debug)]
pub struct WarpCursor<'a, T> {
    warp: &'a Warp<'a, T>,
    pub(super) places: Places<'a, T>,
    /// What the next row reads, once that has been asked.
    needed: Option<(usize, Range<usize>)>,
}

impl<'a, T: Real> WarpCursor<'a, T> {
    #[inline(always)]
    pub(crate) fn new(
        warp: &'a Warp<'a, T>,
        rows: Range<usize>,
        workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        workspace.require(warp.workspace_size())?;
        Ok(Self { warp, places: Places::new(&warp.plan, rows, workspace)?, needed: None })
    }

    /// The output rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.places.remaining()
    }

    fn prepare(&mut self) {
        let is_mirrored = self.warp.options.border == Border::Mirror;
        self.places.prepare(if is_mirrored { &self.warp.source_size } else { &[] });
    }

    /// The source rows that the next output row reads. There are none if it is all fill, or after
    /// the band's last.
    pub fn source_rows(&mut self) -> Range<usize> {
        let Some(row) = self.remaining().next() else { return 0..0 };
        if let Some((_, rows)) = self.needed.clone().filter(|needed| needed.0 == row) {
            return rows;
        }
        self.prepare();
        let Warp { plan, source_size, options } = self.warp;
        let rows = dispatch!(plan.spline().header.token, isa => rows_read(isa, self.places.pair(0), *source_size, options));
        self.needed = Some((row, rows.clone()));
        rows
    }

    /// Writes as many of the next rows as `output` has or as remain, and returns how many.
    ///
    /// # Errors
    ///
    /// The source is not of the planned size or the output of the planned width, their formats
    /// differ, or the fill does not fit the format. The cursor has then not moved.
    pub fn next_rows(&mut self, source: &Image, output: &mut ImageMut) -> Result<usize, Error> {
        source.shape.require_height(Input::Source, self.warp.source_size[1])?;
        self.next_rows_from_ring(source, self.warp.source_size[1], output)
    }

    /// The same from a ring, in which source row y is row y mod the ring's height, after the first
    /// `arrived` rows of the source have been put there. It stops before a row that needs more.
    ///
    /// A ring of [`Warp::schedule`]'s height will do if, after each source row, this is called until
    /// it returns 0. The bytes are those that a whole frame gives.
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
        let Warp { plan, source_size: [width, height], options } = self.warp;
        ring.shape.require(Input::Source, *width, ring.format())?;
        output.shape.require(Input::Output, plan.grid().width, ring.format())?;
        if arrived > *height {
            return Err(Error::Invalid { input: Input::Rows });
        }
        let oldest = arrived.saturating_sub(ring.size()[1]);
        let mut sampler = Sampler::new(ring, *height, options, true)?;
        sampler.start_at(oldest);

        let count = output.size()[1].min(self.remaining().len());
        for row in 0..count {
            if oldest > 0 || arrived < *height {
                let needed = self.source_rows();
                let is_lost = !needed.is_empty() && needed.start < oldest;
                if is_lost && row == 0 {
                    return Err(Error::RowOverwritten { row: needed.start });
                } else if is_lost || needed.end > arrived {
                    return Ok(row);
                }
            }
            self.prepare();
            let ([x, y], format, mut pixels) = (self.places.pair(0), sampler.format, [0.0; _]);
            let targets = output.row(row).chunks_mut(BLOCK * format.pixel_bytes());
            for ((x, y), target) in x.iter().zip(y).zip(targets) {
                #[cfg(all(x86_vectors, not(small)))]
                if let crate::simd::Token::Avx512(isa) = plan.spline().header.token
                    && sampler.try_windows(isa, [x, y], target)
                {
                    continue;
                }
                dispatch!(plan.spline().header.token, isa => if !sampler.try_nearest(isa, [x, y], target) {
                    sampler.sample(isa, [x, y], &mut pixels);
                    encode::<_, false>(isa, format, &mut pixels[..BLOCK * format.channels], target);
                });
            }
            self.places.advance();
        }
        Ok(count)
    }
}
