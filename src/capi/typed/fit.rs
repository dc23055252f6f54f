//! Fitting from C.

use core::ffi::c_void;

use super::Float;
use super::spline::{SplineSlot, storage_bytes_for, thinplate_spline_fXX};

use crate::capi::options::{
    Options, THINPLATE_SCALING_FACTORS, THINPLATE_SCALING_NONE, THINPLATE_SCALING_UNIT_BOX,
    backend, init_options, kernel, read_options,
};
use crate::capi::pointers::{Span, arena, read, table, write_sizes};
use crate::capi::status::{Failure, run, thinplate_detail, thinplate_status};
use crate::memory::Arena;
use crate::{Error, FitOptions, FitReport, Input, Samples, Scaling, Spline};

/// One number for each point: point i's is `data[i * stride]`. Separate arrays have stride 1; the
/// columns of an interleaved array start at its first values and have a row's length as stride.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_column_fXX {
    /// The first point's number.
    pub data: *const Float,
    /// In values; at least 1.
    pub stride: usize,
}

/// The data to fit. It is not used after the fit returns.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_samples_fXX {
    /// The number of points; for a dense fit, at most THINPLATE_MAX_POINTS.
    pub points: usize,
    /// The number of coordinates: 2 or 3.
    pub dims: usize,
    /// The number of values at a point, from 1 to THINPLATE_MAX_CHANNELS.
    pub channels: usize,
    /// `dims` columns of coordinates.
    pub sites: *const thinplate_column_fXX,
    /// `channels` columns of values.
    pub values: *const thinplate_column_fXX,
    /// One column of weights, or NULL for all 1. Smoothing draws the spline more strongly to points
    /// of greater weight, and a point of weight 0 is left out.
    pub weights: *const thinplate_column_fXX,
}

/// The settings of a fit. Start with `thinplate_fit_options_init_fXX`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_fit_options_fXX {
    /// Set by the init function.
    pub size: usize,
    /// The most iterations of an iterative fit. 0 stands for 500.
    pub max_iterations: usize,
    /// lambda in (K + lambda / W), in the caller's coordinates after `scaling`. 0 interpolates.
    pub smoothing: Float,
    /// The largest `error_estimate` that is a success, in the values' units. 0 stands for 1e-6 of
    /// each channel's range in f64, and 1e-3 of it in f32.
    pub tolerance: Float,
    /// For THINPLATE_SCALING_FACTORS: a positive factor for each of the `dims` axes.
    pub factors: [Float; 3],
    /// A THINPLATE_SCALING_*. Scaling the axes unequally changes the spline.
    pub scaling: i32,
    /// A THINPLATE_KERNEL_*.
    pub kernel: i32,
    /// A THINPLATE_BACKEND_*, for the fit and for all use of the spline.
    pub backend: i32,
}

impl Options for thinplate_fit_options_fXX {}

impl thinplate_fit_options_fXX {
    pub(super) fn to_core(self) -> Result<FitOptions<Float>, Failure> {
        let scaling = match self.scaling {
            THINPLATE_SCALING_NONE => Scaling::None,
            THINPLATE_SCALING_UNIT_BOX => Scaling::UnitBox,
            THINPLATE_SCALING_FACTORS => Scaling::Factors(self.factors),
            _ => return Err(Error::Invalid { input: Input::Scaling }.into()),
        };
        let tolerance = (self.tolerance != 0.0).then_some(self.tolerance);
        Ok(FitOptions {
            smoothing: self.smoothing,
            scaling,
            tolerance,
            kernel: kernel(self.kernel)?,
            max_iterations: (self.max_iterations > 0).then_some(self.max_iterations),
            backend: backend(self.backend)?,
        })
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(export_name = symbol!(thinplate_fit_options_init))]
pub unsafe extern "C" fn thinplate_fit_options_init_fXX(
    options: *mut thinplate_fit_options_fXX,
    size: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { init_options(options, size) }
}

/// The bytes of storage and of workspace.
pub(super) fn sizes(points: usize, dims: usize, channels: usize) -> Result<[usize; 2], Error> {
    let workspace = Spline::<Float>::fit_workspace_size(points, dims, channels)?;
    Ok([storage_bytes_for(points, dims, channels)?, workspace])
}

/// The tables of samples of an allowed shape, none of which may lie in `workspace`.
#[inline(always)]
pub(super) unsafe fn read_samples<'a>(
    samples: &thinplate_samples_fXX,
    workspace: Span,
) -> Result<Samples<'a, Float>, Failure> {
    let thinplate_samples_fXX { points, dims, channels, sites, values, weights } = *samples;
    // SAFETY: the caller's promise; a `thinplate_column_fXX` is laid out as a `Column`.
    let columns = |input, first: *const thinplate_column_fXX, count| unsafe {
        table(input, (first.cast(), count), points, workspace)
    };
    Ok(Samples {
        sites: columns(Input::Sites, sites, dims)?,
        values: columns(Input::Values, values, channels)?,
        weights: if weights.is_null() { None } else { Some(columns(Input::Weights, weights, 1)?) },
    })
}

/// The sizes of the two buffers of `thinplate_spline_fit_fXX`. The workspace is about
/// points * points / 2 values.
#[unsafe(export_name = symbol!(thinplate_fit_size))]
pub unsafe extern "C" fn thinplate_fit_size_fXX(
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

/// Fits a spline by the dense method. It then lives in `storage`, and `*spline` is set. The workspace is
/// free again afterwards. `options` may be NULL. On failure, `storage` and `*spline` are unchanged.
/// For thousands of points, use `thinplate_spline_fit_auto_fXX`.
#[allow(clippy::redundant_closure, reason = "inlining it spares a microcontroller's stack")]
#[unsafe(export_name = symbol!(thinplate_spline_fit))]
pub unsafe extern "C" fn thinplate_spline_fit_fXX(
    samples: *const thinplate_samples_fXX,
    options: *const thinplate_fit_options_fXX,
    storage: *mut c_void,
    storage_bytes: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    let buffers = [(storage, storage_bytes), (workspace, workspace_bytes)];
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            fit_with(
                (samples, options),
                buffers,
                spline,
                sizes,
                #[inline(always)]
                |samples, options, storage, workspace| {
                    Ok(Spline::fit_into(samples, options, storage, workspace)?)
                },
            )
        };
        run(call, detail)
    }
}

/// Checks the arguments of a fit, and keeps its result.
#[inline(always)]
pub(super) unsafe fn fit_with(
    (samples, options): (*const thinplate_samples_fXX, *const thinplate_fit_options_fXX),
    [storage, workspace]: [(*mut c_void, usize); 2],
    spline: *mut *const thinplate_spline_fXX,
    sizes: impl FnOnce(usize, usize, usize) -> Result<[usize; 2], Error>,
    fit: impl FnOnce(
        &Samples<Float>,
        &FitOptions<Float>,
        Arena<'static>,
        Arena,
    ) -> Result<(Spline<'static, Float>, FitReport<Float>), Failure>,
) -> Result<(), Failure> {
    // SAFETY: the caller's promise.
    unsafe {
        let (samples, options) = (read(samples, c"samples")?, read_options(options)?.to_core()?);
        let needed = sizes(samples.points, samples.dims, samples.channels)?;
        let (slot, storage) = SplineSlot::new(spline, storage, needed[0], &[])?;
        let (workspace, scratch) = arena(Input::Workspace, workspace, needed[1], &[slot.span])?;
        slot.fill(&fit(&read_samples(&samples, scratch)?, &options, storage, workspace)?)
    }
}
