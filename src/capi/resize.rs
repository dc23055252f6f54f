//! Resizing from C.

use core::ffi::{CStr, c_void};

use super::handle::{Lineage, Opaque, Slot, open};
use super::image::{
    joined, siting, source, target, thinplate_format, thinplate_frames, thinplate_image,
    thinplate_image_mut,
};
use super::options::{Options, backend, init_options, read_options};
use super::pointers::{Span, arena, check, read, write, write_optional};
use super::status::{Failure, run, thinplate_detail, thinplate_status};
use crate::{Format, Input, ResizeOptions, Resizer};

/// The settings of a resize. Start with `thinplate_resize_options_init`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_resize_options {
    /// Set by the init function.
    pub size: usize,
    /// If not 0, the colours are taken to be sRGB, and are averaged as linear light. YUV frames are then
    /// refused.
    pub linear_light: i32,
    /// A THINPLATE_BACKEND_*. All give the same bytes.
    pub backend: i32,
    /// A THINPLATE_SITING_*, for YUV frames. They are centred by default.
    pub siting: i32,
    /// Zero.
    pub reserved: i32,
}

impl Options for thinplate_resize_options {
    const FIRST_SIZE: usize = core::mem::offset_of!(Self, siting);
    const KNOWN_SIZE: usize = core::mem::offset_of!(Self, reserved);
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resize_options_init(
    options: *mut thinplate_resize_options,
    size: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { init_options(options, size) }
}

/// One resize by the average-preserving spline, for one thread at a time.
pub struct thinplate_resizer;

impl Opaque for thinplate_resizer {
    type Value = Resizer<'static>;
    const KIND: usize = 0x60;
    const NAME: &'static CStr = c"resizer";
    const BYTES: usize = 768;
}

/// The options, and the bytes of workspace.
unsafe fn settings(
    [source_size, output_size]: [[usize; 2]; 2],
    format: Format,
    options: *const thinplate_resize_options,
) -> Result<(ResizeOptions, usize), Failure> {
    // SAFETY: the caller's promise.
    let options = unsafe { read_options(options) }?;
    let options = ResizeOptions {
        linear_light: options.linear_light != 0,
        backend: backend(options.backend)?,
        siting: siting(options.siting)?.unwrap_or_default(),
    };
    Ok((
        options,
        thinplate_resizer::BYTES
            + Resizer::workspace_size(source_size, output_size, format, &options)?,
    ))
}

/// The workspace of a resize. It grows with the widths, and not with the heights. `options` may be
/// NULL, here and below.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resize_size(
    frames: *const thinplate_frames,
    format: *const thinplate_format,
    options: *const thinplate_resize_options,
    workspace_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (sizes, format) =
                (read(frames, c"frames")?.to_core(), read(format, c"format")?.to_core()?);
            write(workspace_bytes, c"workspace_bytes", settings(sizes, format, options)?.1)
        };
        run(call, detail)
    }
}

/// Resizes a whole image to the size of `output`, which has the same format. An output pixel is the
/// mean over its area of the spline whose means are the source's pixels, so before rounding and
/// clamping the image's mean is kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resize_image(
    source: *const thinplate_image,
    options: *const thinplate_resize_options,
    output: *const thinplate_image_mut,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (mut output, written) = target(output, &[])?;
            let (source, read) = self::source(source, &[&written])?;
            let (options, needed) =
                settings([source.size(), output.size()], source.format(), options)?;
            let others = joined(written, read, Span::EMPTY);
            let (workspace, _) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed, &others)?;
            let mut resizer = Resizer::new_in(
                source.size(),
                output.size(),
                source.format(),
                &options,
                workspace,
            )?;
            Ok(resizer.apply(&source, &mut output)?)
        };
        run(call, detail)
    }
}

/// Starts a resize of rows as they come, and sets `*resizer`, which lives in `workspace`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resizer_create(
    frames: *const thinplate_frames,
    format: *const thinplate_format,
    options: *const thinplate_resize_options,
    workspace: *mut c_void,
    workspace_bytes: usize,
    resizer: *mut *mut thinplate_resizer,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (sizes, format) =
                (read(frames, c"frames")?.to_core(), read(format, c"format")?.to_core()?);
            let (options, needed) = settings(sizes, format, options)?;
            check(resizer, c"resizer")?;
            let (mut workspace, scratch) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed, &[])?;
            let slot = Slot::<thinplate_resizer>::take(&mut workspace)?;
            let started = Resizer::new_in(sizes[0], sizes[1], format, &options, workspace)?;
            write(resizer, c"resizer", slot.fill(Lineage::NONE.with(scratch), 0, started))
        };
        run(call, detail)
    }
}

/// Takes the next source rows from the top of `rows`, and sets `*rows_taken`. It takes fewer than all
/// only when output rows must be pulled first; after a pull that gave none, it takes one or more. In
/// YUV 4:2:0, rows go in and come out in pairs, but for an odd last one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resizer_push(
    resizer: *mut thinplate_resizer,
    rows: *const thinplate_image,
    rows_taken: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &mut *open(resizer.cast_const())?;
            check(rows_taken, c"rows_taken")?;
            write(
                rows_taken,
                c"rows_taken",
                handle.value.push(&source(rows, &[&handle.lineage.spans])?.0)?,
            )
        };
        run(call, detail)
    }
}

/// Writes as many of the next output rows as `rows` has or as are ready, and sets `*rows_written`,
/// which may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resizer_pull(
    resizer: *mut thinplate_resizer,
    rows: *const thinplate_image_mut,
    rows_written: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &mut *open(resizer.cast_const())?;
            write_optional(
                rows_written,
                handle.value.pull(&mut target(rows, &handle.lineage.spans)?.0)?,
            );
            Ok(())
        };
        run(call, detail)
    }
}

/// Starts on the next frame, whether or not this one is finished.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_resizer_restart(
    resizer: *mut thinplate_resizer,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { run(|| open(resizer.cast_const()).map(|handle| (*handle).value.restart()), detail) }
}
