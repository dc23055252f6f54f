//! How a warp reads its source.

use crate::sampler::{Sampler, Window};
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
    pub(super) fn check(&self, format: Format) -> Result<(), Error> {
        let fits = |channel: usize| {
            (0.0..=format.white(channel)).contains(&self.stored_fill(format, channel))
        };
        if format.is_yuv() && self.siting.is_none() {
            Err(Error::Invalid { input: Input::Siting })
        } else if self.border == Border::Fill
            && format.sample != SampleType::F32
            && !(0..format.channels).all(fits)
        {
            Err(Error::Invalid { input: Input::Fill })
        } else {
            Ok(())
        }
    }

    fn stored_fill(&self, format: Format, channel: usize) -> f32 {
        let value = self.fill[channel % 4];
        if format.is_yuv() && channel > 0 { value + 128.0 } else { value }
    }

    /// For a plane of a source of some size.
    pub(super) fn window(&self, format: Format, plane: usize, size: [usize; 2]) -> Window {
        Window {
            size: format.plane_size(plane, size).map(|side| side as i32),
            filter: self.filter,
            border: self.border,
        }
    }

    /// For a plane of an image that is a source of some height, or a ring of its rows from `oldest` on.
    pub(super) fn sampler<'a>(
        &self,
        token: Token,
        (image, plane): (&Image<'a>, usize),
        [oldest, height]: [usize; 2],
    ) -> Sampler<'a> {
        let (format, width) = (image.format(), image.size()[0]);
        let fill = if plane == 0 { self.fill } else { [self.stored_fill(format, plane); 4] };
        let oldest = format.plane_size(plane, [0, oldest])[1];
        Sampler::new(
            token,
            (image, plane),
            oldest,
            self.window(format, plane, [width, height]),
            fill,
        )
    }
}
