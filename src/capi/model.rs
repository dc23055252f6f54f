//! What involves both precisions: a stored model's description, and conversion.

use core::ffi::c_void;

use super::double::typed::spline::{self as double, thinplate_spline_fXX as thinplate_spline_f64};
use super::handle::open;
use super::options::kernel_number;
use super::pointers::{slice, write, write_optional};
use super::single::typed::spline::{self as single, thinplate_spline_fXX as thinplate_spline_f32};
use super::status::{run, thinplate_detail, thinplate_status};
use crate::{FitReport, Input, ModelInfo};

/// What a stored model holds.
#[repr(C)]
pub struct thinplate_model_info {
    /// Its length. Anything after that is ignored.
    pub model_bytes: usize,
    /// The storage that loading it needs.
    pub storage_bytes: usize,
    /// The number of sites.
    pub sites: usize,
    /// The number of coordinates.
    pub dims: usize,
    /// The number of values at a point.
    pub channels: usize,
    /// The version of its format.
    pub version: u32,
    /// The bits of its numbers: 32 or 64.
    pub bits: u32,
    /// A THINPLATE_KERNEL_*.
    pub kernel: i32,
    /// For later versions.
    pub reserved: [usize; 4],
}

/// Checks a model's header and checksums, and fills in `*info`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_model_describe(
    model: *const c_void,
    model_bytes: usize,
    info: *mut thinplate_model_info,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let ModelInfo { version, bytes, bits, sites, dims, channels, kernel } =
                ModelInfo::read(slice(Input::Model, (model.cast(), model_bytes), &[])?)?;
            let size =
                if bits == 32 { single::storage_bytes_for } else { double::storage_bytes_for };
            let (storage_bytes, kernel) = (size(sites, dims, channels)?, kernel_number(kernel));
            write(
                info,
                c"info",
                thinplate_model_info {
                    model_bytes: bytes,
                    storage_bytes,
                    sites,
                    dims,
                    channels,
                    version,
                    bits,
                    kernel,
                    reserved: [0; 4],
                },
            )
        };
        run(call, detail)
    }
}

/// The body of a conversion to the precision of module `$to`, which gives the error that it adds.
macro_rules! convert {
    ($from:expr, $to:ident, $storage:expr, $spline:expr) => {{
        let handle = &*open($from)?;
        let from = &handle.value.0;
        let needed = $to::storage_bytes_for(from.site_count(), from.dims(), from.channels())?;
        let (slot, storage) =
            $to::SplineSlot::new($spline, $storage, needed, &handle.lineage.spans)?;
        slot.clear();
        let (converted, error) = from.convert_into(storage)?;
        slot.fill(&(converted, FitReport::unknown()))?;
        error
    }};
}

/// Makes an f32 copy of a spline in `storage`, of THINPLATE_SPLINE_BYTES for float, and sets `*narrow`.
/// Sets `*added_error`, which may be NULL, to a bound on the error that this adds within the sites'
/// bounding box. THINPLATE_OUT_OF_RANGE ends a spline that was in `storage`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_convert_to_f32(
    spline: *const thinplate_spline_f64,
    added_error: *mut f64,
    storage: *mut c_void,
    storage_bytes: usize,
    narrow: *mut *const thinplate_spline_f32,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            write_optional(added_error, convert!(spline, single, (storage, storage_bytes), narrow));
            Ok(())
        };
        run(call, detail)
    }
}

/// Makes an f64 copy of a spline in `storage`, of THINPLATE_SPLINE_BYTES for double, and sets `*wide`.
/// It adds no error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_spline_convert_to_f64(
    spline: *const thinplate_spline_f32,
    storage: *mut c_void,
    storage_bytes: usize,
    wide: *mut *const thinplate_spline_f64,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let _: f32 = convert!(spline, double, (storage, storage_bytes), wide);
            Ok(())
        };
        run(call, detail)
    }
}
