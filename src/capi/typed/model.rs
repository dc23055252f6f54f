//! Stored models and coefficients, from C.

use core::ffi::c_void;

use super::Float;
use super::spline::{SplineSlot, storage_bytes_for, thinplate_spline_fXX};
use crate::capi::handle::open;
use crate::capi::options::{THINPLATE_IN_PLACE_BYTES, kernel, kernel_number};
use crate::capi::pointers::{Span, arena, check, read, slice, write, write_sizes, zeroed_results};
use crate::capi::status::{run, thinplate_detail, thinplate_status};
use crate::{Coefficients, Error, FitReport, Input, ModelInfo, Spline, Table};

/// Writes the spline as a stored model, of the `model_bytes` that `thinplate_spline_describe_fXX` gives.
#[unsafe(export_name = symbol!(thinplate_spline_save))]
pub unsafe extern "C" fn thinplate_spline_save_fXX(
    spline: *const thinplate_spline_fXX,
    model: *mut c_void,
    model_bytes: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let (spline, spans) = (&handle.value.0, &handle.lineage.spans);
            spline.save(zeroed_results(
                (model.cast(), model_bytes),
                spline.model_size(),
                spans,
            )?)?;
            Ok(())
        };
        run(call, detail)
    }
}

/// Sets `*spline` to that of a stored model, in place and without a copy, as in read-only flash. The
/// model must be aligned for its numbers, and outlive the spline. `storage` has THINPLATE_IN_PLACE_BYTES.
#[unsafe(export_name = symbol!(thinplate_spline_load_in_place))]
pub unsafe extern "C" fn thinplate_spline_load_in_place_fXX(
    model: *const c_void,
    model_bytes: usize,
    storage: *mut c_void,
    storage_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let model = slice::<u8>(Input::Model, (model.cast(), model_bytes), &[])?;
            let (slot, _) = SplineSlot::new(
                spline,
                (storage, storage_bytes),
                THINPLATE_IN_PLACE_BYTES,
                &[model.into()],
            )?;
            slot.fill(&(Spline::load_in_place(model)?, FitReport::unknown()))
        };
        run(call, detail)
    }
}

/// The same from any alignment, as a copy in the storage that `thinplate_model_describe` gives.
#[unsafe(export_name = symbol!(thinplate_spline_load))]
pub unsafe extern "C" fn thinplate_spline_load_fXX(
    model: *const c_void,
    model_bytes: usize,
    storage: *mut c_void,
    storage_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let model = slice::<u8>(Input::Model, (model.cast(), model_bytes), &[])?;
            let ModelInfo { sites, dims, channels, .. } = ModelInfo::read(model)?;
            let (slot, storage) = SplineSlot::new(
                spline,
                (storage, storage_bytes),
                storage_bytes_for(sites, dims, channels)?,
                &[model.into()],
            )?;
            let loaded = Spline::load_into(model, storage);
            if matches!(loaded, Err(Error::ModelDamaged)) {
                slot.clear();
            }
            slot.fill(&(loaded?, FitReport::unknown()))
        };
        run(call, detail)
    }
}

/// The numbers that define a spline. With p = (point - centre) * scale on each axis, channel c is
/// affine[0][c] + the sum of affine[1 + a][c] * p[a] + the sum of weights[i][c] * kernel(|p - sites[i]|),
/// where the weights, and the weights times the sites, sum to 0.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_coefficients_fXX {
    /// The number of sites.
    pub points: usize,
    /// 2 or 3.
    pub dims: usize,
    /// From 1 to THINPLATE_MAX_CHANNELS.
    pub channels: usize,
    /// `points` rows of `dims` numbers, already centred and scaled.
    pub sites: *const Float,
    /// `points` rows of `channels` numbers.
    pub weights: *const Float,
    /// 1 + `dims` rows of `channels` numbers.
    pub affine: *const Float,
    /// One for each axis.
    pub centre: [Float; 3],
    /// A positive one for each axis.
    pub scale: [Float; 3],
    /// A THINPLATE_KERNEL_*.
    pub kernel: i32,
}

/// Copies the coefficients to a buffer of the `coefficients_length` that `thinplate_spline_describe_fXX`
/// gives, and fills in `*coefficients`, which points into it. The sites' order is the spline's own.
#[unsafe(export_name = symbol!(thinplate_spline_export_coefficients))]
pub unsafe extern "C" fn thinplate_spline_export_coefficients_fXX(
    spline: *const thinplate_spline_fXX,
    buffer: *mut Float,
    buffer_length: usize,
    coefficients: *mut thinplate_coefficients_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let spline = &handle.value.0;
            check(coefficients, c"coefficients")?;
            let Coefficients { centre, scale, kernel, .. } =
                spline.export_coefficients(zeroed_results(
                    (buffer, buffer_length),
                    spline.coefficients_len(),
                    &handle.lineage.spans,
                )?)?;
            let (points, dims, channels, sites) =
                (spline.site_count(), spline.dims(), spline.channels(), buffer.cast_const());
            let (weights, affine) =
                (sites.add(points * dims), sites.add(points * (dims + channels)));
            let kernel = kernel_number(kernel);
            write(
                coefficients,
                c"coefficients",
                thinplate_coefficients_fXX {
                    points,
                    dims,
                    channels,
                    sites,
                    weights,
                    affine,
                    centre,
                    scale,
                    kernel,
                },
            )
        };
        run(call, detail)
    }
}

fn import_sizes(points: usize, dims: usize, channels: usize) -> Result<[usize; 2], Error> {
    let workspace = Spline::<Float>::import_workspace_size(points, dims, channels)?;
    Ok([storage_bytes_for(points, dims, channels)?, workspace])
}

/// The sizes of the two buffers of `thinplate_spline_import_coefficients_fXX`. Those of a fit also suffice.
#[unsafe(export_name = symbol!(thinplate_import_size))]
pub unsafe extern "C" fn thinplate_import_size_fXX(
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
            || write_sizes([storage_bytes, workspace_bytes], import_sizes(points, dims, channels)?);
        run(call, detail)
    }
}

/// Makes the spline of some coefficients, which then lives in `storage`, and sets `*spline`. Its time
/// grows as the square of the points. On failure, `storage` and `*spline` are unchanged.
#[unsafe(export_name = symbol!(thinplate_spline_import_coefficients))]
pub unsafe extern "C" fn thinplate_spline_import_coefficients_fXX(
    coefficients: *const thinplate_coefficients_fXX,
    storage: *mut c_void,
    storage_bytes: usize,
    workspace: *mut c_void,
    workspace_bytes: usize,
    spline: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let given = read(coefficients, c"coefficients")?;
            let needed = import_sizes(given.points, given.dims, given.channels)?;
            let (workspace, scratch): (_, Span) =
                arena(Input::Workspace, (workspace, workspace_bytes), needed[1], &[])?;
            let (slot, storage) =
                SplineSlot::new(spline, (storage, storage_bytes), needed[0], &[scratch])?;
            let rows = |start, rows: usize, columns: usize| {
                slice(Input::Coefficients, (start, rows * columns), &[scratch])
                    .and_then(|numbers| Ok(Table::strided(numbers, rows, columns, columns)?))
            };
            let coefficients = Coefficients {
                sites: rows(given.sites, given.points, given.dims)?,
                weights: rows(given.weights, given.points, given.channels)?,
                affine: rows(given.affine, given.dims + 1, given.channels)?,
                kernel: kernel(given.kernel)?,
                centre: given.centre,
                scale: given.scale,
            };
            slot.fill(&(Spline::import(&coefficients, storage, workspace)?, FitReport::unknown()))
        };
        run(call, detail)
    }
}
