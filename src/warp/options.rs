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
        self.levels(format).map(|_| ())
    }

    /// The same, and gives the channels of the fill as the format stores them: levels, or the bits of floats.
    #[inline(always)]
    pub(super) fn levels(&self, format: Format) -> Result<[u32; 4], Error> {
        let mut levels = self.fill.map(f32::to_bits);
        if format.is_yuv() && self.siting.is_none() {
            return Err(Error::Invalid { input: Input::Siting });
        }
        for (channel, own) in levels
            .iter_mut()
            .enumerate()
            .take(if format.sample == SampleType::F32 { 0 } else { format.channels })
        {
            let middle = if format.is_yuv() && channel > 0 { 128 } else { 0 };
            *own = level(*own, middle, format.most(channel))
                .or((self.border != Border::Fill).then_some(0))
                .ok_or(Error::Invalid { input: Input::Fill })?;
        }
        Ok(levels)
    }

    /// For a plane of a source of some size.
    #[inline(always)]
    pub(super) fn window(&self, format: Format, plane: usize, size: [usize; 2]) -> Window {
        Window::new(format.plane_size(plane, size), self.filter, self.border)
    }

    /// For a plane of an image that is a source of some height, or a ring of its rows from `oldest` on.
    #[inline(always)]
    pub(super) fn source<'a>(
        &self,
        (image, plane): (&Image<'a>, usize),
        [oldest, height]: [usize; 2],
        levels: [u32; 4],
    ) -> Source<'a> {
        let fill = stored(image.format(), if plane > 0 { [levels[plane % 4]; 4] } else { levels });
        Source::new((image, plane), [oldest, height], (self.filter, self.border), fill)
    }

    /// The same with its loops, for a format that has been checked.
    #[inline(never)]
    pub(super) fn sampler<'a>(
        &self,
        token: Token,
        plane: (&Image<'a>, usize),
        rows: [usize; 2],
    ) -> Sampler<'a> {
        let format = plane.0.format();
        Sampler::new(
            token,
            self.source(plane, rows, self.levels(format).unwrap_or_default()),
            format,
        )
    }
}

/// The bits of a float plus `middle`, rounded to the nearest level or to the even one, unless that is not from 0 to
/// `most`. It is found in integers, so that a warp from a lookup table links no float arithmetic.
#[inline(never)]
fn level(bits: u32, middle: u32, most: u32) -> Option<u32> {
    let (exponent, significand) = (bits >> 23 & 0xff, bits << 8 | 1 << 31);
    // The magnitude in quarters, which is made odd if it is not exact. That keeps comparisons with halves.
    let quarters = match exponent {
        ..125 => u32::from(bits << 1 != 0),
        125..148 => {
            significand >> (156 - exponent) | u32::from(significand << (exponent - 124) != 0)
        }
        _ => return None,
    };
    let quarters =
        if bits >> 31 == 0 { 4 * middle + quarters } else { (4 * middle).checked_sub(quarters)? };
    (quarters <= 4 * most).then_some((quarters + 1 + (quarters >> 2 & 1)) >> 2)
}
