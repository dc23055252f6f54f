//! Images, and the settings of a warp, from C.

use core::ffi::c_void;

use super::options::{init_options, numbered};
use super::pointers::{Span, check, read};
use super::status::{Failure, thinplate_status};
use crate::image::Shape;
use crate::{Alpha, Border, Filter, Format, Image, ImageMut, Input, Mesh, SampleType, WarpOptions};

/// uint8_t. Results are rounded and clamped.
pub const THINPLATE_SAMPLE_U8: i32 = 0;
/// uint16_t in the processor's byte order. Results are rounded and clamped.
pub const THINPLATE_SAMPLE_U16: i32 = 1;
/// float; 1 is white and opaque. Results are not clamped, and a NaN or an infinity spreads as far as
/// the filter reaches.
pub const THINPLATE_SAMPLE_F32: i32 = 2;

/// The last channel is like the others.
pub const THINPLATE_ALPHA_NONE: i32 = 0;
/// The last channel is the opacity. Filters weigh each colour by it.
pub const THINPLATE_ALPHA_STRAIGHT: i32 = 1;
/// The last channel is the opacity, and the others have been multiplied by it.
pub const THINPLATE_ALPHA_PREMULTIPLIED: i32 = 2;

/// From 2x2 pixels.
pub const THINPLATE_FILTER_BILINEAR: i32 = 0;
/// The nearest pixel, unchanged.
pub const THINPLATE_FILTER_NEAREST: i32 = 1;
/// From 4x4 pixels, by Keys' cubic with a = -1/2.
pub const THINPLATE_FILTER_BICUBIC: i32 = 2;

/// Outside the source are pixels of the value `fill`.
pub const THINPLATE_BORDER_FILL: i32 = 0;
/// aaa|abc|ccc
pub const THINPLATE_BORDER_CLAMP: i32 = 1;
/// cba|abc|cba
pub const THINPLATE_BORDER_MIRROR: i32 = 2;

/// The bytes of storage that a warp needs.
pub const THINPLATE_WARP_BYTES: usize = 896;

/// The layout of a pixel: adjacent channels of one type.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_format {
    /// A THINPLATE_SAMPLE_*.
    pub sample: i32,
    /// From 1 to 4; from 2 with alpha.
    pub channels: i32,
    /// A THINPLATE_ALPHA_*.
    pub alpha: i32,
}

impl thinplate_format {
    pub(super) fn to_core(self) -> Result<Format, Failure> {
        let samples = [
            (THINPLATE_SAMPLE_U8, SampleType::U8),
            (THINPLATE_SAMPLE_U16, SampleType::U16),
            (THINPLATE_SAMPLE_F32, SampleType::F32),
        ];
        let alphas = [
            (THINPLATE_ALPHA_NONE, Alpha::None),
            (THINPLATE_ALPHA_STRAIGHT, Alpha::Straight),
            (THINPLATE_ALPHA_PREMULTIPLIED, Alpha::Premultiplied),
        ];
        let (sample, alpha) =
            (numbered(&samples, self.sample, c"sample")?, numbered(&alphas, self.alpha, c"alpha")?);
        Ok(Format::new(sample, self.channels as usize).with_alpha(alpha))
    }
}

/// An image to read, or some of its rows. Up to three bytes after a pixel may be read and ignored,
/// but none after the last one.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_image {
    /// The first pixel, at any alignment.
    pub data: *const c_void,
    /// The length of the buffer from there.
    pub bytes: usize,
    /// From 1 to THINPLATE_MAX_IMAGE_SIDE.
    pub width: usize,
    /// From 1 to THINPLATE_MAX_IMAGE_SIDE.
    pub height: usize,
    /// The bytes from a row to the next; at least those of one row.
    pub stride: usize,
    /// The layout of a pixel.
    pub format: thinplate_format,
}

/// An image to write, or some of its rows. Bytes between its rows are left as they are. From its
/// first pixel to its last, it must not overlap anything else that the call uses.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_image_mut {
    /// The first pixel, at any alignment.
    pub data: *mut c_void,
    /// The length of the buffer from there.
    pub bytes: usize,
    /// From 1 to THINPLATE_MAX_IMAGE_SIDE.
    pub width: usize,
    /// From 1 to THINPLATE_MAX_IMAGE_SIDE.
    pub height: usize,
    /// The bytes from a row to the next; at least those of one row.
    pub stride: usize,
    /// The layout of a pixel.
    pub format: thinplate_format,
}

/// Where an image starts, its shape and its extent, if it is usable.
unsafe fn described(
    image: *const thinplate_image,
    input: Input,
) -> Result<(*const u8, Shape, usize), Failure> {
    // SAFETY: the caller's promise.
    let image = unsafe { read(image, input.name()) }?;
    let shape = Shape {
        size: [image.width, image.height],
        format: image.format.to_core()?,
        stride: image.stride,
    };
    let extent = shape.extent(input, image.bytes, 1)?;
    check(image.data.cast::<u8>(), input.name())?;
    Ok((image.data.cast(), shape, extent))
}

/// An image to read, which must not overlap the memory that the call writes.
pub(super) unsafe fn source<'a>(
    image: *const thinplate_image,
    written: &[Span],
) -> Result<Image<'a>, Failure> {
    // SAFETY: the caller promises the struct and its bytes.
    unsafe {
        let (start, shape, extent) = described(image, Input::Source)?;
        Span::of(start, extent).apart_from(written, Input::Source)?;
        Ok(Image { bytes: core::slice::from_raw_parts(start, extent), shape })
    }
}

/// An image to write, which must not overlap `others`.
pub(super) unsafe fn target<'a>(
    image: *const thinplate_image_mut,
    others: &[Span],
) -> Result<(ImageMut<'a>, Span), Failure> {
    // SAFETY: the caller promises the struct and its bytes, and both structs have one layout.
    unsafe {
        let (start, shape, extent) = described(image.cast(), Input::Output)?;
        let span = Span::of(start, extent);
        span.apart_from(others, Input::Output)?;
        Ok((ImageMut::from_raw(start.cast_mut(), shape), span))
    }
}

/// The settings of a warp. Start with `thinplate_warp_options_init`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_warp_options {
    /// Set by the init function.
    pub size: usize,
    /// The most workspace that the warp may need, in bytes, or 0 for `thinplate_warp_size`'s. A tight
    /// limit costs speed, not accuracy. A larger one helps with thousands of landmarks, or a
    /// tolerance under 1e-4 pixel.
    pub workspace_limit: usize,
    /// For THINPLATE_BORDER_FILL: the channels of a pixel outside, as the image would store them. For
    /// integer samples they must be within the type's range.
    pub fill: [f32; 4],
    /// A THINPLATE_FILTER_*. None of them smooths a part that shrinks.
    pub filter: i32,
    /// A THINPLATE_BORDER_*.
    pub border: i32,
}

impl thinplate_warp_options {
    /// `handle_bytes` of the workspace are not the core's.
    pub(super) fn to_core(self, handle_bytes: usize) -> Result<WarpOptions, Failure> {
        let filters = [
            (THINPLATE_FILTER_BILINEAR, Filter::Bilinear),
            (THINPLATE_FILTER_NEAREST, Filter::Nearest),
            (THINPLATE_FILTER_BICUBIC, Filter::Bicubic),
        ];
        let borders = [
            (THINPLATE_BORDER_FILL, Border::Fill),
            (THINPLATE_BORDER_CLAMP, Border::Clamp),
            (THINPLATE_BORDER_MIRROR, Border::Mirror),
        ];
        Ok(WarpOptions {
            filter: numbered(&filters, self.filter, c"filter")?,
            border: numbered(&borders, self.border, c"border")?,
            fill: self.fill,
            workspace_limit: super::options::limit(self.workspace_limit, handle_bytes),
        })
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_warp_options_init(
    options: *mut thinplate_warp_options,
    size: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { init_options(options, size) }
}

/// The sizes of a source and of the output that is made from it, in pixels.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_frames {
    /// From 1 to THINPLATE_MAX_IMAGE_SIDE, as are the others.
    pub source_width: usize,
    /// The source's rows.
    pub source_height: usize,
    /// The output's columns.
    pub output_width: usize,
    /// The output's rows.
    pub output_height: usize,
}

impl thinplate_frames {
    pub(super) fn to_core(self) -> [[usize; 2]; 2] {
        [[self.source_width, self.source_height], [self.output_width, self.output_height]]
    }
}

/// Some adjacent rows.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_rows {
    /// The first, from 0.
    pub first: usize,
    /// How many; there may be none.
    pub count: usize,
}

impl From<core::ops::Range<usize>> for thinplate_rows {
    fn from(rows: core::ops::Range<usize>) -> Self {
        Self { first: rows.start, count: rows.len() }
    }
}

/// The layout of a coarse fixed-point mesh. Node (i, j) is at output pixel (i * cell[0],
/// j * cell[1]). It holds x, then y, of its place in the source, times 2^fraction_bits and rounded.
/// There are ceil(width / cell[0]) + 1 nodes in a row, and ceil(height / cell[1]) + 1 rows.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_mesh {
    /// The pixels from one node to the next on each axis, at least 1.
    pub cell: [usize; 2],
    /// The bits after the binary point, at most 30.
    pub fraction_bits: u32,
}

impl thinplate_mesh {
    pub(super) fn to_core(self) -> Mesh {
        Mesh { cell: self.cell, fraction_bits: self.fraction_bits }
    }
}
