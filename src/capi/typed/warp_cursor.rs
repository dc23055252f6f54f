//! Pulling warped rows from C.

use core::ffi::{CStr, c_void};

use super::Float;
use super::warp::{thinplate_warp_fXX, workspace_of};
use crate::WarpCursor;
use crate::capi::handle::{HANDLE_BYTES, Opaque, Slot, open};
use crate::capi::image::{self, thinplate_image, thinplate_image_mut, thinplate_rows};
use crate::capi::pointers::{check, write, write_optional};
use crate::capi::status::{Failure, run, thinplate_detail, thinplate_status};

/// One pass over a band of a warp's output rows, for one thread at a time.
pub struct thinplate_warp_cursor_fXX;

impl Opaque for thinplate_warp_cursor_fXX {
    type Value = WarpCursor<'static, Float>;
    const KIND: usize = 0x50 + size_of::<Float>();
    const NAME: &'static CStr = c"cursor";
    const BYTES: usize = HANDLE_BYTES;
}

/// Starts on `row_count` output rows from `first_row`, and sets `*cursor`, which lives in
/// `workspace`. A band has the same bytes as those rows of one full pass, so threads can each take
/// one. The warp must outlive the cursor.
#[unsafe(export_name = symbol!(thinplate_warp_cursor_start))]
pub unsafe extern "C" fn thinplate_warp_cursor_start_fXX(
    warp: *const thinplate_warp_fXX,
    first_row: usize,
    row_count: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    cursor: *mut *mut thinplate_warp_cursor_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(warp)?;
            check(cursor, c"cursor")?;
            let (mut workspace, spans) = workspace_of(handle, (workspace, workspace_bytes))?;
            let slot = Slot::<thinplate_warp_cursor_fXX>::take(&mut workspace)?;
            let started = WarpCursor::new(
                &handle.value,
                first_row..first_row.saturating_add(row_count),
                workspace,
            )?;
            write(cursor, c"warp_cursor", slot.fill(handle.child(spans[0]), 0, started))
        };
        run(call, detail)
    }
}

/// Sets `*rows` to the source rows that the next output row reads. There are none if it is all fill,
/// or after the band's last.
#[unsafe(export_name = symbol!(thinplate_warp_cursor_source_rows))]
pub unsafe extern "C" fn thinplate_warp_cursor_source_rows_fXX(
    cursor: *mut thinplate_warp_cursor_fXX,
    rows: *mut thinplate_rows,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call =
            || write(rows, c"rows", (*open(cursor.cast_const())?).value.source_rows().into());
        run(call, detail)
    }
}

unsafe fn next(
    cursor: *mut thinplate_warp_cursor_fXX,
    (source, arrived): (*const thinplate_image, Option<usize>),
    output: *const thinplate_image_mut,
    rows_written: *mut usize,
) -> Result<(), Failure> {
    // SAFETY: the caller's promise.
    unsafe {
        let handle = &mut *open(cursor.cast_const())?;
        let (mut output, written) = image::target(output, &handle.lineage.spans)?;
        let (source, _) = image::source(source, &[&written, &handle.lineage.spans[..1]])?;
        let count = match arrived {
            Some(arrived) => handle.value.next_rows_from_ring(&source, arrived, &mut output),
            None => handle.value.next_rows(&source, &mut output),
        };
        write_optional(rows_written, count?);
        Ok(())
    }
}

/// Writes as many of the next rows as `output` has or as remain, from a whole frame, and sets
/// `*rows_written`, which may be NULL. On failure the cursor has not moved.
#[unsafe(export_name = symbol!(thinplate_warp_cursor_next_rows))]
pub unsafe extern "C" fn thinplate_warp_cursor_next_rows_fXX(
    cursor: *mut thinplate_warp_cursor_fXX,
    source: *const thinplate_image,
    output: *const thinplate_image_mut,
    rows_written: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { run(|| next(cursor, (source, None), output, rows_written), detail) }
}

/// The same from a ring, in which source row y is row y mod the ring's height, after the first
/// `arrived` rows of the source have been put there. It stops before a row that needs more. A ring
/// of `thinplate_warp_schedule_fXX`'s height will do if, after each source row, this is called until
/// it writes none. The bytes are those that a whole frame gives.
#[unsafe(export_name = symbol!(thinplate_warp_cursor_next_rows_from_ring))]
pub unsafe extern "C" fn thinplate_warp_cursor_next_rows_from_ring_fXX(
    cursor: *mut thinplate_warp_cursor_fXX,
    ring: *const thinplate_image,
    arrived: usize,
    output: *const thinplate_image_mut,
    rows_written: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { run(|| next(cursor, (ring, Some(arrived)), output, rows_written), detail) }
}
