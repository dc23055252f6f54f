//! A fitted spline from C.

use core::ffi::CStr;

use super::Float;
use super::fit::thinplate_column_fXX;
use crate::capi::handle::{HANDLE_BYTES, Opaque, open};
use crate::capi::options::{backend_number, thinplate_strides};
use crate::capi::pointers::{self, Span, read, table, write};
use crate::capi::status::{report, thinplate_detail, thinplate_status};
use crate::spline::DIMS;
use crate::{FitReport, Input, Spline, Table};

/// A fitted spline. It is read-only, and threads may share it.
pub struct thinplate_spline_fXX;

impl Opaque for thinplate_spline_fXX {
    type Value = (Spline<'static, Float>, FitReport<Float>);
    const KIND: usize = 0x10 + size_of::<Float>();
    const NAME: &'static CStr = c"spline";
    const BYTES: usize = HANDLE_BYTES;
}

/// A spline's shape, and how well its fit went. Errors are in the values' units, for the worst
/// channel.
#[repr(C)]
pub struct thinplate_spline_info_fXX {
    /// The number of distinct points of positive weight.
    pub sites: usize,
    /// The number of coordinates.
    pub dims: usize,
    /// The number of values at a point.
    pub channels: usize,
    /// Points so near another that the precision cannot tell their equations apart. They are met to
    /// within `residual`, but add no slope between the two.
    pub unresolved: usize,
    /// The most by which the coefficients miss an equation: without smoothing, the largest misfit.
    pub residual: Float,
    /// The residual, plus an estimate of what it does to the spline between the points.
    pub error_estimate: Float,
    /// An estimate of the reduced system's 2-norm condition number.
    pub condition: Float,
    /// The THINPLATE_BACKEND_* in use; never AUTO.
    pub backend: i32,
    /// For later versions.
    pub reserved: [usize; 8],
}

/// Fills in `*info`.
#[unsafe(export_name = symbol!(thinplate_spline_describe))]
pub unsafe extern "C" fn thinplate_spline_describe_fXX(
    spline: *const thinplate_spline_fXX,
    info: *mut thinplate_spline_info_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (spline, fit) = &(*open(spline)?).value;
            let description = thinplate_spline_info_fXX {
                sites: spline.site_count(),
                dims: spline.dims(),
                channels: spline.channels(),
                unresolved: fit.unresolved,
                residual: fit.residual,
                error_estimate: fit.error_estimate,
                condition: fit.condition,
                backend: backend_number(spline.backend()),
                reserved: [0; 8],
            };
            write(info, c"info", description)
        };
        report(call(), detail)
    }
}

/// Writes the exact value of each channel at a point of `dims` coordinates. `output_length` counts
/// values.
#[unsafe(export_name = symbol!(thinplate_spline_eval))]
pub unsafe extern "C" fn thinplate_spline_eval_fXX(
    spline: *const thinplate_spline_fXX,
    point: *const Float,
    output: *mut Float,
    output_length: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let point = [read(point.cast::<[Float; DIMS]>(), c"point")?];
            let output = pointers::output(
                (output, output_length),
                core::ptr::null(),
                &handle.lineage.spans,
            )?;
            Ok(handle.value.0.eval_batch(Table::from(&point), output)?)
        };
        report(call(), detail)
    }
}

/// Writes the exact value of each channel at `count` points, given as `dims` columns. `strides` may
/// be NULL. A query's results may replace its own coordinates, but no other query's.
#[unsafe(export_name = symbol!(thinplate_spline_eval_batch))]
pub unsafe extern "C" fn thinplate_spline_eval_batch_fXX(
    spline: *const thinplate_spline_fXX,
    count: usize,
    queries: *const thinplate_column_fXX,
    output: *mut Float,
    output_length: usize,
    strides: *const thinplate_strides,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract; a `thinplate_column_fXX` is laid out as a `Column`.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let spline = &handle.value.0;
            let queries =
                table(Input::Queries, (queries.cast(), spline.dims()), count, Span::EMPTY)?;
            let output = pointers::output((output, output_length), strides, &handle.lineage.spans)?;
            Ok(spline.eval_batch(queries, output)?)
        };
        report(call(), detail)
    }
}
