//! Pulling warped rows, from a whole frame or from a ring of its rows.

use core::ops::Range;

use super::Warp;
use super::band::Band;
use super::places::Places;
use crate::memory::Arena;
use crate::{Error, Image, ImageMut, Input, Real};

/// The state of one pass over a band of a [`Warp`]'s output rows.
#[derive(Debug)]
pub struct WarpCursor<'a, T> {
    warp: &'a Warp<'a, T>,
    pub(super) places: Places<'a, T>,
    pub(super) band: Band,
}

impl<'a, T: Real> WarpCursor<'a, T> {
    #[inline(always)]
    pub(crate) fn new(
        warp: &'a Warp<'a, T>,
        rows: Range<usize>,
        workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        workspace.require(warp.workspace_size())?;
        warp.setup.require_rows(&rows)?;
        let places =
            Places::new(&warp.plan, rows.clone(), warp.setup.options.siting.is_some(), workspace)?;
        Ok(Self { warp, places, band: Band::new(rows) })
    }

    /// The output rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.band.remaining()
    }

    /// The source rows that the next output row reads. There are none if it is all fill, or after
    /// the band's last. With a siting, they serve that row's pair and its chroma in any YUV format.
    pub fn source_rows(&mut self) -> Range<usize> {
        self.band.source_rows(&mut self.places, &self.warp.setup)
    }

    /// Writes as many of the next rows as `output` has or as remain, and returns how many. In YUV 4:2:0,
    /// rows come in pairs, but for an odd last row of the whole output.
    ///
    /// # Errors
    ///
    /// The source is not of the planned size or the output of the planned width, their formats
    /// differ, the options do not suit the format, or the rows would split a pair. The cursor has then not moved.
    pub fn next_rows(&mut self, source: &Image, output: &mut ImageMut) -> Result<usize, Error> {
        source.frame.require_height(Input::Source, self.warp.source_size()[1])?;
        self.next_rows_from_ring(source, source.size()[1], output)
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
        self.band.next_rows(&mut self.places, &self.warp.setup, (ring, arrived), output)
    }
}
