//! Checks on the caller's pointers.
//!
//! Each unsafe function here requires that a pointer which is neither null nor misaligned is valid
//! for what the header says of it.

use core::ffi::{CStr, c_void};
use core::mem::MaybeUninit;

use super::options::thinplate_strides;
use super::status::Failure;
use super::status::thinplate_status::*;
use crate::memory::{Arena, Column};
use crate::{Error, Input, Output, Real, Strides, Table};

#[inline(always)]
pub(super) fn check<P>(pointer: *const P, name: &'static CStr) -> Result<(), Failure> {
    if pointer.is_null() {
        Err(Failure::Argument(THINPLATE_NULL_POINTER, name))
    } else if !pointer.is_aligned() {
        Err(Failure::Argument(THINPLATE_INVALID_ARGUMENT, name))
    } else {
        Ok(())
    }
}

#[inline(always)]
pub(super) unsafe fn read<P: Copy>(pointer: *const P, name: &'static CStr) -> Result<P, Failure> {
    check(pointer, name)?;
    // SAFETY: checked above, and otherwise the caller's promise.
    Ok(unsafe { pointer.read() })
}

#[inline(always)]
pub(super) unsafe fn write<P>(
    pointer: *mut P,
    name: &'static CStr,
    value: P,
) -> Result<(), Failure> {
    check(pointer, name)?;
    // SAFETY: checked above, and otherwise the caller's promise.
    unsafe { pointer.write(value) };
    Ok(())
}

/// Writes the bytes of storage and of workspace: both, or neither.
pub(super) unsafe fn write_sizes(
    [storage, workspace]: [*mut usize; 2],
    sizes: [usize; 2],
) -> Result<(), Failure> {
    check(workspace, c"workspace_bytes")?;
    // SAFETY: the caller's promise.
    unsafe {
        write(storage, c"storage_bytes", sizes[0])
            .and_then(|()| write(workspace, c"workspace_bytes", sizes[1]))
    }
}

/// Writes a result that the caller need not ask for.
pub(super) unsafe fn write_optional<P>(pointer: *mut P, value: P) {
    if !pointer.is_null() {
        // SAFETY: the caller's promise.
        unsafe { pointer.write_unaligned(value) };
    }
}

/// Checks an array that must not overlap `others`, and gives a pointer that suits even an empty one.
fn array<P>(
    input: Input,
    start: *const P,
    length: usize,
    others: &[Span],
) -> Result<*mut P, Failure> {
    let limit = isize::MAX as usize / size_of::<P>();
    if length == 0 {
        return Ok(core::ptr::dangling_mut());
    } else if length > limit {
        return Err(Error::SizeOverflow { input, limit }.into());
    }
    check(start, input.name())?;
    Span::of(start, length).apart_from(others, input)?;
    Ok(start.cast_mut())
}

/// An array to read, which must not overlap the memory that the call writes.
pub(super) unsafe fn slice<'a, P>(
    input: Input,
    (start, length): (*const P, usize),
    written: &[Span],
) -> Result<&'a [P], Failure> {
    // SAFETY: checked by `array`, and otherwise the caller's promise.
    Ok(unsafe { core::slice::from_raw_parts(array(input, start, length, written)?, length) })
}

/// An array of results, which must not overlap `others`. The caller need not have initialised it.
pub(super) unsafe fn results<'a, P>(
    (start, length): (*mut P, usize),
    others: &[Span],
) -> Result<&'a mut [MaybeUninit<P>], Failure> {
    let start = array(Input::Output, start, length, others)?;
    // SAFETY: checked by `array`, and otherwise the caller's promise.
    Ok(unsafe { core::slice::from_raw_parts_mut(start.cast(), length) })
}

/// The first `needed` entries of such an array, set to zero.
pub(super) unsafe fn zeroed_results<'a, P: Default>(
    buffer: (*mut P, usize),
    needed: usize,
    others: &[Span],
) -> Result<&'a mut [P], Failure> {
    // SAFETY: the caller's promise.
    let entries = unsafe { results(buffer, others) }?
        .get_mut(..needed)
        .ok_or(Error::BufferTooSmall { input: Input::Output, needed })?;
    entries.fill_with(|| MaybeUninit::new(P::default()));
    // SAFETY: every entry has just been written.
    Ok(unsafe { &mut *(core::ptr::from_mut(entries) as *mut [P]) })
}

/// A range of addresses.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: usize,
    end: usize,
}

impl<P> From<&[P]> for Span {
    fn from(values: &[P]) -> Self {
        Self::of(values.as_ptr(), values.len())
    }
}

impl Span {
    pub const EMPTY: Self = Self { start: 0, end: 0 };

    pub fn of<P>(start: *const P, length: usize) -> Self {
        let start = start.addr();
        Self { start, end: start.saturating_add(length.saturating_mul(size_of::<P>())) }
    }

    #[cfg_attr(small, inline(never))]
    fn overlaps(self, others: &[Self]) -> bool {
        others.iter().any(|other| self.start.max(other.start) < self.end.min(other.end))
    }

    /// Refuses memory that the call will write if it overlaps any of `others`.
    #[inline(always)]
    pub fn apart_from(self, others: &[Self], input: Input) -> Result<(), Failure> {
        if self.overlaps(others) {
            return Err(Failure::Argument(THINPLATE_BUFFERS_OVERLAP, input.name()));
        }
        Ok(())
    }
}

/// A buffer of which a call uses the first `needed` bytes, and which must not overlap `others`.
#[cfg_attr(small, inline(never))]
pub(super) unsafe fn arena<'a>(
    input: Input,
    buffer: (*mut c_void, usize),
    needed: usize,
    others: &[Span],
) -> Result<(Arena<'a>, Span), Failure> {
    // SAFETY: the caller's promise.
    unsafe { arena_inline(input, buffer, needed, others) }
}

/// The same for a caller that keeps only the status.
#[inline(always)]
pub(super) unsafe fn arena_inline<'a>(
    input: Input,
    (start, bytes): (*mut c_void, usize),
    needed: usize,
    others: &[Span],
) -> Result<(Arena<'a>, Span), Failure> {
    // The length comes first, so that a call with no buffer learns the size.
    if bytes < needed {
        return Err(Error::BufferTooSmall { input, needed }.into());
    }
    let start = if needed == 0 { core::ptr::dangling_mut() } else { start.cast::<u8>() };
    check(start, input.name())?;
    let span = Span::of(start, needed);
    span.apart_from(others, input)?;
    // SAFETY: the caller promises `bytes` writable bytes.
    Ok((unsafe { Arena::from_raw(input, start, needed) }, span))
}

/// `count` columns of `rows` values, none of which may lie in the memory that the call writes.
pub(super) unsafe fn table<'a, T: Real>(
    input: Input,
    (columns, count): (*const Column<T>, usize),
    rows: usize,
    written: Span,
) -> Result<Table<'a, T>, Failure> {
    check(columns, input.name())?;
    // SAFETY: the caller promises `count` columns.
    let columns = unsafe { core::slice::from_raw_parts(columns, count) };
    for column in columns.iter().filter(|_| rows > 0) {
        check(column.data.cast::<u8>(), input.name())?;
        if column.stride == 0 {
            return Err(Error::Invalid { input: Input::Strides }.into());
        }
        let (last, limit) =
            ((rows - 1).saturating_mul(column.stride), isize::MAX as usize / size_of::<T>());
        if last >= limit {
            return Err(Error::SizeOverflow { input, limit }.into());
        }
        Span::of(column.data, last + 1).apart_from(&[written], input)?;
    }
    // SAFETY: the caller promises `rows` values in each.
    Ok(unsafe { Table::foreign(rows, columns) })
}

/// A buffer for results, which must not overlap `others`.
pub(super) unsafe fn output<'a, T: Real>(
    (start, length): (*mut T, usize),
    strides: *const thinplate_strides,
    others: &[Span],
) -> Result<Output<'a, T>, Failure> {
    if length > 0 {
        check(start, Input::Output.name())?;
    }
    Span::of(start, length).apart_from(others, Input::Output)?;
    let mut layout = None;
    if !strides.is_null() {
        // SAFETY: the caller's promise.
        let thinplate_strides { row, column, channel } =
            unsafe { read(strides, Input::Strides.name()) }?;
        layout = Some(Strides { row, column, channel });
    }
    // SAFETY: it is aligned unless it is empty, and the caller promises `length` writable values.
    Ok(unsafe { Output::from_raw(start, length, layout) })
}
