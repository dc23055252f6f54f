//! Constants and structs that serve both precisions, and how option structs grow.

use core::ffi::CStr;

use super::pointers::{check, read};
use super::status::{Failure, report, thinplate_status};
use crate::{Backend, Error, Input, InverseStatus, Kernel, Method, PlanOptions};

/// The fastest back end that this processor has.
pub const THINPLATE_BACKEND_AUTO: i32 = 0;
/// No vectors. Where it is the only back end, the f32 functions need no double arithmetic.
pub const THINPLATE_BACKEND_SCALAR: i32 = 1;
/// x86-64.
pub const THINPLATE_BACKEND_SSE2: i32 = 2;
/// x86-64 with AVX2 and FMA.
pub const THINPLATE_BACKEND_AVX2: i32 = 3;
/// AArch64.
pub const THINPLATE_BACKEND_NEON: i32 = 4;
/// x86-64 with AVX-512, from Ice Lake and Zen 4 on.
pub const THINPLATE_BACKEND_AVX512: i32 = 5;

/// Distances are as the caller's coordinates have them.
pub const THINPLATE_SCALING_NONE: i32 = 0;
/// The sites' bounding box counts as the unit square or cube.
pub const THINPLATE_SCALING_UNIT_BOX: i32 = 1;
/// Each coordinate is multiplied by its entry of `factors`.
pub const THINPLATE_SCALING_FACTORS: i32 = 2;

/// The cheapest way that meets the tolerance, which for a small grid is the direct sum.
pub const THINPLATE_METHOD_AUTO: i32 = 0;
/// The direct sum at every node.
pub const THINPLATE_METHOD_DIRECT: i32 = 1;
/// Luner and Flusser's one `reach` and `radius` at every stage. To accept whatever error they give,
/// pass the largest finite tolerance and read the plan's `error_bound`.
pub const THINPLATE_METHOD_FIXED: i32 = 2;

/// The kernel of least bending energy: r^2 ln r in 2-D, and -r in 3-D.
pub const THINPLATE_KERNEL_NATURAL: i32 = 0;
/// r^2 ln r in 3-D too, as in Wild Magic.
pub const THINPLATE_KERNEL_LOGARITHMIC: i32 = 1;

/// The point maps to the target, to the tolerance, and no fold is known to give it another.
pub const THINPLATE_INVERSE_CONVERGED: u8 = 0;
/// The point maps to the target, but that lies in or near the image of a fold, so others may too.
pub const THINPLATE_INVERSE_FOLDED: u8 = 1;
/// No point was found to the tolerance. The coordinates are NaN.
pub const THINPLATE_INVERSE_NOT_CONVERGED: u8 = 2;

const _: () = assert!(
    THINPLATE_INVERSE_CONVERGED == InverseStatus::Converged as u8
        && THINPLATE_INVERSE_FOLDED == InverseStatus::Folded as u8
        && THINPLATE_INVERSE_NOT_CONVERGED == InverseStatus::NotConverged as u8
);

/// A surface keeps its cell means to rounding.
pub const THINPLATE_PREFILTER_EXACT: i32 = 0;
/// Shumeiko and Kravtsov's series, up to the power `order`.
pub const THINPLATE_PREFILTER_SERIES: i32 = 1;
/// As much of that series as keeps every cell mean within `tolerance`.
pub const THINPLATE_PREFILTER_WITHIN: i32 = 2;

/// A surface's last two cells are one parabola, so slopes and curvatures hold up to its edge.
pub const THINPLATE_EDGE_EXTRAPOLATE: i32 = 0;
/// The data are reflected about the edge, as in a resize, so the surface meets it level.
pub const THINPLATE_EDGE_MIRROR: i32 = 1;

/// The bytes of storage that a plan needs.
pub const THINPLATE_PLAN_BYTES: usize = 768;
/// The bytes of storage that an inverse needs.
pub const THINPLATE_INVERSE_BYTES: usize = 2048;
/// The bytes of storage that a view of a stored model needs.
pub const THINPLATE_IN_PLACE_BYTES: usize = 384;

const BACKENDS: [(i32, Backend); 6] = [
    (THINPLATE_BACKEND_AUTO, Backend::Auto),
    (THINPLATE_BACKEND_SCALAR, Backend::Scalar),
    (THINPLATE_BACKEND_SSE2, Backend::Sse2),
    (THINPLATE_BACKEND_AVX2, Backend::Avx2),
    (THINPLATE_BACKEND_NEON, Backend::Neon),
    (THINPLATE_BACKEND_AVX512, Backend::Avx512),
];

/// What a C constant stands for.
#[inline(always)]
pub(super) fn numbered<V: Copy>(
    list: &[(i32, V)],
    number: i32,
    field: &'static CStr,
) -> Result<V, Failure> {
    let invalid = Failure::Argument(thinplate_status::THINPLATE_INVALID_ARGUMENT, field);
    list.iter().find(|entry| entry.0 == number).map(|entry| entry.1).ok_or(invalid)
}

pub(super) fn backend(number: i32) -> Result<Backend, Failure> {
    numbered(&BACKENDS, number, c"backend")
}

pub(super) fn kernel(number: i32) -> Result<Kernel, Failure> {
    numbered(
        &[
            (THINPLATE_KERNEL_NATURAL, Kernel::Natural),
            (THINPLATE_KERNEL_LOGARITHMIC, Kernel::Logarithmic),
        ],
        number,
        c"kernel",
    )
}

pub(super) fn kernel_number(kernel: Kernel) -> i32 {
    if kernel == Kernel::Natural { THINPLATE_KERNEL_NATURAL } else { THINPLATE_KERNEL_LOGARITHMIC }
}

pub(super) fn backend_number(backend: Backend) -> i32 {
    BACKENDS.iter().find(|entry| entry.1 == backend).map_or(THINPLATE_BACKEND_AUTO, |entry| entry.0)
}

/// Whether this processor can run a THINPLATE_BACKEND_*.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_backend_available(backend: i32) -> bool {
    self::backend(backend).is_ok_and(|backend| backend.token().is_ok())
}

/// Distances in an output, counted in values. The value of a channel at a column of a row lands at
/// `row * strides.row + column * strides.column + channel * strides.channel`. The queries of a
/// batch are the columns of one row. NULL stands for no gaps, with a point's channels adjacent.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_strides {
    /// From a row to the next.
    pub row: usize,
    /// From a point to the next in its row.
    pub column: usize,
    /// From a channel to the next at one point.
    pub channel: usize,
}

/// The settings of a plan. Start with `thinplate_plan_options_init`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_plan_options {
    /// Set by the init function.
    pub size: usize,
    /// The most workspace that a cursor may need, in bytes, or 0 for no limit but
    /// `thinplate_grid_size`'s. A tight limit costs speed, not accuracy.
    pub workspace_limit: usize,
    /// For THINPLATE_METHOD_FIXED: the paper's K, from 2 to 8.
    pub reach: usize,
    /// For THINPLATE_METHOD_FIXED: the paper's rho, from 2K to 256.
    pub radius: usize,
    /// A THINPLATE_METHOD_*.
    pub method: i32,
}

impl Options for thinplate_plan_options {}

impl thinplate_plan_options {
    /// `handle_bytes` of the workspace are not the core's.
    pub(super) fn to_core(self, handle_bytes: usize) -> Result<PlanOptions, Error> {
        let method = match self.method {
            THINPLATE_METHOD_AUTO => Method::Auto,
            THINPLATE_METHOD_DIRECT => Method::Direct,
            THINPLATE_METHOD_FIXED => Method::Fixed { reach: self.reach, radius: self.radius },
            _ => return Err(Error::Invalid { input: Input::Method }),
        };
        Ok(PlanOptions {
            method,
            workspace_limit: limit(self.workspace_limit, handle_bytes),
            is_planar: false,
        })
    }
}

/// The core's share of a limit on a workspace, where 0 stands for none.
pub(super) fn limit(bytes: usize, handle_bytes: usize) -> Option<usize> {
    (bytes > 0).then(|| bytes.saturating_sub(handle_bytes))
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_plan_options_init(
    options: *mut thinplate_plan_options,
    size: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { init_options(options, size) }
}

const OPTIONS: &CStr = c"options";
/// No version's options are larger, so a greater `size` is uninitialised memory.
const MAX_OPTIONS_BYTES: usize = 1024;

/// A struct that starts with its size, and in which zero is every other field's default. So one from an
/// earlier header is understood, and so is one from a later header if the fields that this version lacks
/// are zero.
pub(super) trait Options: Copy {
    /// Its size in the first release.
    const FIRST_SIZE: usize = size_of::<Self>();
    /// Where the fields that have a meaning end.
    const KNOWN_SIZE: usize = size_of::<Self>();
}

#[inline(always)]
fn check_size<O: Options>(size: usize) -> Result<(), Failure> {
    if !(O::FIRST_SIZE..=MAX_OPTIONS_BYTES).contains(&size) {
        return Err(Failure::Argument(thinplate_status::THINPLATE_INVALID_ARGUMENT, OPTIONS));
    }
    Ok(())
}

/// # Safety
///
/// `options` must be null or valid for `size` bytes.
pub(super) unsafe fn init_options<O: Options>(options: *mut O, size: usize) -> thinplate_status {
    // SAFETY: the caller's promise, after the checks.
    unsafe {
        let outcome = check(options, OPTIONS).and(check_size::<O>(size)).map(|()| {
            options.cast::<u8>().write_bytes(0, size);
            options.cast::<usize>().write(size);
        });
        report(outcome, core::ptr::null_mut())
    }
}

/// The options, or the defaults for NULL.
///
/// # Safety
///
/// As for [`init_options`], with the size that the struct states.
#[inline(always)]
pub(super) unsafe fn read_options<O: Options>(options: *const O) -> Result<O, Failure> {
    // SAFETY: zero is a value of such a struct, and the rest is the caller's promise.
    unsafe {
        if options.is_null() {
            return Ok(core::mem::zeroed());
        }
        let size = read(options.cast::<usize>(), OPTIONS)?;
        check_size::<O>(size)?;
        if (O::KNOWN_SIZE..size).any(|byte| options.cast::<u8>().add(byte).read() != 0) {
            return Err(Failure::Argument(thinplate_status::THINPLATE_INVALID_ARGUMENT, OPTIONS));
        }
        if const { O::FIRST_SIZE == size_of::<O>() } {
            return read(options, OPTIONS);
        }
        let mut known = core::mem::zeroed::<O>();
        (&raw mut known)
            .cast::<u8>()
            .copy_from_nonoverlapping(options.cast(), size.min(size_of::<O>()));
        Ok(known)
    }
}
