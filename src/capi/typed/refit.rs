//! More from one set of sites, from C: refits, leave-one-out residuals and the choice of smoothing.

use core::ffi::{CStr, c_void};

use super::Float;
use super::fit::{
    read_samples, sizes, thinplate_column_fXX, thinplate_fit_options_fXX, thinplate_samples_fXX,
};
use super::spline::{SplineSlot, thinplate_spline_fXX};
use crate::capi::handle::{Lineage, Opaque, Slot, open};
use crate::capi::options::{read_options, thinplate_strides};
use crate::capi::pointers::{self, arena, check, read, table, write};
use crate::capi::status::{run, thinplate_detail, thinplate_status};
use crate::{CrossValidation, Error, Fitter, Input, Spline};

/// The factored system of some sites, for one thread at a time. Each further fit on them takes a time
/// that grows as the square of the points in place of their cube.
pub struct thinplate_fitter_fXX;

impl Opaque for thinplate_fitter_fXX {
    type Value = Fitter<'static, Float>;
    const KIND: usize = 0x80 + size_of::<Float>();
    const NAME: &'static CStr = c"fitter";
    const BYTES: usize = 1024;
}

fn fitter_bytes(points: usize, dims: usize, channels: usize) -> Result<usize, Error> {
    Ok(thinplate_fitter_fXX::BYTES + Fitter::<Float>::workspace_size(points, dims, channels)?)
}

/// The storage of each spline, and the workspace that a fitter lives in: about points * points values.
#[unsafe(export_name = symbol!(thinplate_fitter_size))]
pub unsafe extern "C" fn thinplate_fitter_size_fXX(
    points: usize,
    dims: usize,
    channels: usize,
    storage_bytes: *mut usize,
    workspace_bytes: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            pointers::write_sizes(
                [storage_bytes, workspace_bytes],
                [sizes(points, dims, channels)?[0], fitter_bytes(points, dims, channels)?],
            )
        };
        run(call, detail)
    }
}

/// Factors the system of the samples' sites and weights, and sets `*fitter`, which lives in
/// `workspace`. The samples' values are not read, and may be NULL. `options` may be NULL.
#[unsafe(export_name = symbol!(thinplate_fitter_create))]
pub unsafe extern "C" fn thinplate_fitter_create_fXX(
    samples: *const thinplate_samples_fXX,
    options: *const thinplate_fit_options_fXX,
    workspace: *mut c_void,
    workspace_bytes: usize,
    fitter: *mut *mut thinplate_fitter_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (samples, options) =
                (read(samples, c"samples")?, read_options(options)?.to_core()?);
            check(fitter, c"fitter")?;
            let needed = fitter_bytes(samples.points, samples.dims, samples.channels)?;
            let (mut workspace, scratch) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed, &[])?;
            let sites = read_samples(
                &thinplate_samples_fXX { channels: 0, values: samples.sites, ..samples },
                scratch,
            )?;
            let slot = Slot::<thinplate_fitter_fXX>::take(&mut workspace)?;
            slot.clear();
            let created =
                Fitter::new_in(&sites.with_channels(samples.channels), &options, workspace)?;
            write(fitter, c"fitter", slot.fill(Lineage::NONE.with(scratch), 0, created))
        };
        run(call, detail)
    }
}

/// Fits a spline to `channels` columns of values at the fitter's points, as `thinplate_spline_fit_fXX`
/// does. It stops refining as soon as the tolerance is met. The spline does not need the fitter.
#[unsafe(export_name = symbol!(thinplate_fitter_fit))]
pub unsafe extern "C" fn thinplate_fitter_fit_fXX(
    fitter: *mut thinplate_fitter_fXX,
    values: *const thinplate_column_fXX,
    storage: *mut c_void,
    storage_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract; a `thinplate_column_fXX` is laid out as a `Column`.
    unsafe {
        let call = || {
            let handle = &mut *open(fitter.cast_const())?;
            let ([points, dims, channels], spans) = (handle.value.shape(), handle.lineage.spans);
            let (slot, storage) = SplineSlot::new(
                spline,
                (storage, storage_bytes),
                sizes(points, dims, channels)?[0],
                &spans,
            )?;
            let values = table(Input::Values, (values.cast(), channels), points, spans[0])?;
            slot.fill(&handle.value.fit_into(&values, storage)?)
        };
        run(call, detail)
    }
}

/// Writes, for every point and channel, its value less that of the spline fitted without it. The
/// result is NaN for a point without which the others have no fit, and for one that is too near
/// another for the precision to give it to about 1%. `strides` may be NULL.
#[unsafe(export_name = symbol!(thinplate_fitter_leave_one_out))]
pub unsafe extern "C" fn thinplate_fitter_leave_one_out_fXX(
    fitter: *mut thinplate_fitter_fXX,
    values: *const thinplate_column_fXX,
    output: *mut Float,
    output_length: usize,
    strides: *const thinplate_strides,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract; a `thinplate_column_fXX` is laid out as a `Column`.
    unsafe {
        let call = || {
            let handle = &mut *open(fitter.cast_const())?;
            let ([points, _, channels], spans) = (handle.value.shape(), handle.lineage.spans);
            let columns = (values.cast(), channels);
            table::<Float>(
                Input::Values,
                columns,
                points,
                pointers::Span::of(output, output_length),
            )?;
            let values = table::<Float>(Input::Values, columns, points, spans[0])?;
            Ok(handle.value.leave_one_out(
                values,
                pointers::output((output, output_length), strides, &spans)?,
            )?)
        };
        run(call, detail)
    }
}

/// The smoothing that generalised cross-validation prefers.
#[repr(C)]
pub struct thinplate_cross_validation_fXX {
    /// lambda, for the fit's options.
    pub smoothing: Float,
    /// n * (the sum of weight * residual^2) / (n - degrees_of_freedom)^2 over the n points and all
    /// channels. It estimates the mean squared error of a prediction.
    pub score: Float,
    /// From dims + 1, for a plane, to the number of sites, for interpolation.
    pub degrees_of_freedom: Float,
    /// For later versions.
    pub reserved: [usize; 2],
}

/// Finds the smoothing with the least generalised cross-validation score, among those with which a fit
/// meets the options' tolerance, and fills in `*choice`. It takes the workspace of a dense fit. `options`
/// may be NULL; its smoothing is not used.
#[unsafe(export_name = symbol!(thinplate_smoothing_choose))]
pub unsafe extern "C" fn thinplate_smoothing_choose_fXX(
    samples: *const thinplate_samples_fXX,
    options: *const thinplate_fit_options_fXX,
    choice: *mut thinplate_cross_validation_fXX,
    workspace: *mut c_void,
    workspace_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (samples, options) =
                (read(samples, c"samples")?, read_options(options)?.to_core()?);
            check(choice, c"choice")?;
            let needed = sizes(samples.points, samples.dims, samples.channels)?[1];
            let (workspace, scratch) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed, &[])?;
            let CrossValidation { smoothing, score, degrees_of_freedom } =
                Spline::choose_smoothing_in(
                    &read_samples(&samples, scratch)?,
                    &options,
                    workspace,
                )?;
            write(
                choice,
                c"choice",
                thinplate_cross_validation_fXX {
                    smoothing,
                    score,
                    degrees_of_freedom,
                    reserved: [0; 2],
                },
            )
        };
        run(call, detail)
    }
}
