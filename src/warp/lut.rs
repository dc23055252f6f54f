//! Warping from a lookup table, with integer arithmetic alone.

use core::ops::Range;

use super::band::{Band, Setup};
use super::ramps::{LutSampler, Ramps};
use crate::image::check_size;
use crate::{Error, Filter, Image, ImageMut, Input, Lut, WarpOptions};

/// A warp whose places come from a [`Lut`], and a pass over its rows. It needs no workspace and no floats.
///
/// The table's two channels give, at the point (x, y), the place in the source that output pixel (x, y) shows. So
/// make it from the spline of a [`Warp`](crate::Warp), for a rectangle from (0, 0) to the output's last pixel. Each
/// coordinate of each place is then within the table's bound.
///
/// It is small, so each thread can take a clone and [`start`](Self::start) it on a band.
///
/// ```
/// use thinplate::*;
///
/// let source = [[0.0, 0.0], [7.0, 0.0], [0.0, 7.0]];
/// let destination = source.map(|[x, y]| [x + 2.0, y]);
/// let spline = OwnedSpline::fit(&Samples::landmarks(&source, &destination), &FitOptions::default())?;
/// let (rectangle, mut buffer) = ([[0.0, 0.0], [7.0, 7.0]], [0; 256]);
/// let lut = Lut::make(&spline.view(), rectangle, 0.001, &LutOptions::default(), &mut buffer)?;
/// let warp = LutWarp::new(&lut, LutSampler::GREY8, [8, 8], [8, 8], &WarpOptions::default())?;
///
/// let (mut before, mut after) = ([0_u8; 64], [0_u8; 64]);
/// before[3 * 8 + 3] = 200;
/// let source = Image::new(&before, [8, 8], Format::GREY8)?;
/// warp.apply(&source, &mut ImageMut::new(&mut after, [8, 8], Format::GREY8)?)?;
/// assert_eq!(after[3 * 8 + 5], 200);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LutWarp<'a> {
    setup: Setup,
    band: Band<Ramps<'a>>,
}

impl<'a> LutWarp<'a> {
    /// Prepares a warp between images of two sizes, each `[width, height]`, and starts on all its rows. The options'
    /// workspace limit is not used.
    ///
    /// # Errors
    ///
    /// A size is unusable, the filter is bicubic, or the table's rectangle does not hold the output. Or the table
    /// does not have two channels with 16 fraction bits, as it has by default for images of up to 16,000 pixels on a
    /// side and a tolerance of 0.001 pixel or more.
    #[inline(always)]
    pub fn new(
        lut: &'a Lut<'a>,
        sampler: LutSampler,
        source_size: [usize; 2],
        output_size: [usize; 2],
        options: &WarpOptions,
    ) -> Result<Self, Error> {
        check_size(Input::Source, source_size)?;
        check_size(Input::Output, output_size)?;
        if options.filter == Filter::Bicubic {
            return Err(Error::Invalid { input: Input::Filter });
        } else if !lut.shape.can_warp() {
            return Err(Error::Invalid { input: Input::Lut });
        }
        let lattice = &lut.shape.lattice;
        let is_held = |axis: usize| {
            let (last, bits) = (output_size[axis] as i32 - 1, lattice.point_bits as u32);
            // Chroma lies half a pixel past an odd side, and must be before the last node.
            let is_past = options.siting.is_some() && last % 2 == 0;
            lattice.high[axis % 2].wrapping_shr(bits) >= last
                && !(is_past
                    && lut.split(axis, (2 * last + 1).wrapping_shl(bits - 1)).0
                        >= lattice.last(axis))
        };
        if let Some(axis) = (0..2).find(|&axis| !is_held(axis)) {
            return Err(Error::OutsideCells { axis });
        }
        Ok(Self {
            setup: Setup { source_size, output_size, options: *options },
            band: Band::new(Ramps { lut, sampler }, 0..output_size[1]),
        })
    }

    /// Starts on a band of output rows, which has the same bytes as those rows of one full pass.
    ///
    /// # Errors
    ///
    /// The rows are not within the output.
    pub fn start(&mut self, rows: Range<usize>) -> Result<(), Error> {
        self.setup.require_rows(&rows)?;
        self.band = Band::new(self.band.lines, rows);
        Ok(())
    }

    /// The output rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.band.remaining()
    }

    /// The number of rows that a ring needs, as [`Warp::schedule`](crate::Warp::schedule) gives it.
    pub fn ring_rows(&self) -> usize {
        self.whole().schedule(&self.setup, |_, _| {})
    }

    fn whole(&self) -> Band<Ramps<'a>> {
        Band::new(self.band.lines, 0..self.setup.output_size[1])
    }

    /// Writes as many of the next rows as it can, and returns how many. It works as
    /// [`WarpCursor::next_rows_from_ring`](crate::WarpCursor::next_rows_from_ring) does. A whole frame is a ring in
    /// which all rows have arrived.
    ///
    /// # Errors
    ///
    /// As for that call, or the format is not one of the sampler's.
    #[inline(never)]
    pub fn next_rows(
        &mut self,
        ring: &Image,
        arrived: usize,
        output: &mut ImageMut,
    ) -> Result<usize, Error> {
        if !self.band.lines.sampler.takes(ring.format()) {
            return Err(Error::Invalid { input: Input::Format });
        }
        self.band.next_rows(&self.setup, (ring, arrived), output)
    }

    /// Warps a whole frame. The band stays where it is.
    ///
    /// # Errors
    ///
    /// As for [`LutWarp::next_rows`], or an image is not of the full height.
    pub fn apply(&self, source: &Image, output: &mut ImageMut) -> Result<(), Error> {
        source.frame.require_height(Input::Source, self.setup.source_size[1])?;
        output.frame.require_height(Input::Output, self.setup.output_size[1])?;
        Self { setup: self.setup, band: self.whole() }
            .next_rows(source, source.size()[1], output)
            .map(|_| ())
    }
}
