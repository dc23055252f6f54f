//! The filters and the borders.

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
    pub(crate) fn taps(self) -> usize {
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
    /// Pixels of the value [`WarpOptions::fill`](crate::WarpOptions::fill).
    #[default]
    Fill,
    /// The nearest pixel: `aaa|abc|ccc`.
    Clamp,
    /// The image reflected about its edges: `cba|abc|cba`.
    Mirror,
}
