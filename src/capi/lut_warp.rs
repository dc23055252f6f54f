//! Warping from a lookup table from C, in integers and with no detail.

use core::ffi::{CStr, c_void};

use super::handle::{Handle, Opaque, Slot, open_inline, open_root};
use super::image::{
    self, THINPLATE_SAMPLE_RGB565, THINPLATE_SAMPLE_RGB565_BE, THINPLATE_SAMPLE_U8,
    thinplate_format, thinplate_frames, thinplate_image, thinplate_image_mut,
    thinplate_warp_options,
};
use super::lut::thinplate_lut;
use super::options::read_options;
use super::pointers::{Span, arena_inline, check, read, write, write_optional};
use super::status::{plainly, thinplate_status};
use crate::image::{Buffer, Frame};
use crate::warp::LutPass;
use crate::{Error, Format, Image, ImageMut, Input};

/// The bytes of storage that a warp from a table needs. It needs no workspace.
pub const THINPLATE_LUT_WARP_BYTES: usize = 256;

/// The loops of a warp from a table, for one kind of pixel. A program links only those that it asks for.
pub struct thinplate_lut_sampler;

type State = (LutPass<'static>, &'static Sampler);

/// What a `thinplate_lut_sampler` really is. Each kind of pixel has its own copy of the checks on images, which
/// leaves out those of the other kinds.
pub(super) struct Sampler {
    format: Format,
    ring_rows: fn(&LutPass<'static>) -> usize,
    next_rows: unsafe fn(
        &mut Handle<State>,
        *const thinplate_image,
        usize,
        *const thinplate_image_mut,
        *mut usize,
    ) -> thinplate_status,
}

impl Sampler {
    const fn of<const BYTES: usize>(format: Format) -> Self {
        Self { format, ring_rows: LutPass::ring_rows::<BYTES>, next_rows: next_rows::<BYTES> }
    }
}

/// For one channel of THINPLATE_SAMPLE_U8.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_grey8() -> *const thinplate_lut_sampler {
    core::ptr::from_ref::<Sampler>(&const { Sampler::of::<1>(Format::GREY8) }).cast()
}

/// For three channels of THINPLATE_SAMPLE_U8, without alpha.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_rgb8() -> *const thinplate_lut_sampler {
    core::ptr::from_ref::<Sampler>(&const { Sampler::of::<3>(Format::RGB8) }).cast()
}

/// For RGB565 in both byte orders.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_rgb565() -> *const thinplate_lut_sampler {
    core::ptr::from_ref::<Sampler>(&const { Sampler::of::<2>(Format::RGB565) }).cast()
}

/// For the five YUV formats. The options must give a siting.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_yuv() -> *const thinplate_lut_sampler {
    core::ptr::from_ref::<Sampler>(&const { Sampler::of::<0>(Format::NV12) }).cast()
}

/// A warp whose places come from a lookup table, and a pass over its rows. It is for one thread at a time, so give
/// each thread its own.
pub struct thinplate_lut_warp;

impl Opaque for thinplate_lut_warp {
    type Value = State;
    const KIND: usize = 0xd0;
    const NAME: &'static CStr = c"warp";
    const BYTES: usize = THINPLATE_LUT_WARP_BYTES;
}

/// Prepares a warp in THINPLATE_LUT_WARP_BYTES of `storage`, starts it on all its rows, and sets `*warp`. Make the
/// table from the spline of `thinplate_landmarks_fit_f32` or `_f64`, for a rectangle from (0, 0) to the output's last
/// pixel. Each coordinate of each place is then within its bound.
///
/// `options` may be NULL. The filter is nearest or bilinear, and the workspace limit is not used. The table must
/// outlive the warp, and a rectangle that does not hold the output gives THINPLATE_OUTSIDE_CELLS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_create(
    lut: *const thinplate_lut,
    sampler: *const thinplate_lut_sampler,
    frames: *const thinplate_frames,
    options: *const thinplate_warp_options,
    storage: *mut c_void,
    storage_bytes: usize,
    warp: *mut *mut thinplate_lut_warp,
) -> thinplate_status {
    // SAFETY: the header's contract.
    plainly(|| unsafe {
        let (handle, sizes) = (&*open_root(lut)?, read(frames, c"frames")?.to_core());
        check(sampler.cast::<Sampler>(), c"sampler")?;
        check(warp, c"warp")?;
        let (sampler, options) = (&*sampler.cast::<Sampler>(), read_options(options)?.to_core(0)?);
        let pass = LutPass::new(&handle.value, sampler.format, sizes, &options)?;
        let (mut storage, kept) = arena_inline(
            Input::Storage,
            (storage, storage_bytes),
            thinplate_lut_warp::BYTES,
            &handle.lineage.spans,
        )?;
        warp.write(Slot::<thinplate_lut_warp>::take(&mut storage)?.fill(
            handle.child(kept),
            0,
            (pass, sampler),
        ));
        Ok(())
    })
}

#[inline(never)]
unsafe fn state(warp: *const thinplate_lut_warp) -> Result<*mut Handle<State>, thinplate_status> {
    // SAFETY: the caller's promise.
    Ok(unsafe { open_inline(warp) }?)
}

/// Sets `*ring_rows` to the number of source rows that a ring needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_ring_rows(
    warp: *const thinplate_lut_warp,
    ring_rows: *mut usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    plainly(|| unsafe {
        let (pass, sampler) = &(*state(warp)?).value;
        Ok(write(ring_rows, c"ring_rows", (sampler.ring_rows)(pass))?)
    })
}

/// Starts on `row_count` output rows from `first_row`, as for each new frame. A band has the same bytes as those rows
/// of one full pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_start(
    warp: *mut thinplate_lut_warp,
    first_row: usize,
    row_count: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    plainly(|| unsafe {
        Ok((*state(warp)?).value.0.start(first_row..first_row.saturating_add(row_count))?)
    })
}

/// Writes as many of the next rows as `output` has or as remain, and sets `*rows_written`, which may be NULL. Source
/// row y is row y mod the height of `ring`, and the first `arrived` rows of the source have been put there. It stops
/// before a row that needs more. A whole frame is a ring in which all rows have arrived.
///
/// An image that is not as wide as `thinplate_frames` said gives THINPLATE_INVALID_ARGUMENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_next_rows(
    warp: *mut thinplate_lut_warp,
    ring: *const thinplate_image,
    arrived: usize,
    output: *const thinplate_image_mut,
    rows_written: *mut usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        state(warp).map_or_else(
            |status| status,
            |handle| {
                ((*handle).value.1.next_rows)(&mut *handle, ring, arrived, output, rows_written)
            },
        )
    }
}

unsafe fn next_rows<const BYTES: usize>(
    handle: &mut Handle<State>,
    ring: *const thinplate_image,
    arrived: usize,
    output: *const thinplate_image_mut,
    rows_written: *mut usize,
) -> thinplate_status {
    let spans = &handle.lineage.spans;
    // SAFETY: the caller's promise. Both kinds of image have one layout.
    plainly(|| unsafe {
        let (ring, mut output) = if const { BYTES == 0 } {
            let (output, written) = image::target(output, spans)?;
            (image::source(ring, &[&written, &spans[..1]])?.0, output)
        } else {
            let ((output, written), (ring, read)) =
                (packed::<BYTES>(output.cast())?, packed::<BYTES>(ring)?);
            written.apart_from(spans, Input::Output)?;
            read.apart_from(&[written, spans[0]], Input::Source)?;
            (Image::from_raw(ring), ImageMut::from_raw(output))
        };
        write_optional(
            rows_written,
            handle.value.0.next_rows::<BYTES>(&ring, arrived, &mut output)?,
        );
        Ok(())
    })
}

/// An image whose pixels are of a kind with one plane, and its bytes.
#[inline(always)]
unsafe fn packed<const BYTES: usize>(
    image: *const thinplate_image,
) -> Result<(Frame, Span), thinplate_status> {
    // SAFETY: the caller's promise.
    let thinplate_image {
        data,
        bytes,
        width,
        height,
        stride,
        format: thinplate_format { sample, channels, alpha },
    } = unsafe { read(image, c"image") }?;
    let format = match (BYTES, sample, channels, alpha) {
        (1, THINPLATE_SAMPLE_U8, 1, 0) => Format::GREY8,
        (2, THINPLATE_SAMPLE_RGB565, 3, 0) => Format::RGB565,
        (2, THINPLATE_SAMPLE_RGB565_BE, 3, 0) => Format::RGB565_BE,
        (3, THINPLATE_SAMPLE_U8, 3, 0) => Format::RGB8,
        _ => return Err(Error::FormatMismatch.into()),
    };
    let start = data.cast_mut().cast::<u8>();
    let frame =
        Frame::packed(Input::Image, [width, height], format, Buffer { start, bytes, stride }, 1)?;
    check(start, c"image")?;
    Ok((frame, Span::of(start, frame.extent(Input::Image, 0, 0)?)))
}
