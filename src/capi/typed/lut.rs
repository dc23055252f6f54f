//! Making a lookup table, and querying one in floats, from C.

use core::ffi::c_void;
use core::mem::MaybeUninit;

use super::Float;
use super::spline::thinplate_spline_fXX;
use crate::capi::handle::open;
use crate::capi::lut::{query_parts, thinplate_lut, thinplate_lut_info, thinplate_lut_options};
use crate::capi::options::read_options;
use crate::capi::pointers::{read, write_optional, zeroed_results};
use crate::capi::status::{fenced, run, thinplate_detail, thinplate_status};
use crate::lut::Design;

/// Writes the stored form of a lookup table for a spline in the plane to `table`; `thinplate_lut_open` takes it from
/// there. `rectangle` has the least x and y, then the greatest. The table has the coarsest cells, and then the
/// narrowest integers, whose error is within `tolerance`. If the options fix the cells, a tolerance of 0 takes
/// whatever bound they give. `options` and `info` may be NULL.
///
/// THINPLATE_LUT_TOO_LARGE gives the size that is needed, so a call without a buffer asks for it. It needs no
/// workspace, and takes about as long as evaluating the spline at 40 points or more for each cell. On failure, `table` is
/// unchanged.
#[unsafe(export_name = symbol!(thinplate_lut_make))]
pub unsafe extern "C" fn thinplate_lut_make_fXX(
    spline: *const thinplate_spline_fXX,
    rectangle: *const Float,
    tolerance: Float,
    options: *const thinplate_lut_options,
    table: *mut c_void,
    table_bytes: usize,
    info: *mut thinplate_lut_info,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (handle, options) = (&*open(spline)?, read_options(options)?.to_core());
            let (spline, rectangle) = (&handle.value.0, read(rectangle.cast(), c"rectangle")?);
            let design =
                Design::choose(spline, rectangle, fenced(tolerance), &options, table_bytes)?;
            let buffer = zeroed_results(
                (table.cast(), design.bytes()),
                design.bytes(),
                &handle.lineage.spans,
            )?;
            write_optional(info, (&design.write(spline, buffer)?).into());
            Ok(())
        };
        run(call, detail)
    }
}

/// As `thinplate_lut_query_fixed`, in the spline's own units. Either precision serves any table, but single precision
/// gives THINPLATE_MODEL_PRECISION for one that was made in double and whose bound it could break.
#[unsafe(export_name = symbol!(thinplate_lut_query))]
pub unsafe extern "C" fn thinplate_lut_query_fXX(
    lut: *const thinplate_lut,
    x: Float,
    y: Float,
    outside: i32,
    values: *mut Float,
    values_length: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (lut, outside, values) = query_parts(lut, outside, (values, values_length))?;
            Ok(lut.query_as(fenced([x, y]), outside, values, MaybeUninit::new)?)
        };
        run(call, core::ptr::null_mut())
    }
}
