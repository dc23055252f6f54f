//! Warping from a lookup table, with integer arithmetic alone.

use core::ops::Range;

use super::band::{Band, Setup};
use super::ramps::Ramps;
use crate::image::check_size;
use crate::{Error, Filter, Format, Image, ImageMut, Input, Lut, WarpOptions};

/// The loops of a [`LutWarp`] for one kind of pixel. A program links only those that it names.
#[derive(Clone, Copy, Debug)]
pub struct LutSampler {
    /// A format of that kind.
    format: Format,
    ring_rows: fn(&LutPass) -> usize,
    next_rows: fn(&mut LutPass, &Image, usize, &mut ImageMut) -> Result<usize, Error>,
}

impl LutSampler {
    /// For [`Format::GREY8`].
    pub const GREY8: Self = Self::of::<1>(Format::GREY8);
    /// For [`Format::RGB8`].
    pub const RGB8: Self = Self::of::<3>(Format::RGB8);
    /// For RGB565 in both byte orders.
    pub const RGB565: Self = Self::of::<2>(Format::RGB565);
    /// For the five YUV formats. The options must give a siting.
    pub const YUV: Self = Self::of::<0>(Format::NV12);

    const fn of<const BYTES: usize>(format: Format) -> Self {
        Self {
            format,
            ring_rows: |pass| pass.ring_rows::<BYTES>(),
            next_rows: |pass, ring, arrived, output| pass.next_rows::<BYTES>(ring, arrived, output),
        }
    }
}

/// A [`LutWarp`] without its sampler. The C functions have samplers of their own, which also read their images.
#[derive(Clone, Debug)]
pub(crate) struct LutPass<'a> {
    lut: &'a Lut<'a>,
    setup: Setup,
    band: Band,
    fill: [u8; 3],
}

impl<'a> LutPass<'a> {
    #[inline(always)]
    pub fn new(
        lut: &'a Lut<'a>,
        format: Format,
        [source_size, output_size]: [[usize; 2]; 2],
        options: &WarpOptions,
    ) -> Result<Self, Error> {
        check_size(Input::Source, source_size)?;
        check_size(Input::Output, output_size)?;
        if options.filter == Filter::Bicubic {
            return Err(Error::Invalid { input: Input::Filter });
        } else if !lut.shape.can_warp() {
            return Err(Error::LutCannotWarp);
        }
        let (lattice, [red, green, blue, _]) = (&lut.shape.lattice, options.levels(format)?);
        for (axis, side) in output_size.into_iter().enumerate() {
            let (last, bits) = (side as i32 - 1, lattice.point_bits as u32);
            // Chroma lies half a pixel past an odd side, and must be before the last node.
            let is_past = format.is_yuv()
                && last % 2 == 0
                && lut.split(axis, (2 * last + 1).wrapping_shl(bits - 1)).0 >= lattice.last(axis);
            if is_past || lattice.high[axis % 2].wrapping_shr(bits) < last {
                return Err(Error::OutsideCells { axis });
            }
        }
        let setup = Setup { source_size, output_size, options: *options };
        Ok(Self {
            lut,
            setup,
            band: Band::new(0..output_size[1]),
            fill: [red as u8, green as u8, blue as u8],
        })
    }

    #[inline(always)]
    pub fn start(&mut self, rows: Range<usize>) -> Result<(), Error> {
        self.setup.require_rows(&rows)?;
        self.band = Band::new(rows);
        Ok(())
    }

    pub fn ring_rows<const BYTES: usize>(&self) -> usize {
        let mut ramps = Ramps::<BYTES> { lut: self.lut, fill: self.fill };
        Band::new(0..self.setup.output_size[1]).schedule(&mut ramps, &self.setup, |_, _| {})
    }

    #[inline(always)]
    pub fn next_rows<const BYTES: usize>(
        &mut self,
        ring: &Image,
        arrived: usize,
        output: &mut ImageMut,
    ) -> Result<usize, Error> {
        self.band.next_rows(
            &mut Ramps::<BYTES> { lut: self.lut, fill: self.fill },
            &self.setup,
            (ring, arrived),
            output,
        )
    }
}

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
    pass: LutPass<'a>,
    sampler: LutSampler,
}

impl<'a> LutWarp<'a> {
    /// Prepares a warp between images of two sizes, each `[width, height]`, and starts on all its rows. The options'
    /// workspace limit is not used.
    ///
    /// # Errors
    ///
    /// A size is unusable, the filter is bicubic, the options do not suit the sampler's formats, the table
    /// [cannot warp](Error::LutCannotWarp), or its rectangle does not hold the output.
    pub fn new(
        lut: &'a Lut<'a>,
        sampler: LutSampler,
        source_size: [usize; 2],
        output_size: [usize; 2],
        options: &WarpOptions,
    ) -> Result<Self, Error> {
        Ok(Self {
            pass: LutPass::new(lut, sampler.format, [source_size, output_size], options)?,
            sampler,
        })
    }

    /// Starts on a band of output rows, which has the same bytes as those rows of one full pass.
    ///
    /// # Errors
    ///
    /// The rows are not within the output.
    pub fn start(&mut self, rows: Range<usize>) -> Result<(), Error> {
        self.pass.start(rows)
    }

    /// The output rows of the band that are still to come.
    pub fn remaining(&self) -> Range<usize> {
        self.pass.band.remaining()
    }

    /// The number of rows that a ring needs, as [`Warp::schedule`](crate::Warp::schedule) gives it.
    pub fn ring_rows(&self) -> usize {
        (self.sampler.ring_rows)(&self.pass)
    }

    /// Writes as many of the next rows as it can, and returns how many. It works as
    /// [`WarpCursor::next_rows_from_ring`](crate::WarpCursor::next_rows_from_ring) does. A whole frame is a ring in
    /// which all rows have arrived.
    ///
    /// # Errors
    ///
    /// As for that call, or the format is not one of the sampler's.
    pub fn next_rows(
        &mut self,
        ring: &Image,
        arrived: usize,
        output: &mut ImageMut,
    ) -> Result<usize, Error> {
        (self.sampler.next_rows)(&mut self.pass, ring, arrived, output)
    }

    /// Warps a whole frame. The band stays where it is.
    ///
    /// # Errors
    ///
    /// As for [`LutWarp::next_rows`], or an image is not of the full height.
    pub fn apply(&self, source: &Image, output: &mut ImageMut) -> Result<(), Error> {
        let Setup { source_size, output_size, .. } = self.pass.setup;
        source.frame.require_height(Input::Source, source_size[1])?;
        output.frame.require_height(Input::Output, output_size[1])?;
        let mut whole = LutPass { band: Band::new(0..output_size[1]), ..self.pass.clone() };
        (self.sampler.next_rows)(&mut whole, source, source_size[1], output).map(|_| ())
    }
}
