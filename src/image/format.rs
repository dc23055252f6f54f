//! What a pixel is made of.

use crate::memory::Plain;
use crate::{Error, Input};

/// The type of one channel of one pixel, in the processor's byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SampleType {
    /// From 0 to 255. Results are rounded and clamped.
    U8,
    /// From 0 to 65,535. Results are rounded and clamped.
    U16,
    /// Any value; 1 is white and opaque. Results are not clamped, and a NaN or an infinity spreads
    /// as far as the filter reaches.
    F32,
}

impl SampleType {
    pub(crate) const fn bytes(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::U16 => 2,
            Self::F32 => 4,
        }
    }

    pub(crate) const fn white(self) -> f32 {
        match self {
            Self::U8 => 255.0,
            Self::U16 => 65_535.0,
            Self::F32 => 1.0,
        }
    }
}

/// `u8`, `u16` or `f32`. The trait is sealed.
pub trait Sample: Plain + Send + Sync + 'static {
    /// Its name at run time.
    const TYPE: SampleType;
}

impl Sample for u8 {
    const TYPE: SampleType = SampleType::U8;
}
impl Sample for u16 {
    const TYPE: SampleType = SampleType::U16;
}
impl Sample for f32 {
    const TYPE: SampleType = SampleType::F32;
}

/// What a pixel's last channel means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Alpha {
    /// It is a channel like the others.
    #[default]
    None,
    /// It is the opacity. Filters weigh each colour by it, so a clear pixel's colour is lost.
    Straight,
    /// It is the opacity, and the other channels have been multiplied by it. Integer results keep
    /// them at or below it.
    Premultiplied,
}

/// The layout of a pixel: adjacent channels of one type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Format {
    /// The type of each channel.
    pub sample: SampleType,
    /// From 1 to 4; from 2 with alpha.
    pub channels: usize,
    /// What the last channel means.
    pub alpha: Alpha,
}

impl Format {
    /// One byte.
    pub const GREY8: Self = Self::new(SampleType::U8, 1);
    /// Three bytes, in any order.
    pub const RGB8: Self = Self::new(SampleType::U8, 3);
    /// Three bytes and a straight alpha.
    pub const RGBA8: Self = Self::new(SampleType::U8, 4).with_alpha(Alpha::Straight);

    /// A format without alpha.
    pub const fn new(sample: SampleType, channels: usize) -> Self {
        Self { sample, channels, alpha: Alpha::None }
    }

    /// Sets [`alpha`](Self::alpha).
    #[must_use]
    pub const fn with_alpha(self, alpha: Alpha) -> Self {
        Self { alpha, ..self }
    }

    /// The bytes of one pixel, saturating.
    pub const fn pixel_bytes(self) -> usize {
        self.channels.saturating_mul(self.sample.bytes())
    }

    pub(crate) const fn check(self) -> Result<(), Error> {
        match (self.channels, self.alpha) {
            (1, Alpha::None) | (2..=4, _) => Ok(()),
            _ => Err(Error::Invalid { input: Input::Format }),
        }
    }
}
