//! How a warp reads its source.

/// How the source is interpolated between its pixels. None of them smooths a part that shrinks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Filter {
    /// The nearest pixel, unchanged.
    Nearest,
    /// From 2×2 pixels.
    #[default]
    Bilinear,
    /// From 4×4 pixels, by Keys' cubic with a = −½.
    Bicubic,
}

impl Filter {
    /// The pixels that it reads on each axis.
    pub(super) fn taps(self) -> usize {
        match self {
            Self::Nearest => 1,
            Self::Bilinear => 2,
            Self::Bicubic => 4,
        }
    }
}

/// What lies outside the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Border {
    /// Pixels of the value [`WarpOptions::fill`].
    #[default]
    Fill,
    /// The nearest pixel: `aaa|abc|ccc`.
    Clamp,
    /// The image reflected about its edges: `cba|abc|cba`.
    Mirror,
}

/// The settings of a warp.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WarpOptions {
    /// How the source is interpolated.
    pub filter: Filter,
    /// What lies outside the source.
    pub border: Border,
    /// The channels of a pixel outside, as the image would store them. For integer samples they
    /// must be within the type's range, and are rounded.
    pub fill: [f32; 4],
    /// The most bytes that [`Warp::workspace_size`](crate::Warp::workspace_size) may be, in place of
    /// [`Warp::max_workspace_size`](crate::Warp::max_workspace_size). A tight limit costs speed, not
    /// accuracy. A larger one helps with thousands of landmarks, or a tolerance under 1e-4 pixel.
    pub workspace_limit: Option<usize>,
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
}
