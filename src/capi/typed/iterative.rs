//! The large fit from C.

use core::ffi::c_void;
use core::ops::ControlFlow;

use super::Float;
use super::fit::{fit_with, thinplate_fit_options_fXX, thinplate_samples_fXX};
use super::spline::{storage_bytes_for, thinplate_spline_fXX};
use crate::capi::pointers::write_sizes;
use crate::capi::status::{report, thinplate_detail, thinplate_status};
use crate::{Error, Progress, Spline};

/// How far an iterative fit has come. Errors are in the values' units, for the channel that is
/// furthest from its goal.
#[repr(C)]
pub struct thinplate_progress_fXX {
    /// The iterations that are done.
    pub iterations: usize,
    /// The fraction of the preparation that is done. The iterations start when it is 1.
    pub prepared: Float,
    /// The estimated error; infinite during the preparation.
    pub error_estimate: Float,
    /// The estimate at which it will stop: a quarter of the tolerance.
    pub goal: Float,
}

/// Returns true to go on, and false to cancel. It must return, and not throw or jump.
pub type thinplate_progress_callback_fXX = Option<
    unsafe extern "C" fn(progress: *const thinplate_progress_fXX, context: *mut c_void) -> bool,
>;

fn sizes(points: usize, dims: usize, channels: usize) -> Result<[usize; 2], Error> {
    let workspace = Spline::<Float>::fit_iterative_workspace_size(points, dims, channels)?;
    Ok([storage_bytes_for(points, dims, channels)?, workspace])
}

/// The sizes of the two buffers of `thinplate_spline_fit_iterative_fXX`. `dims` must be 2, and
/// `points` at most THINPLATE_MAX_LARGE_POINTS. The workspace is about 600 bytes for each point, and
/// 300 for each point and channel.
#[unsafe(export_name = symbol!(thinplate_fit_iterative_size))]
pub unsafe extern "C" fn thinplate_fit_iterative_size_fXX(
    points: usize,
    dims: usize,
    channels: usize,
    storage_bytes: *mut usize,
    workspace_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || write_sizes([storage_bytes, workspace_bytes], sizes(points, dims, channels)?);
        report(call(), detail)
    }
}

/// `thinplate_spline_fit_fXX` in time and memory that grow about as the number of points. It is the
/// better choice from THINPLATE_ITERATIVE_FROM points on. `progress` may be NULL, and gets `context`.
#[unsafe(export_name = symbol!(thinplate_spline_fit_iterative))]
pub unsafe extern "C" fn thinplate_spline_fit_iterative_fXX(
    samples: *const thinplate_samples_fXX,
    options: *const thinplate_fit_options_fXX,
    progress: thinplate_progress_callback_fXX,
    context: *mut c_void,
    storage: *mut c_void,
    storage_bytes: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    let mut observe = |state: &Progress<Float>| {
        let Progress { iterations, prepared, error_estimate, goal } = *state;
        let state = thinplate_progress_fXX { iterations, prepared, error_estimate, goal };
        // SAFETY: the header's contract.
        let goes_on = progress.is_none_or(|progress| unsafe { progress(&state, context) });
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let buffers = [(storage, storage_bytes), (workspace, workspace_bytes)];
    // SAFETY: the header's contract.
    unsafe {
        let outcome = fit_with(
            (samples, options),
            buffers,
            spline,
            sizes,
            |samples, options, storage, workspace| {
                Spline::fit_iterative_into(samples, options, &mut observe, storage, workspace)
            },
        );
        report(outcome, detail)
    }
}
