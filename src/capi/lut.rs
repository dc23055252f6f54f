//! Reading lookup tables from C. None of these calls does any floating-point arithmetic, and for the sake of flash
//! none has a detail.

use core::ffi::{CStr, c_void};
use core::mem::MaybeUninit;

use super::handle::{Lineage, Opaque, Slot, open_root};
use super::options::{Options, init_options};
use super::pointers::{Span, arena_inline, check, write};
use super::status::{Failure, plainly, thinplate_status};
use crate::model::envelope::word;
use crate::{Input, Lut, LutInfo, LutOptions, Outside};

/// The bytes of storage for the handle of a lookup table.
pub const THINPLATE_LUT_HANDLE_BYTES: usize = 256;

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
///
/// This and the other calls that read a table have no detail, whose code and names would add a quarter to their
/// flash. Except for the queries in floats, they use integer arithmetic alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn thinplate_lut_open(
    table: *const c_void,
    table_bytes: usize,
    storage: *mut c_void,
    storage_bytes: usize,
    lut: *mut *const thinplate_lut,
) -> thinplate_status {
    // SAFETY: the header's contract.
    plainly(|| unsafe {
        check(lut, c"lut")?;
        check(table.cast::<u8>(), c"table")?;
        let opened = Lut::open(core::slice::from_raw_parts(
            table.cast(),
            table_bytes.min(isize::MAX as usize),
        ))?;
        let stored = Span::from(opened.bytes());
        let (mut storage, kept) = arena_inline(
            Input::Storage,
            (storage, storage_bytes),
            thinplate_lut::BYTES,
            &[stored],
        )?;
        // The envelope's checksum depends on all of the table.
        let (slot, stamp) =
            (Slot::<thinplate_lut>::take(&mut storage)?, word(opened.bytes(), 5) as usize);
        lut.write(slot.fill(Lineage::NONE.with(stored).with(kept), stamp, opened));
        Ok(())
    })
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
) -> thinplate_status {
    // SAFETY: the header's contract.
    plainly(|| unsafe { Ok(write(info, c"info", (&(*open_root(lut)?).value).into())?) })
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
        let handle = &*open_root(lut)?;
        check(values, Input::Output.name())?;
        if outside as u32 > THINPLATE_OUTSIDE_CLAMP as u32 {
            return Err(Failure::Argument(
                thinplate_status::THINPLATE_INVALID_ARGUMENT,
                c"outside",
            ));
        }
        let outside =
            if outside == THINPLATE_OUTSIDE_REFUSE { Outside::Refuse } else { Outside::Clamp };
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
/// `outside` is a THINPLATE_OUTSIDE_*. To be quick, a query does not check that `values` is apart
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
    plainly(|| unsafe {
        let (lut, outside, values) = query_parts(lut, outside, (values, values_length))?;
        Ok(lut.query_fixed_as([x, y], outside, values, MaybeUninit::new)?)
    })
}
