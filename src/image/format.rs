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

/// Where the chroma samples of a YUV frame lie among its luma samples.
///
/// Sample (i, j) of 4:2:0 is at luma y = 2j + ½ with either siting, and that of 4:2:2 at y = j.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Siting {
    /// At luma x = 2i + ½, as in JPEG and V4L2.
    #[default]
    Centre,
    /// At luma x = 2i, as in MPEG-2 and H.264.
    Left,
}

/// How a format's samples are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Packing {
    Adjacent,
    Rgb565,
    Rgb565Be,
    Nv12,
    Nv21,
    I420,
    Yuyv,
    Uyvy,
}

/// The layout of a pixel: adjacent channels of one type, or one of the formats that cameras deliver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Format {
    /// The type of each channel.
    pub sample: SampleType,
    /// From 1 to 4; from 2 with alpha.
    pub channels: usize,
    /// What the last channel means.
    pub alpha: Alpha,
    pub(crate) packing: Packing,
}

impl Format {
    /// One byte.
    pub const GREY8: Self = Self::new(SampleType::U8, 1);
    /// Three bytes, in any order.
    pub const RGB8: Self = Self::new(SampleType::U8, 3);
    /// Three bytes and a straight alpha.
    pub const RGBA8: Self = Self::new(SampleType::U8, 4).with_alpha(Alpha::Straight);

    /// A 16-bit word with 5 bits of red at the top, 6 of green and 5 of blue, low byte first.
    pub const RGB565: Self = Self::packed(Packing::Rgb565);
    /// The same, high byte first.
    pub const RGB565_BE: Self = Self::packed(Packing::Rgb565Be);
    /// YUV 4:2:0: a plane of luma, then a plane of pairs U, V.
    pub const NV12: Self = Self::packed(Packing::Nv12);
    /// YUV 4:2:0: a plane of luma, then a plane of pairs V, U.
    pub const NV21: Self = Self::packed(Packing::Nv21);
    /// YUV 4:2:0: a plane of luma, one of U and one of V.
    pub const I420: Self = Self::packed(Packing::I420);
    /// YUV 4:2:2: the bytes Y, U, Y, V for every two pixels. The width must be even.
    pub const YUYV: Self = Self::packed(Packing::Yuyv);
    /// YUV 4:2:2: the bytes U, Y, V, Y for every two pixels. The width must be even.
    pub const UYVY: Self = Self::packed(Packing::Uyvy);

    const fn packed(packing: Packing) -> Self {
        Self { packing, ..Self::RGB8 }
    }

    /// A format without alpha.
    pub const fn new(sample: SampleType, channels: usize) -> Self {
        Self { sample, channels, alpha: Alpha::None, packing: Packing::Adjacent }
    }

    /// Sets [`alpha`](Self::alpha).
    #[must_use]
    pub const fn with_alpha(self, alpha: Alpha) -> Self {
        Self { alpha, ..self }
    }

    /// The bytes of one pixel, saturating. For YUV 4:2:0 they are those of the luma plane.
    #[inline(always)]
    pub const fn pixel_bytes(self) -> usize {
        match self.packing {
            Packing::Adjacent => self.channels.saturating_mul(self.sample.bytes()),
            _ if self.is_420() => 1,
            _ => 2,
        }
    }

    /// The bytes of an image of `[width, height]` pixels with no gaps, saturating.
    pub const fn image_bytes(self, [width, height]: [usize; 2]) -> usize {
        let chroma =
            if self.is_420() { width.div_ceil(2).saturating_mul(height.div_ceil(2)) } else { 0 };
        width
            .saturating_mul(height)
            .saturating_mul(self.pixel_bytes())
            .saturating_add(chroma.saturating_mul(2))
    }

    #[inline(always)]
    pub(crate) const fn is_565(self) -> bool {
        matches!(self.packing, Packing::Rgb565 | Packing::Rgb565Be)
    }

    #[inline(always)]
    pub(crate) const fn is_420(self) -> bool {
        matches!(self.packing, Packing::Nv12 | Packing::Nv21 | Packing::I420)
    }

    #[inline(always)]
    pub(crate) const fn is_yuv(self) -> bool {
        self.is_420() || matches!(self.packing, Packing::Yuyv | Packing::Uyvy)
    }

    /// How many planes it has: Y, U and V, or else one of whole pixels.
    #[inline(always)]
    pub(crate) const fn planes(self) -> usize {
        if self.is_yuv() { 3 } else { 1 }
    }

    /// What a pixel of each plane is.
    #[inline(always)]
    pub(crate) const fn of_plane(self) -> Self {
        if self.is_yuv() { Self::GREY8 } else { self }
    }

    /// The columns and the rows of a plane of an image.
    #[inline(always)]
    pub(crate) const fn plane_size(self, plane: usize, [width, height]: [usize; 2]) -> [usize; 2] {
        if plane == 0 {
            [width, height]
        } else {
            [width.div_ceil(2), if self.is_420() { height.div_ceil(2) } else { height }]
        }
    }

    /// For a plane: the buffer that it is in, the byte at which it starts there, and the bytes between its pixels.
    pub(crate) const fn place_of(self, plane: usize) -> [usize; 3] {
        match (self.packing, plane) {
            (Packing::Uyvy, 0) => [0, 1, 2],
            (_, 0) => [0, 0, self.pixel_bytes()],
            (Packing::Nv12, _) => [1, plane - 1, 2],
            (Packing::Nv21, _) => [1, 2 - plane, 2],
            (Packing::Yuyv, _) => [0, 2 * plane - 1, 4],
            (Packing::Uyvy, _) => [0, 2 * plane - 2, 4],
            _ => [plane, 0, 1],
        }
    }

    /// The largest level of a channel of integers.
    pub(crate) const fn most(self, channel: usize) -> u32 {
        match channel {
            _ if !self.is_565() => {
                if matches!(self.sample, SampleType::U8) {
                    255
                } else {
                    65_535
                }
            }
            1 => 63,
            _ => 31,
        }
    }

    pub(crate) const fn check(self) -> Result<(), Error> {
        match (self.packing, self.sample, self.channels, self.alpha) {
            (Packing::Adjacent, _, 1, Alpha::None)
            | (Packing::Adjacent, _, 2..=4, _)
            | (_, SampleType::U8, 3, Alpha::None) => Ok(()),
            _ => Err(Error::Invalid { input: Input::Format }),
        }
    }

    /// Refuses another format.
    #[inline(always)]
    pub(crate) fn require(self, other: Self) -> Result<(), Error> {
        match (self.packing, other.packing) {
            _ if self == other => Ok(()),
            (Packing::Adjacent, Packing::Adjacent) => Err(Error::Invalid { input: Input::Format }),
            _ => Err(Error::FormatMismatch),
        }
    }
}
