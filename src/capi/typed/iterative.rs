//! The large fit from C, and the fit that chooses its method.

use core::ffi::c_void;
use core::ops::ControlFlow;

use super::Float;
use super::fit::{fit_with, thinplate_fit_options_fXX, thinplate_samples_fXX};
use super::spline::{storage_bytes_for, thinplate_spline_fXX};
use crate::capi::environment::Environment;
use crate::capi::pointers::write_sizes;
use crate::capi::status::{Failure, run, thinplate_detail, thinplate_status};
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
        run(call, detail)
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
    let (buffers, callers) =
        ([(storage, storage_bytes), (workspace, workspace_bytes)], Environment::current());
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let observe = &mut observer(progress, context, callers);
            fit_with(
                (samples, options),
                buffers,
                spline,
                sizes,
                |samples, options, storage, workspace| {
                    Ok(Spline::fit_iterative_into(samples, options, observe, storage, workspace)?)
                },
            )
        };
        run(call, detail)
    }
}

/// Calls a C callback in its owner's floating-point environment.
unsafe fn observer(
    progress: thinplate_progress_callback_fXX,
    context: *mut c_void,
    callers: Environment,
) -> impl FnMut(&Progress<Float>) -> ControlFlow<()> {
    move |&Progress { iterations, prepared, error_estimate, goal }| {
        let state = thinplate_progress_fXX { iterations, prepared, error_estimate, goal };
        // SAFETY: the caller's promise. Only the callback runs between the two changes.
        let goes_on = progress.is_none_or(|progress| unsafe {
            callers.install();
            let goes_on = progress(&state, context);
            Environment::DEFAULT.install();
            goes_on
        });
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

fn auto_sizes(points: usize, dims: usize, channels: usize) -> Result<[usize; 2], Error> {
    let workspace = Spline::<Float>::fit_auto_workspace_size(points, dims, channels)?;
    Ok([storage_bytes_for(points, dims, channels)?, workspace])
}

/// The sizes of the two buffers of `thinplate_spline_fit_auto_fXX`.
#[unsafe(export_name = symbol!(thinplate_fit_auto_size))]
pub unsafe extern "C" fn thinplate_fit_auto_size_fXX(
    points: usize,
    dims: usize,
    channels: usize,
    storage_bytes: *mut usize,
    workspace_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call =
            || write_sizes([storage_bytes, workspace_bytes], auto_sizes(points, dims, channels)?);
        run(call, detail)
    }
}

/// Fits by the method that suits the samples: iteratively from THINPLATE_ITERATIVE_FROM points in 2-D, and
/// otherwise as `thinplate_spline_fit_fXX` does. Only an iterative fit calls `progress`, which may be NULL.
///
/// If the iteration does not converge on up to 16,384 points, and `max_iterations` is 0, the dense fit takes
/// over. If the workspace is too small for that, the status is THINPLATE_NOT_CONVERGED, and the detail's
/// `needed` is the workspace with which to call `thinplate_spline_fit_fXX`.
#[unsafe(export_name = symbol!(thinplate_spline_fit_auto))]
pub unsafe extern "C" fn thinplate_spline_fit_auto_fXX(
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
    let (buffers, callers) =
        ([(storage, storage_bytes), (workspace, workspace_bytes)], Environment::current());
    // It uses the dense fit's workspace if it is given that much.
    let sizes = |points, dims, channels| {
        let [storage, least] = auto_sizes(points, dims, channels)?;
        let dense = Spline::<Float>::fit_workspace_size(points, dims, channels).ok();
        Ok([storage, dense.filter(|&bytes| bytes <= workspace_bytes).unwrap_or(0).max(least)])
    };
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let observe = &mut observer(progress, context, callers);
            fit_with(
                (samples, options),
                buffers,
                spline,
                sizes,
                |samples, options, storage, workspace| {
                    Spline::fit_auto_into(samples, options, observe, storage, workspace).map_err(
                        |error| match (
                            error,
                            Spline::fallback_workspace_size(samples.shape(), options),
                        ) {
                            (Error::NotConverged { .. }, Some(needed)) => {
                                Failure::Needing(error, needed)
                            }
                            _ => error.into(),
                        },
                    )
                },
            )
        };
        run(call, detail)
    }
}
