//! A fitted spline from C.

use core::ffi::{CStr, c_void};

use super::Float;
use super::fit::thinplate_column_fXX;
use crate::capi::handle::{HANDLE_BYTES, Lineage, Opaque, Slot, digest, open};
use crate::capi::options::{self, backend_number, kernel_number, thinplate_strides};
use crate::capi::pointers::{self, Span, arena, check, read, slice, table, write, zeroed_results};
use crate::capi::status::{Failure, run, thinplate_detail, thinplate_status};
use crate::memory::Arena;
use crate::{Error, FitReport, Input, Output, Spline, Table, Volume};

/// A fitted spline. It is read-only, and threads may share it.
pub struct thinplate_spline_fXX;

impl Opaque for thinplate_spline_fXX {
    type Value = (Spline<'static, Float>, FitReport<Float>);
    const KIND: usize = 0x10 + size_of::<Float>();
    const NAME: &'static CStr = c"spline";
    const BYTES: usize = HANDLE_BYTES;
}

pub(in crate::capi) fn storage_bytes_for(
    points: usize,
    dims: usize,
    channels: usize,
) -> Result<usize, Error> {
    Ok(HANDLE_BYTES + Spline::<Float>::storage_size(points, dims, channels)?)
}

/// Where a new spline's handle goes, and where the caller wants the pointer to it.
pub(in crate::capi) struct SplineSlot {
    slot: Slot<thinplate_spline_fXX>,
    result: *mut *const thinplate_spline_fXX,
    pub span: Span,
}

impl SplineSlot {
    /// The slot in `needed` bytes of storage that do not overlap `others`, and the rest of them.
    #[inline(always)]
    pub unsafe fn new<'a>(
        result: *mut *const thinplate_spline_fXX,
        storage: (*mut c_void, usize),
        needed: usize,
        others: &[Span],
    ) -> Result<(Self, Arena<'a>), Failure> {
        check(result, c"spline")?;
        // SAFETY: the caller's promise.
        let (mut storage, span) = unsafe { arena(Input::Storage, storage, needed, others) }?;
        Ok((Self { slot: Slot::take(&mut storage)?, result, span }, storage))
    }

    pub unsafe fn clear(&self) {
        // SAFETY: the storage is still the call's.
        unsafe { self.slot.clear() };
    }

    #[inline(never)]
    pub unsafe fn fill(
        self,
        made: &(Spline<'static, Float>, FitReport<Float>),
    ) -> Result<(), Failure> {
        let frame = &made.0.header.frame;
        let content = [made.0.data, &frame.centre, &frame.scale].into_iter().fold(1, digest);
        // SAFETY: the storage and the result are still the call's.
        unsafe {
            write(
                self.result,
                c"spline",
                self.slot.fill(Lineage::NONE.with(self.span), content, *made),
            )
        }
    }
}

/// A spline's shape, and how well its fit went. Errors are in the values' units, for the worst
/// channel, and are NaN for a spline that does not come from a fit.
#[repr(C)]
pub struct thinplate_spline_info_fXX {
    /// The number of distinct points of positive weight.
    pub sites: usize,
    /// The number of coordinates.
    pub dims: usize,
    /// The number of values at a point.
    pub channels: usize,
    /// The length of its stored model.
    pub model_bytes: usize,
    /// The number of its coefficients.
    pub coefficients_length: usize,
    /// Points so near another that the precision cannot tell their equations apart. They are met to
    /// within `residual`, but add no slope between the two.
    pub unresolved: usize,
    /// The iterations of an iterative fit; 0 for a dense one.
    pub iterations: usize,
    /// The most by which the coefficients miss an equation: without smoothing, the largest misfit.
    pub residual: Float,
    /// The residual, plus an estimate of what it does to the spline between the points.
    pub error_estimate: Float,
    /// An estimate of the reduced system's 2-norm condition number; NaN from an iterative fit.
    pub condition: Float,
    /// A THINPLATE_KERNEL_*.
    pub kernel: i32,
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
                model_bytes: spline.model_size(),
                coefficients_length: spline.coefficients_len(),
                kernel: kernel_number(spline.kernel()),
                unresolved: fit.unresolved,
                iterations: fit.iterations,
                residual: fit.residual,
                error_estimate: fit.error_estimate,
                condition: fit.condition,
                backend: backend_number(spline.backend()),
                reserved: [0; 8],
            };
            write(info, c"info", description)
        };
        run(call, detail)
    }
}

/// Copies a spline to other storage, of the size that a fit of its shape needs, and sets `*copy`, which
/// runs on a THINPLATE_BACKEND_*.
#[unsafe(export_name = symbol!(thinplate_spline_copy))]
pub unsafe extern "C" fn thinplate_spline_copy_fXX(
    spline: *const thinplate_spline_fXX,
    backend: i32,
    storage: *mut c_void,
    storage_bytes: usize,
    copy: *mut *const thinplate_spline_fXX,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let spline = handle.value.0.with_backend(options::backend(backend)?)?;
            let needed = storage_bytes_for(spline.site_count(), spline.dims(), spline.channels())?;
            let (slot, mut storage) =
                SplineSlot::new(copy, (storage, storage_bytes), needed, &handle.lineage.spans)?;
            slot.fill(&(spline.copy_into(&mut storage)?, handle.value.1))
        };
        run(call, detail)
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
            let (spline, mut copy) = (&handle.value.0, [0.0; 3]);
            check(point, c"point")?;
            copy[..spline.dims()].copy_from_slice(slice(
                Input::Queries,
                (point, spline.dims()),
                &[],
            )?);
            let output = pointers::output(
                (output, output_length),
                core::ptr::null(),
                &handle.lineage.spans,
            )?;
            Ok(spline.eval_batch(Table::one_row(&copy[..spline.dims()]), output)?)
        };
        run(call, detail)
    }
}

/// Writes the exact value of each channel at `count` points, given as `dims` columns. `strides` may
/// be NULL. A query's values may replace its own coordinates, but no other query's.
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
    // SAFETY: the header's contract.
    unsafe {
        run(
            || {
                batch(
                    spline,
                    (queries, count),
                    (output, output_length),
                    (strides, true),
                    |spline, queries, output| spline.eval_batch(queries, output),
                )
            },
            detail,
        )
    }
}

/// Writes the gradient of each channel, one after another, at `count` points: the output has
/// channels * dims channels, which are the Jacobian row by row. The kernel -r has a cone at each site,
/// where the result is the mean of opposite slopes. The output must not overlap the queries.
#[unsafe(export_name = symbol!(thinplate_spline_gradient_batch))]
pub unsafe extern "C" fn thinplate_spline_gradient_batch_fXX(
    spline: *const thinplate_spline_fXX,
    count: usize,
    queries: *const thinplate_column_fXX,
    output: *mut Float,
    output_length: usize,
    strides: *const thinplate_strides,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        run(
            || {
                batch(
                    spline,
                    (queries, count),
                    (output, output_length),
                    (strides, false),
                    |spline, queries, output| spline.gradient_batch(queries, output),
                )
            },
            detail,
        )
    }
}

/// The same for second derivatives: xx, xy, yy for each channel in 2-D, and xx, xy, xz, yy, yz, zz in
/// 3-D. They are unbounded at a site, which gives THINPLATE_AT_SITE.
#[unsafe(export_name = symbol!(thinplate_spline_hessian_batch))]
pub unsafe extern "C" fn thinplate_spline_hessian_batch_fXX(
    spline: *const thinplate_spline_fXX,
    count: usize,
    queries: *const thinplate_column_fXX,
    output: *mut Float,
    output_length: usize,
    strides: *const thinplate_strides,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        run(
            || {
                batch(
                    spline,
                    (queries, count),
                    (output, output_length),
                    (strides, false),
                    |spline, queries, output| spline.hessian_batch(queries, output),
                )
            },
            detail,
        )
    }
}

/// The queries and the output of a batch. Neither may overlap the other or the newest buffer of the
/// lineage, which is the call's workspace, and the output must not overlap the rest.
pub(super) unsafe fn batch_buffers<'a>(
    (queries, dims, count): (*const thinplate_column_fXX, usize, usize),
    (output, length, strides): (*mut Float, usize, *const thinplate_strides),
    lineage: Lineage,
) -> Result<(Table<'a, Float>, Output<'a, Float>), Failure> {
    // SAFETY: the caller's promise; a `thinplate_column_fXX` is laid out as a `Column`.
    unsafe {
        let read = |written| table(Input::Queries, (queries.cast(), dims), count, written);
        read(lineage.spans[0])?;
        Ok((
            read(Span::of(output, length))?,
            pointers::output((output, length), strides, &lineage.spans)?,
        ))
    }
}

unsafe fn batch(
    spline: *const thinplate_spline_fXX,
    (queries, count): (*const thinplate_column_fXX, usize),
    output: (*mut Float, usize),
    (strides, may_replace): (*const thinplate_strides, bool),
    evaluate: impl Fn(&Spline<Float>, Table<Float>, Output<Float>) -> Result<(), Error>,
) -> Result<(), Failure> {
    // SAFETY: the caller's promise; a `thinplate_column_fXX` is laid out as a `Column`.
    unsafe {
        let handle = &*open(spline)?;
        let queries = table(
            Input::Queries,
            (queries.cast(), handle.value.0.dims()),
            count,
            if may_replace { Span::EMPTY } else { Span::of(output.0, output.1) },
        )?;
        Ok(evaluate(
            &handle.value.0,
            queries,
            pointers::output(output, strides, &handle.lineage.spans)?,
        )?)
    }
}

/// Writes each channel's bending energy, 8 pi w'Kw: the integral over all space of the sum of its
/// squared second derivatives, in the coordinates after the fit's scaling.
#[unsafe(export_name = symbol!(thinplate_spline_bending_energy))]
pub unsafe extern "C" fn thinplate_spline_bending_energy_fXX(
    spline: *const thinplate_spline_fXX,
    output: *mut Float,
    output_length: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let (spline, spans) = (&handle.value.0, &handle.lineage.spans);
            let energies = zeroed_results((output, output_length), spline.channels(), spans)?;
            Ok(spline.bending_energy(energies)?)
        };
        run(call, detail)
    }
}

/// The points origin + (i * step[0], j * step[1], k * step[2]), taken without rounding. Its rows run
/// along x, and row k * size[1] + j is the one at j and k.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_volume_fXX {
    /// The nodes on each axis, from 1 to THINPLATE_MAX_GRID_SIDE.
    pub size: [usize; 3],
    /// The first node.
    pub origin: [Float; 3],
    /// Of either sign. A step may be zero only on an axis with one node.
    pub step: [Float; 3],
}

impl thinplate_volume_fXX {
    pub(super) fn to_core(self) -> Volume<Float> {
        Volume { size: self.size, origin: self.origin, step: self.step }
    }
}

/// Writes `row_count` rows of a volume from `first_row`, by the direct sum of a 3-D spline. Any rows can
/// be made alone, so threads can each take some. `strides` may be NULL.
#[unsafe(export_name = symbol!(thinplate_spline_eval_volume))]
pub unsafe extern "C" fn thinplate_spline_eval_volume_fXX(
    spline: *const thinplate_spline_fXX,
    volume: *const thinplate_volume_fXX,
    first_row: usize,
    row_count: usize,
    output: *mut Float,
    output_length: usize,
    strides: *const thinplate_strides,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &*open(spline)?;
            let (volume, output) = (
                read(volume, c"volume")?.to_core(),
                pointers::output((output, output_length), strides, &handle.lineage.spans)?,
            );
            Ok(handle.value.0.eval_volume(
                &volume,
                first_row..first_row.saturating_add(row_count),
                output,
            )?)
        };
        run(call, detail)
    }
}
