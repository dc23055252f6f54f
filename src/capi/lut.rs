//! Lookup tables and their warps from C. None of these calls does any floating-point arithmetic.

use core::ffi::{CStr, c_void};
use core::mem::MaybeUninit;

use super::handle::{Handle, Lineage, Opaque, Slot, open, open_root};
use super::image::{
    self, thinplate_frames, thinplate_image, thinplate_image_mut, thinplate_warp_options,
};
use super::options::{Options, init_options, read_options};
use super::pointers::{Span, arena, check, read, slice, write, write_optional};
use super::status::{Failure, report, thinplate_detail, thinplate_status};
use crate::model::envelope::word;
use crate::{Input, Lut, LutInfo, LutOptions, LutSampler, LutWarp, Outside};

/// The bytes of storage for the handle of a lookup table.
pub const THINPLATE_LUT_HANDLE_BYTES: usize = 224;
/// The bytes of storage that a warp from a table needs. It needs no workspace.
pub const THINPLATE_LUT_WARP_BYTES: usize = 256;

/// A query outside the table's rectangle gives THINPLATE_OUTSIDE_CELLS.
pub const THINPLATE_OUTSIDE_REFUSE: i32 = 0;
/// It takes the nearest point of the rectangle.
pub const THINPLATE_OUTSIDE_CLAMP: i32 = 1;

/// A lookup table (LUT) for a spline over a rectangle, with a bound on its error. It is read-only, and threads may
/// share it.
pub struct thinplate_lut;

impl Opaque for thinplate_lut {
    type Value = Lut<'static>;
    const KIND: usize = 0xc0;
    const NAME: &'static CStr = c"lut";
    const BYTES: usize = THINPLATE_LUT_HANDLE_BYTES;
}

/// The settings of `thinplate_lut_make_f32` and `_f64`. Start with `thinplate_lut_options_init`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct thinplate_lut_options {
    /// Set by the init function.
    pub size: usize,
    /// The width and the height of a cell in the spline's units, which must be powers of two. Zeros leave them to
    /// the library.
    pub cell: [f32; 2],
    /// If not 0, the next two fields set the formats of `thinplate_lut_query_fixed`. By default both are 16. They are
    /// fewer where the numbers reach 16,000, and more for a rectangle under 1 across or a tolerance under 0.001.
    pub sets_bits: i32,
    /// The bits after the binary point of a coordinate, from -90 to 90.
    pub point_bits: i16,
    /// The same for a value.
    pub value_bits: i16,
}

impl Options for thinplate_lut_options {}

impl thinplate_lut_options {
    pub(super) fn to_core(self) -> LutOptions {
        LutOptions {
            cell: Some(self.cell).filter(|cell| *cell != [0.0; 2]),
            fraction_bits: (self.sets_bits != 0)
                .then_some([self.point_bits.into(), self.value_bits.into()]),
        }
    }
}

/// Sets the defaults. `size` is `sizeof *options`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_options_init(
    options: *mut thinplate_lut_options,
    size: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe { init_options(options, size) }
}

/// Checks a stored table, and sets `*lut`, which lives in THINPLATE_LUT_HANDLE_BYTES of `storage`. The table is used
/// where it lies, at any alignment, and must stay unchanged. Anything after its end is ignored. Its faults have the
/// statuses of a model's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_open(
    table: *const c_void,
    table_bytes: usize,
    storage: *mut c_void,
    storage_bytes: usize,
    lut: *mut *const thinplate_lut,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            check(lut, c"lut")?;
            let opened = Lut::open(slice(Input::Lut, (table.cast(), table_bytes), &[])?)?;
            let stored = Span::from(opened.bytes());
            let (mut storage, kept) =
                arena(Input::Storage, (storage, storage_bytes), thinplate_lut::BYTES, &[stored])?;
            // The envelope's checksum depends on all of the table.
            let (slot, stamp) =
                (Slot::<thinplate_lut>::take(&mut storage)?, word(opened.bytes(), 5) as usize);
            lut.write(slot.fill(Lineage::NONE.with(stored).with(kept), stamp, opened));
            Ok(())
        };
        report(call(), detail)
    }
}

/// What a lookup table holds.
#[repr(C)]
pub struct thinplate_lut_info {
    /// The length of its stored form, which is a multiple of 4.
    pub table_bytes: usize,
    /// The columns and the rows of nodes.
    pub nodes: [usize; 2],
    /// The number of values at a point.
    pub channels: usize,
    /// The bytes of one value at a node: 1, 2 or 4.
    pub node_bytes: usize,
    /// No query in the rectangle differs from the exact spline by more than this, in the values' units. It covers
    /// interpolation and all rounding.
    pub error_bound: f32,
    /// The sides of a cell, which are powers of two.
    pub cell: [f32; 2],
    /// The bits after the binary point of the coordinates that `thinplate_lut_query_fixed` takes.
    pub point_bits: i32,
    /// The same for the values that it gives.
    pub value_bits: i32,
    /// The least x and y, then the greatest, as such coordinates.
    pub rectangle: [i32; 4],
    /// For later versions.
    pub reserved: [usize; 4],
}

impl From<&Lut<'_>> for thinplate_lut_info {
    fn from(lut: &Lut) -> Self {
        let LutInfo {
            error_bound,
            cell,
            nodes,
            channels,
            node_bytes,
            point_bits,
            value_bits,
            rectangle: [[left, top], [right, bottom]],
        } = lut.info();
        let (table_bytes, rectangle) = (lut.bytes().len(), [left, top, right, bottom]);
        Self {
            table_bytes,
            nodes,
            channels,
            node_bytes,
            error_bound,
            cell,
            point_bits,
            value_bits,
            rectangle,
            reserved: [0; 4],
        }
    }
}

/// Fills in `*info`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_describe(
    lut: *const thinplate_lut,
    info: *mut thinplate_lut_info,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        report(open(lut).and_then(|handle| write(info, c"info", (&(*handle).value).into())), detail)
    }
}

/// The table, the choice for points outside it, and the array of a query's results.
#[inline(always)]
pub(super) unsafe fn query_parts<'a, V>(
    lut: *const thinplate_lut,
    outside: i32,
    (values, count): (*mut V, usize),
) -> Result<(&'a Lut<'a>, Outside, &'a mut [MaybeUninit<V>]), Failure> {
    // SAFETY: the caller's promise. The table is only read, and its reads are checked.
    unsafe {
        let handle: &Handle<_> = &*open_root(lut)?;
        check(values, Input::Output.name())?;
        let outside = match outside {
            THINPLATE_OUTSIDE_REFUSE => Outside::Refuse,
            THINPLATE_OUTSIDE_CLAMP => Outside::Clamp,
            _ => {
                return Err(Failure::Argument(
                    thinplate_status::THINPLATE_INVALID_ARGUMENT,
                    c"outside",
                ));
            }
        };
        Ok((
            &handle.value,
            outside,
            core::slice::from_raw_parts_mut(
                values.cast(),
                count.min(handle.value.shape.channels.into()),
            ),
        ))
    }
}

/// Writes the value of each channel at a point, in constant time and with integer arithmetic alone. The coordinates
/// are multiplied by 2^point_bits and the values by 2^value_bits, which are usually 16; see `thinplate_lut_info`.
/// `outside` is a THINPLATE_OUTSIDE_*. To be quick, a query has no detail, and does not check that `values` is apart
/// from the table and its handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_query_fixed(
    lut: *const thinplate_lut,
    x: i32,
    y: i32,
    outside: i32,
    values: *mut i32,
    values_length: usize,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (lut, outside, values) = query_parts(lut, outside, (values, values_length))?;
            Ok(lut.query_fixed_as([x, y], outside, values, MaybeUninit::new)?)
        };
        match call() {
            Ok(()) => thinplate_status::THINPLATE_OK,
            failure => report(failure, core::ptr::null_mut()),
        }
    }
}

/// The loops of a warp from a table, for some pixel formats. A program links only those that it asks for.
pub struct thinplate_lut_sampler;

fn sampler(sampler: &'static LutSampler) -> *const thinplate_lut_sampler {
    core::ptr::from_ref(sampler).cast()
}

/// For one channel of THINPLATE_SAMPLE_U8.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_grey8() -> *const thinplate_lut_sampler {
    sampler(&LutSampler::GREY8)
}

/// For three channels of THINPLATE_SAMPLE_U8, without alpha.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_rgb8() -> *const thinplate_lut_sampler {
    sampler(&LutSampler::RGB8)
}

/// For RGB565 in both byte orders.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_rgb565() -> *const thinplate_lut_sampler {
    sampler(&LutSampler::RGB565)
}

/// For the five YUV formats.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_yuv() -> *const thinplate_lut_sampler {
    sampler(&LutSampler::YUV)
}

/// For all of those.
#[unsafe(no_mangle)]
pub extern "C" fn thinplate_lut_sampler_all() -> *const thinplate_lut_sampler {
    sampler(&LutSampler::ALL)
}

/// A warp whose places come from a lookup table, and a pass over its rows. It is for one thread at a time, so give
/// each thread its own.
pub struct thinplate_lut_warp;

impl Opaque for thinplate_lut_warp {
    type Value = LutWarp<'static>;
    const KIND: usize = 0xd0;
    const NAME: &'static CStr = c"warp";
    const BYTES: usize = THINPLATE_LUT_WARP_BYTES;
}

/// Prepares a warp in THINPLATE_LUT_WARP_BYTES of `storage`, starts it on all its rows, and sets `*warp`. Make the
/// table from the spline of `thinplate_landmarks_fit_f32` or `_f64`, for a rectangle from (0, 0) to the output's last
/// pixel. Its values must have 16 fraction bits, as they have by default for images of up to 16,000 pixels on a side
/// and a tolerance of 0.001 pixel or more. Each coordinate of each place is then within its bound.
///
/// `options` may be NULL. The filter is nearest or bilinear, and the workspace limit is not used. The table must
/// outlive the warp.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_create(
    lut: *const thinplate_lut,
    sampler: *const thinplate_lut_sampler,
    frames: *const thinplate_frames,
    options: *const thinplate_warp_options,
    storage: *mut c_void,
    storage_bytes: usize,
    warp: *mut *mut thinplate_lut_warp,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let (handle, [source_size, output_size]) =
                (&*open(lut)?, read(frames, c"frames")?.to_core());
            let (sampler, options) =
                (read(sampler.cast(), c"sampler")?, read_options(options)?.to_core(0)?);
            check(warp, c"warp")?;
            let made = LutWarp::new(&handle.value, sampler, source_size, output_size, &options)?;
            let (mut storage, kept) = arena(
                Input::Storage,
                (storage, storage_bytes),
                thinplate_lut_warp::BYTES,
                &handle.lineage.spans,
            )?;
            warp.write(Slot::<thinplate_lut_warp>::take(&mut storage)?.fill(
                handle.child(kept),
                0,
                made,
            ));
            Ok(())
        };
        report(call(), detail)
    }
}

/// Sets `*ring_rows` to the number of source rows that a ring needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_ring_rows(
    warp: *const thinplate_lut_warp,
    ring_rows: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        report(
            open(warp)
                .and_then(|handle| write(ring_rows, c"ring_rows", (*handle).value.ring_rows())),
            detail,
        )
    }
}

/// Starts on `row_count` output rows from `first_row`, as for each new frame. A band has the same bytes as those rows
/// of one full pass.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_start(
    warp: *mut thinplate_lut_warp,
    first_row: usize,
    row_count: usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            Ok((*open(warp.cast_const())?)
                .value
                .start(first_row..first_row.saturating_add(row_count))?)
        };
        report(call(), detail)
    }
}

/// Writes as many of the next rows as `output` has or as remain, and sets `*rows_written`, which may be NULL. Source
/// row y is row y mod the height of `ring`, and the first `arrived` rows of the source have been put there. It stops
/// before a row that needs more. A whole frame is a ring in which all rows have arrived.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_warp_next_rows(
    warp: *mut thinplate_lut_warp,
    ring: *const thinplate_image,
    arrived: usize,
    output: *const thinplate_image_mut,
    rows_written: *mut usize,
    detail: *mut thinplate_detail,
) -> thinplate_status {
    // SAFETY: the header's contract.
    unsafe {
        let call = || {
            let handle = &mut *open(warp.cast_const())?;
            let (mut output, written) = image::target(output, &handle.lineage.spans)?;
            let (ring, _) = image::source(ring, &[&written, &handle.lineage.spans[..1]])?;
            write_optional(rows_written, handle.value.next_rows(&ring, arrived, &mut output)?);
            Ok(())
        };
        report(call(), detail)
    }
}
