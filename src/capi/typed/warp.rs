//! Planning a warp from C, and what needs no cursor.

use core::ffi::{CStr, c_void};

use super::Float;
use super::grid::thinplate_plan_info_fXX;
use super::spline::thinplate_spline_fXX;
use crate::capi::handle::{HANDLE_BYTES, Handle, Opaque, Slot, digest, open};
use crate::capi::image::{
    self, THINPLATE_WARP_BYTES, thinplate_frames, thinplate_image, thinplate_image_mut,
    thinplate_mesh, thinplate_rows, thinplate_warp_options,
};
use crate::capi::options::{read_options, thinplate_strides};
use crate::capi::pointers::{
    self, Span, arena, check, read, results, write, write_optional, zeroed_results,
};
use crate::capi::status::{Failure, fenced, run, thinplate_detail, thinplate_status};
use crate::memory::Arena;
use crate::{Error, Input, Warp};

/// A spline prepared for warping images of one size, frame after frame and in any format. It is
/// read-only, and threads may share it.
pub struct thinplate_warp_fXX;

impl Opaque for thinplate_warp_fXX {
    type Value = Warp<'static, Float>;
    const KIND: usize = 0x40 + size_of::<Float>();
    const NAME: &'static CStr = c"warp";
    const BYTES: usize = THINPLATE_WARP_BYTES;
}

/// A warp's workspace, and the buffers that it and the warp are in.
pub(super) unsafe fn workspace_of<'a>(
    warp: &Handle<Warp<Float>>,
    buffer: (*mut c_void, usize),
) -> Result<(Arena<'a>, [Span; 3]), Failure> {
    let needed = HANDLE_BYTES + warp.value.workspace_size();
    // SAFETY: the caller's promise.
    let (workspace, scratch) =
        unsafe { arena(Input::Workspace, buffer, needed, &warp.lineage.spans) }?;
    Ok((workspace, warp.child(scratch).spans))
}

/// The most workspace that a warp needs by default, whatever the height: 16 values for each pixel of
/// an output row, and under 15 KiB.
#[unsafe(export_name = symbol!(thinplate_warp_size))]
pub unsafe extern "C" fn thinplate_warp_size_fXX(
    output_width: usize,
    workspace_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            write(
                workspace_bytes,
                c"workspace_bytes",
                HANDLE_BYTES + Warp::<Float>::max_workspace_size(output_width)?,
            )
        };
        run(call, detail)
    }
}

/// Plans and warps a whole image in one call; see `thinplate_warp_create_fXX`. The images have one
/// format.
#[unsafe(export_name = symbol!(thinplate_warp_image))]
pub unsafe extern "C" fn thinplate_warp_image_fXX(
    spline: *const thinplate_spline_fXX,
    source: *const thinplate_image,
    tolerance: Float,
    options: *const thinplate_warp_options,
    output: *const thinplate_image_mut,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let mut options = read_options(options)?.to_core(HANDLE_BYTES)?;
            let (mut output, written) = image::target(output, &handle.lineage.spans)?;
            let (source, read) = image::source(source, &[&written])?;
            if source.format().is_yuv() {
                options.siting.get_or_insert_default();
            }
            let warp = Warp::new(
                &handle.value.0,
                source.size(),
                output.size(),
                fenced(tolerance),
                &options,
            )
            .map_err(|error| error.needing_more(HANDLE_BYTES))?;
            let others = image::joined(written, read, handle.lineage.spans[0]);
            let needed = HANDLE_BYTES + warp.workspace_size();
            let (workspace, _) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed, &others)?;
            Ok(warp.apply_in(&source, &mut output, workspace)?)
        };
        run(call, detail)
    }
}

/// Plans a warp in THINPLATE_WARP_BYTES of `storage`, and sets `*warp`. The spline's two channels
/// give, for the centre of each output pixel, the place in the source that it shows; see
/// `thinplate_landmarks_fit_fXX`. Neither coordinate will differ from the exact spline's by more than
/// `tolerance` pixels. `options` may be NULL. The spline must outlive the warp.
#[unsafe(export_name = symbol!(thinplate_warp_create))]
pub unsafe extern "C" fn thinplate_warp_create_fXX(
    spline: *const thinplate_spline_fXX,
    frames: *const thinplate_frames,
    tolerance: Float,
    options: *const thinplate_warp_options,
    storage: *mut c_void,
    storage_bytes: usize,
    warp: *mut *const thinplate_warp_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let [from, to] = read(frames, c"frames")?.to_core();
            let options = read_options(options)?.to_core(HANDLE_BYTES)?;
            check(warp, c"warp")?;
            let (mut storage, kept) = arena(
                Input::Storage,
                (storage, storage_bytes),
                THINPLATE_WARP_BYTES,
                &handle.lineage.spans,
            )?;
            let slot = Slot::<thinplate_warp_fXX>::take(&mut storage)?;
            let planned = Warp::new(&handle.value.0, from, to, fenced(tolerance), &options)
                .map_err(|error| error.needing_more(HANDLE_BYTES))?;
            let counts = [
                from[0],
                from[1],
                to[0],
                to[1],
                planned.workspace_size(),
                options.filter as usize,
                options.border as usize,
                options.siting.map_or(0, |siting| 1 + siting as usize),
            ];
            let content = digest(
                digest(handle.stamp, &counts.map(|count| count as u32)),
                &[planned.error_bound()],
            );
            write(warp, c"warp", slot.fill(handle.child(kept), content, planned))
        };
        run(call, detail)
    }
}

/// Fills in `*info`. Its workspace serves each call below, and its bound is in pixels.
#[unsafe(export_name = symbol!(thinplate_warp_describe))]
pub unsafe extern "C" fn thinplate_warp_describe_fXX(
    warp: *const thinplate_warp_fXX,
    info: *mut thinplate_plan_info_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let warp = &(*open(warp)?).value;
            write(
                info,
                c"info",
                thinplate_plan_info_fXX::new(
                    warp.workspace_size(),
                    warp.stages(),
                    warp.error_bound(),
                ),
            )
        };
        run(call, detail)
    }
}

/// Warps a whole frame. The images have the planned sizes and one format.
#[unsafe(export_name = symbol!(thinplate_warp_apply))]
pub unsafe extern "C" fn thinplate_warp_apply_fXX(
    warp: *const thinplate_warp_fXX,
    source: *const thinplate_image,
    output: *const thinplate_image_mut,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(warp)?;
            let (workspace, spans) = workspace_of(handle, (workspace, workspace_bytes))?;
            let (mut output, written) = image::target(output, &spans)?;
            Ok(handle.value.apply_in(
                &image::source(source, &[&written, &spans[..1]])?.0,
                &mut output,
                workspace,
            )?)
        };
        run(call, detail)
    }
}

/// Sets `*ring_rows` to the rows that a ring needs for `thinplate_warp_cursor_next_rows_from_ring_fXX`. Unless
/// `row_count` is 0, `rows` has an entry for each output row, which gets the source rows that it
/// reads. It costs one pass over the places.
#[unsafe(export_name = symbol!(thinplate_warp_schedule))]
pub unsafe extern "C" fn thinplate_warp_schedule_fXX(
    warp: *const thinplate_warp_fXX,
    rows: *mut thinplate_rows,
    row_count: usize,
    ring_rows: *mut usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(warp)?;
            let (workspace, spans) = workspace_of(handle, (workspace, workspace_bytes))?;
            let needed = handle.value.output_size()[1];
            if (1..needed).contains(&row_count) {
                return Err(Error::BufferTooSmall { input: Input::Output, needed }.into());
            }
            let rows = results((rows, row_count.min(needed)), &spans)?;
            check(ring_rows, c"ring_rows")?;
            let keep = |row: usize, read: core::ops::Range<usize>| {
                if let Some(entry) = rows.get_mut(row) {
                    entry.write(read.into());
                }
            };
            write(ring_rows, c"ring_rows", handle.value.schedule_in(keep, workspace)?)
        };
        run(call, detail)
    }
}

/// Writes each output pixel's x and y in the source to two maps of `map_length` floats each, as
/// cv::remap takes them. Sets `*error_bound`, which includes the rounding to float. It and `strides`
/// may be NULL.
#[unsafe(export_name = symbol!(thinplate_warp_maps))]
pub unsafe extern "C" fn thinplate_warp_maps_fXX(
    warp: *const thinplate_warp_fXX,
    map_x: *mut f32,
    map_y: *mut f32,
    map_length: usize,
    strides: *const thinplate_strides,
    error_bound: *mut Float,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(warp)?;
            let (workspace, spans) = workspace_of(handle, (workspace, workspace_bytes))?;
            Span::of(map_x, map_length)
                .apart_from(&[Span::of(map_y, map_length)], Input::Output)?;
            let map = |start| pointers::output((start, map_length), strides, &spans);
            write_optional(
                error_bound,
                handle.value.maps_in([map(map_x)?, map(map_y)?], workspace)?,
            );
            Ok(())
        };
        run(call, detail)
    }
}

/// Writes the nodes of a mesh, two numbers each, to `node_count` nodes. Sets `*error_bound`, which
/// may be NULL, to a bound in pixels on the difference between the mesh's bilinear interpolant and the
/// exact spline, over all output pixels.
#[unsafe(export_name = symbol!(thinplate_warp_mesh))]
pub unsafe extern "C" fn thinplate_warp_mesh_fXX(
    warp: *const thinplate_warp_fXX,
    mesh: *const thinplate_mesh,
    nodes: *mut i32,
    node_count: usize,
    error_bound: *mut Float,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(warp)?;
            let (workspace, spans) = workspace_of(handle, (workspace, workspace_bytes))?;
            let mesh = read(mesh, c"mesh")?.to_core();
            let [columns, rows] = mesh.nodes(handle.value.output_size())?;
            let needed = columns.saturating_mul(rows);
            let nodes = zeroed_results((nodes.cast(), node_count), needed, &spans)?;
            write_optional(error_bound, handle.value.mesh_in(&mesh, nodes, workspace)?);
            Ok(())
        };
        run(call, detail)
    }
}
