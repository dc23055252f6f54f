//! How a warp reads its source.

use crate::sampler::{Sampler, Source, Window, stored};
use crate::simd::Token;
use crate::{Border, Error, Filter, Format, Image, Input, SampleType, Siting};

/// The settings of a warp.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WarpOptions {
    /// How the source is interpolated.
    pub filter: Filter,
    /// What lies outside the source.
    pub border: Border,
    /// The channels of a pixel outside, as the image would store them. For integer samples they
    /// must be within the type's range, and are rounded; RGB565's go up to 31, 63 and 31. For YUV they are
    /// Y, U − 128 and V − 128, so that zeros are black.
    pub fill: [f32; 4],
    /// The most bytes that [`Warp::workspace_size`](crate::Warp::workspace_size) may be, in place of
    /// [`Warp::max_workspace_size`](crate::Warp::max_workspace_size). A tight limit costs speed, not
    /// accuracy. A larger one helps with thousands of landmarks, or a tolerance under 1e-4 pixel.
    pub workspace_limit: Option<usize>,
    /// The siting of chroma, without which a warp refuses YUV frames. With it, the warp keeps two rows of places
    /// at a time, and its ring of source rows is a little taller.
    pub siting: Option<Siting>,
}

impl WarpOptions {
    /// Sets [`filter`](Self::filter).
    #[must_use]
    pub fn with_filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// Sets [`border`](Self::border).
    #[must_use]
    pub fn with_border(self, border: Border) -> Self {
        Self { border, ..self }
    }

    /// Sets [`fill`](Self::fill).
    #[must_use]
    pub fn with_fill(self, fill: [f32; 4]) -> Self {
        Self { fill, ..self }
    }

    /// Sets [`workspace_limit`](Self::workspace_limit).
    #[must_use]
    pub fn with_workspace_limit(self, bytes: usize) -> Self {
        Self { workspace_limit: Some(bytes), ..self }
    }

    /// Sets [`siting`](Self::siting).
    #[must_use]
    pub fn with_siting(self, siting: Siting) -> Self {
        Self { siting: Some(siting), ..self }
    }

    /// Refuses a format that these options do not suit.
    #[inline(never)]
    pub(super) fn check(&self, format: Format) -> Result<(), Error> {
        let is_filled = self.border == Border::Fill && format.sample != SampleType::F32;
        if format.is_yuv() && self.siting.is_none() {
            Err(Error::Invalid { input: Input::Siting })
        } else if is_filled
            && (0..format.channels).any(|channel| self.level(format, channel).is_none())
        {
            Err(Error::Invalid { input: Input::Fill })
        } else {
            Ok(())
        }
    }

    /// A channel of the fill, rounded to the nearest level or to the even one, unless it is out of range. It is
    /// found in integers, so that a warp from a lookup table links no float arithmetic.
    #[inline(never)]
    fn level(&self, format: Format, channel: usize) -> Option<u32> {
        let bits = self.fill[channel % 4].to_bits();
        let (exponent, significand) = (bits >> 23 & 0xff, bits << 8 | 1 << 31);
        // The magnitude in quarters, which is made odd if it is not exact. That keeps comparisons with halves.
        let shift = (127 + 29_u32).checked_sub(exponent).filter(|&shift| shift > 8)?.min(31);
        let quarters = if exponent < 125 {
            u32::from(bits << 1 != 0)
        } else {
            significand >> shift | u32::from(significand << (32 - shift) != 0)
        };
        let middle: u32 = if format.is_yuv() && channel > 0 { 4 * 128 } else { 0 };
        let quarters =
            if bits >> 31 == 0 { middle + quarters } else { middle.checked_sub(quarters)? };
        (quarters <= 4 * format.most(channel)).then_some((quarters + 1 + (quarters >> 2 & 1)) >> 2)
    }

    /// For a plane of a source of some size.
    pub(super) fn window(&self, format: Format, plane: usize, size: [usize; 2]) -> Window {
        Window::new(format.plane_size(plane, size), self.filter, self.border)
    }

    /// For a plane of an image that is a source of some height, or a ring of its rows from `oldest` on.
    #[inline(never)]
    pub(super) fn source<'a>(
        &self,
        (image, plane): (&Image<'a>, usize),
        [oldest, height]: [usize; 2],
    ) -> Source<'a> {
        let (format, mut channels) = (image.format(), self.fill.map(f32::to_bits));
        if format.sample != SampleType::F32 {
            for (level, channel) in
                channels.iter_mut().zip(plane..).take(format.of_plane().channels)
            {
                *level = self.level(format, channel).unwrap_or(0);
            }
        }
        Source::new(
            (image, plane),
            [oldest, height],
            (self.filter, self.border),
            stored(format, channels),
        )
    }

    /// The same, with its loops.
    #[inline(always)]
    pub(super) fn sampler<'a>(
        &self,
        token: Token,
        plane: (&Image<'a>, usize),
        rows: [usize; 2],
    ) -> Sampler<'a> {
        Sampler::new(token, self.source(plane, rows), plane.0.format())
    }
}
