//! Statuses, their messages and their details.

use core::ffi::{CStr, c_char};

use super::environment::{self, Environment};
use crate::Error;

/// What a call returns. The numbers never change. Each names the fields of `thinplate_detail`
/// that it sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(i32)]
pub enum thinplate_status {
    /// Success.
    THINPLATE_OK = 0,
    /// `input` is a null pointer.
    THINPLATE_NULL_POINTER = 1,
    /// `input` is outside its documented range, or is a pointer not aligned for its type.
    THINPLATE_INVALID_ARGUMENT = 2,
    /// `input` does not point to a live handle of this kind and precision.
    THINPLATE_INVALID_HANDLE = 3,
    /// The length of `input` must be `needed`, in the unit of its length argument.
    THINPLATE_BUFFER_TOO_SMALL = 4,
    /// `input` overlaps other memory that the call uses.
    THINPLATE_BUFFERS_OVERLAP = 5,
    /// `input` is, or leads to a size that is, over `limit`.
    THINPLATE_SIZE_OVERFLOW = 6,
    /// `input` has a NaN or an infinity at point or axis `index`.
    THINPLATE_NOT_FINITE = 7,
    /// There are `index` distinct points of positive weight, and a fit takes `needed`.
    THINPLATE_TOO_FEW_POINTS = 8,
    /// The points lie on one line, to the precision of their coordinates.
    THINPLATE_COLLINEAR = 9,
    /// Points `index` and `other_index` coincide but differ in value, and there is no smoothing.
    THINPLATE_CONFLICTING_POINTS = 10,
    /// The smoothing is negative.
    THINPLATE_NEGATIVE_SMOOTHING = 11,
    /// The weight of point `index` is negative.
    THINPLATE_NEGATIVE_WEIGHT = 12,
    /// The fit's estimated error, `value`, is over its tolerance. Point `index` is missed most.
    THINPLATE_LOST_ACCURACY = 13,
    /// The precision cannot guarantee the tolerance on this grid. It can guarantee `value`.
    THINPLATE_TOLERANCE_UNREACHABLE = 14,
    /// `input` gives, at query or axis `index`, a number beyond the precision's exponent range.
    THINPLATE_OUT_OF_RANGE = 15,
    /// This processor cannot run the chosen back end.
    THINPLATE_BACKEND_UNAVAILABLE = 16,
    /// `needed` bytes could not be allocated. Only thinplate.hpp allocates.
    THINPLATE_OUT_OF_MEMORY = 17,
    /// The image `input` has a width or a height of 0.
    THINPLATE_EMPTY_IMAGE = 18,
    /// The stride of the image `input` is under the `needed` bytes of one row.
    THINPLATE_STRIDE_TOO_SHORT = 19,
    /// A warp needs source row `index`, which its ring no longer holds.
    THINPLATE_ROW_OVERWRITTEN = 20,
    /// A point is outside a surface's cells on axis `index`.
    THINPLATE_OUTSIDE_CELLS = 21,
    /// The points of a 3-D fit lie in one plane, to the precision of their coordinates.
    THINPLATE_COPLANAR = 22,
    /// Query `index` is a site, where second derivatives are unbounded.
    THINPLATE_AT_SITE = 23,
    /// A stored model ends before the `needed` bytes that it has, or at least has, when whole.
    THINPLATE_MODEL_TRUNCATED = 24,
    /// The bytes are not a stored model, or have changed since it was saved.
    THINPLATE_MODEL_DAMAGED = 25,
    /// A stored model is of format `index`, which is later than this library knows.
    THINPLATE_MODEL_TOO_NEW = 26,
    /// A stored model is of the other precision, whose numbers have `index` bits.
    THINPLATE_MODEL_PRECISION = 27,
    /// A stored model is not aligned for its numbers, or this processor is big-endian. It can be loaded.
    THINPLATE_MODEL_MISALIGNED = 28,
    /// The weights of channel `index` miss the side conditions by more than rounding.
    THINPLATE_UNBALANCED = 29,
    /// An iterative fit did not reach its tolerance. After `index` iterations its residual is `value`.
    /// `thinplate_spline_fit_auto` may also set `needed`.
    THINPLATE_NOT_CONVERGED = 30,
    /// The progress callback asked to stop.
    THINPLATE_CANCELLED = 31,
    /// The thread does not round to nearest, or flushes subnormals to zero, and on this processor the
    /// library cannot change that for the call.
    THINPLATE_FLOAT_ENVIRONMENT = 32,
    /// The library was built with THINPLATE_SETTINGS=minimal, which leaves out what `input` asks for.
    THINPLATE_LEFT_OUT = 33,
    /// Plane `index` of a YUV frame ends past its buffer, which needs `needed` bytes. Y is 0, U 1 and V 2.
    THINPLATE_PLANE_TOO_SHORT = 34,
    /// A source and its output differ in format, and one of them is YUV or RGB565. Or the format is not one
    /// of a `thinplate_lut_sampler`'s.
    THINPLATE_FORMAT_MISMATCH = 35,
    /// A lookup table that meets the tolerance needs `needed` bytes. This buffer can meet a tolerance of `value`.
    THINPLATE_LUT_TOO_LARGE = 36,
    /// A lookup table cannot warp. It must have two channels of places with 16 fraction bits, from (0, 0) on. It has
    /// those bits by default for places within 16,000 pixels and a tolerance of 0.001 pixel or more.
    THINPLATE_LUT_CANNOT_WARP = 37,
    /// The library found one of its own indices out of range, and the output is not to be used. No input is known to
    /// cause this, so please report it.
    THINPLATE_INTERNAL = 38,
}

use thinplate_status::*;

/// The particulars of a status. Every call that takes one overwrites it, and accepts NULL for it.
/// Fields that the status does not name are zero. Indices count from 0.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_detail {
    /// The name of the argument or field at fault, in static storage; "" if there is none.
    pub input: *const c_char,
    /// A point, a query or an axis.
    pub index: usize,
    /// A second point.
    pub other_index: usize,
    /// A length or a count that would do.
    pub needed: usize,
    /// The most that is allowed.
    pub limit: usize,
    /// In the values' units. It is written without double-precision arithmetic.
    pub value: f64,
    /// For later versions.
    pub reserved: [usize; 2],
}

const NO_DETAIL: thinplate_detail = thinplate_detail {
    input: c"".as_ptr(),
    index: 0,
    other_index: 0,
    needed: 0,
    limit: 0,
    value: 0.0,
    reserved: [0; 2],
};

/// Why a C call failed.
pub(super) enum Failure {
    Core(Error),
    /// An error that another call may mend, and the bytes of workspace that it needs.
    Needing(Error, usize),
    /// A fault that only C allows, and the argument that has it.
    Argument(thinplate_status, &'static CStr),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Core(error)
    }
}

/// Makes a call in the default floating-point environment, and reports its outcome.
#[inline(always)]
pub(super) unsafe fn run(
    call: impl FnOnce() -> Result<(), Failure>,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    let callers = Environment::current();
    // SAFETY: the default is what Rust assumes, and no arithmetic follows the return to the caller's.
    // The call's loads and stores cannot cross either change, and it takes its floats through `fenced`.
    unsafe {
        Environment::DEFAULT.install();
        let refusal = Failure::Argument(THINPLATE_FLOAT_ENVIRONMENT, c"");
        let status = report(if environment::is_default() { call() } else { Err(refusal) }, detail);
        callers.install();
        status
    }
}

/// A float that came by value. The compiler cannot compute with it before this point of a [`run`].
#[inline(always)]
pub(super) fn fenced<T>(number: T) -> T {
    core::hint::black_box(number)
}

/// Turns an outcome into its status and detail.
#[inline(never)]
pub(super) unsafe fn report(
    outcome: Result<(), Failure>,
    target: *mut thinplate_detail,
) -> thinplate_status {
    let mut detail = NO_DETAIL;
    let status = match outcome {
        Ok(()) => THINPLATE_OK,
        Err(ref failure @ (Failure::Core(error) | Failure::Needing(error, _))) => {
            if let Failure::Needing(_, needed) = *failure {
                detail.needed = needed;
            }
            translate(error, &mut detail)
        }
        Err(Failure::Argument(status, name)) => {
            detail.input = name.as_ptr();
            status
        }
    };
    if !target.is_null() {
        // SAFETY: the caller passes NULL or a writable detail.
        unsafe { target.write_unaligned(detail) };
    }
    status
}

/// The status alone. Where the failure is known, this compiles to a constant.
impl From<Error> for thinplate_status {
    #[inline(always)]
    fn from(error: Error) -> Self {
        translate(error, &mut { NO_DETAIL })
    }
}

impl From<Failure> for thinplate_status {
    #[inline(always)]
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Core(error) | Failure::Needing(error, _) => error.into(),
            Failure::Argument(status, _) => status,
        }
    }
}

/// Makes a call that has no detail.
#[inline(always)]
pub(super) fn plainly(call: impl FnOnce() -> Result<(), thinplate_status>) -> thinplate_status {
    call().err().unwrap_or(THINPLATE_OK)
}

#[inline(always)]
fn translate(error: Error, detail: &mut thinplate_detail) -> thinplate_status {
    use crate::Input;
    let (status, input) = match error {
        Error::TooFewPoints { found, needed } => {
            (detail.index, detail.needed) = (found, needed);
            (THINPLATE_TOO_FEW_POINTS, Input::Sites)
        }
        Error::Collinear => (THINPLATE_COLLINEAR, Input::Sites),
        Error::ConflictingPoints { first, second } => {
            (detail.index, detail.other_index) = (first, second);
            (THINPLATE_CONFLICTING_POINTS, Input::Values)
        }
        Error::NotFinite { input, index } => {
            detail.index = index;
            (THINPLATE_NOT_FINITE, input)
        }
        Error::NegativeSmoothing => (THINPLATE_NEGATIVE_SMOOTHING, Input::Smoothing),
        Error::NegativeWeight { index } => {
            detail.index = index;
            (THINPLATE_NEGATIVE_WEIGHT, Input::Weights)
        }
        Error::Invalid { input } | Error::WrongShape { input, .. } => {
            (THINPLATE_INVALID_ARGUMENT, input)
        }
        Error::BufferTooSmall { input, needed } => {
            detail.needed = needed;
            (THINPLATE_BUFFER_TOO_SMALL, input)
        }
        Error::OutOfMemory { needed } => {
            detail.needed = needed;
            return THINPLATE_OUT_OF_MEMORY;
        }
        Error::SizeOverflow { input, limit } => {
            detail.limit = limit;
            (THINPLATE_SIZE_OVERFLOW, input)
        }
        Error::ToleranceUnreachable { reachable } => {
            detail.value = reachable;
            (THINPLATE_TOLERANCE_UNREACHABLE, Input::Tolerance)
        }
        Error::LostAccuracy { index, error } => {
            (detail.index, detail.value) = (index, error);
            (THINPLATE_LOST_ACCURACY, Input::Sites)
        }
        Error::OutOfRange { input, index } => {
            detail.index = index;
            (THINPLATE_OUT_OF_RANGE, input)
        }
        Error::EmptyImage { input } => (THINPLATE_EMPTY_IMAGE, input),
        Error::StrideTooShort { input, needed } => {
            detail.needed = needed;
            (THINPLATE_STRIDE_TOO_SHORT, input)
        }
        Error::RowOverwritten { row } => {
            detail.index = row;
            (THINPLATE_ROW_OVERWRITTEN, Input::Source)
        }
        Error::OutsideCells { axis } => {
            detail.index = axis;
            (THINPLATE_OUTSIDE_CELLS, Input::Queries)
        }
        Error::LeftOut { input } => (THINPLATE_LEFT_OUT, input),
        Error::PlaneTooShort { input, plane, needed } => {
            (detail.index, detail.needed) = (plane, needed);
            (THINPLATE_PLANE_TOO_SHORT, input)
        }
        Error::LutTooLarge { needed, reachable } => {
            (detail.needed, detail.value) = (needed, reachable);
            (THINPLATE_LUT_TOO_LARGE, Input::Lut)
        }
        Error::LutCannotWarp => (THINPLATE_LUT_CANNOT_WARP, Input::Lut),
        Error::Internal => (THINPLATE_INTERNAL, Input::Workspace),
        Error::FormatMismatch => (THINPLATE_FORMAT_MISMATCH, Input::Format),
        Error::Coplanar => (THINPLATE_COPLANAR, Input::Sites),
        Error::AtSite { index } => {
            detail.index = index;
            (THINPLATE_AT_SITE, Input::Queries)
        }
        Error::ModelTruncated { needed } => {
            detail.needed = needed;
            (THINPLATE_MODEL_TRUNCATED, Input::Model)
        }
        Error::ModelDamaged => (THINPLATE_MODEL_DAMAGED, Input::Model),
        Error::ModelTooNew { version } => {
            detail.index = version as usize;
            (THINPLATE_MODEL_TOO_NEW, Input::Model)
        }
        Error::ModelPrecision { bits } => {
            detail.index = bits as usize;
            (THINPLATE_MODEL_PRECISION, Input::Model)
        }
        Error::ModelMisaligned => (THINPLATE_MODEL_MISALIGNED, Input::Model),
        Error::Unbalanced { channel } => {
            detail.index = channel;
            (THINPLATE_UNBALANCED, Input::Weights)
        }
        Error::NotConverged { iterations, residual, .. } => {
            (detail.index, detail.value) = (iterations, residual);
            (THINPLATE_NOT_CONVERGED, Input::Sites)
        }
        Error::Cancelled => return THINPLATE_CANCELLED,
        Error::BackendUnavailable => return THINPLATE_BACKEND_UNAVAILABLE,
    };
    detail.input = input.name().as_ptr();
    status
}

/// A phrase for a status, in static storage. Never NULL, whatever the number.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_status_message(status: i32) -> *const c_char {
    // An array of its own, unlike a string, is left out of a program that does not call this.
    const TEXT: &str = "\
        success\0\
        null pointer\0\
        invalid argument\0\
        invalid handle\0\
        buffer too small\0\
        buffers overlap\0\
        size too large\0\
        NaN or infinity\0\
        too few distinct points\0\
        the points are collinear\0\
        coincident points differ in value\0\
        negative smoothing\0\
        negative weight\0\
        the fit lost accuracy\0\
        the tolerance is unreachable in this precision\0\
        number out of range for this precision\0\
        this processor cannot run that back end\0\
        out of memory\0\
        empty image\0\
        stride too short\0\
        row overwritten\0\
        outside the cells\0\
        the points are coplanar\0\
        the query is a site\0\
        truncated model\0\
        damaged model\0\
        model of a later format\0\
        model of the other precision\0\
        misaligned model\0\
        the weights miss the side conditions\0\
        the fit did not converge\0\
        cancelled\0\
        unsupported floating-point environment\0\
        left out of this build\0\
        plane too short\0\
        the formats differ\0\
        the table does not fit its buffer\0\
        the table cannot warp\0\
        an internal check failed\0\
        unknown status\0\
    ";
    static MESSAGES: [u8; TEXT.len()] = *TEXT.as_bytes().first_chunk().unwrap();
    let index = (status as usize).min(THINPLATE_INTERNAL as usize + 1);
    MESSAGES
        .split_inclusive(|&byte| byte == 0)
        .nth(index)
        .map_or(c"".as_ptr(), |message| message.as_ptr().cast())
}

/// The library's `THINPLATE_VERSION`, to compare with the header's.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_version() -> u32 {
    const fn number(digits: &str) -> u32 {
        match u32::from_str_radix(digits, 10) {
            Ok(number) => number,
            Err(_) => panic!("Cargo gives decimal versions"),
        }
    }
    const {
        number(env!("CARGO_PKG_VERSION_MAJOR")) * 1_000_000
            + number(env!("CARGO_PKG_VERSION_MINOR")) * 1_000
            + number(env!("CARGO_PKG_VERSION_PATCH"))
    }
}
