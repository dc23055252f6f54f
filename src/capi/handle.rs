//! Opaque objects that live in the caller's buffers.

use core::ffi::CStr;

use super::pointers::{Span, check};
use super::status::{Failure, thinplate_status};
use crate::Error;
use crate::memory::{Arena, Plain};

/// The bytes at the start of a spline's storage, and of a cursor's workspace, that hold its handle.
pub(super) const HANDLE_BYTES: usize = 384;

/// An opaque C type, and what a pointer to one really points to.
pub(super) trait Opaque: Sized {
    type Value;
    /// Differs between kinds and between precisions.
    const KIND: usize;
    const NAME: &'static CStr;
    /// The bytes set aside for it.
    const BYTES: usize;
}

#[repr(C)]
pub(super) struct Handle<V> {
    /// Depends on the kind and on the address, so a handle that was moved or overwritten is refused.
    seal: usize,
    /// Depends on the content, so that what was made from an earlier handle here is refused.
    pub stamp: usize,
    pub lineage: Lineage,
    pub value: V,
}

/// What a handle rests on: a cursor on a plan, and a plan on a spline.
#[derive(Clone, Copy)]
pub(super) struct Lineage {
    /// The buffers that it and those live in.
    pub spans: [Span; 3],
    /// Where their stamps are, and what they were.
    parents: [Option<(*const usize, usize)>; 2],
}

impl Lineage {
    pub const NONE: Self = Self { spans: [Span::EMPTY; 3], parents: [None; 2] };

    pub fn with(self, span: Span) -> Self {
        Self { spans: [span, self.spans[0], self.spans[1]], ..self }
    }
}

impl<V> Handle<V> {
    /// The lineage of a handle that is made from this one, in `span`.
    pub fn child(&self, span: Span) -> Lineage {
        let parents = [Some((&raw const self.stamp, self.stamp)), self.lineage.parents[0]];
        Lineage { parents, ..self.lineage.with(span) }
    }
}

fn seal<O: Opaque>(pointer: *const O) -> usize {
    pointer.addr() ^ 0x7470_6c00 ^ O::KIND
}

/// Mixes numbers into a stamp.
#[inline(never)]
pub(super) fn digest<P: Plain>(stamp: usize, numbers: &[P]) -> usize {
    // SAFETY: a plain type has no padding.
    let bytes =
        unsafe { core::slice::from_raw_parts(numbers.as_ptr().cast::<u8>(), size_of_val(numbers)) };
    bytes.iter().fold(stamp, |stamp, &byte| (stamp ^ usize::from(byte)).wrapping_mul(0x0100_0193))
}

/// Room for a handle.
pub(super) struct Slot<O>(*mut O);

impl<O: Opaque> Slot<O> {
    #[inline(always)]
    pub fn take(arena: &mut Arena) -> Result<Self, Error> {
        const { assert!(size_of::<Handle<O::Value>>() + align_of::<Handle<O::Value>>() <= O::BYTES) };
        let start = arena.skip(O::BYTES)?;
        Ok(Self(
            start.wrapping_add(start.addr().wrapping_neg() % align_of::<Handle<O::Value>>()).cast(),
        ))
    }

    /// Ends any handle that is here, and those made from it.
    ///
    /// # Safety
    ///
    /// As for [`Self::fill`].
    pub unsafe fn clear(&self) {
        // SAFETY: `take` set aside and aligned the seal and the stamp.
        unsafe { self.0.cast::<[usize; 2]>().write([0; 2]) };
    }

    /// # Safety
    ///
    /// The arena's buffer must still be writable.
    #[inline(always)]
    pub unsafe fn fill(self, lineage: Lineage, stamp: usize, value: O::Value) -> *mut O {
        // SAFETY: `take` set aside enough bytes and aligned the pointer.
        unsafe {
            let handle = self.0.cast::<Handle<O::Value>>();
            // Field by field, so that the value is not first copied on the stack.
            (&raw mut (*handle).value).write(value);
            ((*handle).seal, (*handle).stamp, (*handle).lineage) = (seal(self.0), stamp, lineage);
        }
        self.0
    }
}

/// The handle behind a pointer.
///
/// # Safety
///
/// A pointer that is neither null nor misaligned must point to a readable word, and the
/// buffers that a handle rests on must still be allocated.
pub(super) unsafe fn open<O: Opaque>(pointer: *const O) -> Result<*mut Handle<O::Value>, Failure> {
    // SAFETY: the caller's promise.
    unsafe { open_inline(pointer) }
}

/// The same for a caller that keeps only the status, so that no [`Failure`] is built.
///
/// # Safety
///
/// As for [`open`].
#[inline(always)]
pub(super) unsafe fn open_inline<O: Opaque>(
    pointer: *const O,
) -> Result<*mut Handle<O::Value>, Failure> {
    // SAFETY: the caller's promise.
    unsafe {
        let handle = open_root(pointer)?;
        let mut parents = (*handle).lineage.parents.iter().flatten();
        if parents.all(|&(stamp, expected)| stamp.read() == expected) {
            Ok(handle)
        } else {
            Err(stale::<O>())
        }
    }
}

/// The same for a handle that rests on no other.
///
/// # Safety
///
/// As for [`open`].
#[inline(always)]
pub(super) unsafe fn open_root<O: Opaque>(
    pointer: *const O,
) -> Result<*mut Handle<O::Value>, Failure> {
    check(pointer.cast::<u8>(), O::NAME)?;
    let handle = pointer.cast::<Handle<O::Value>>();
    // SAFETY: the seal is the first word, and only a handle has it.
    let is_live = handle.is_aligned() && unsafe { handle.cast::<usize>().read() } == seal(pointer);
    if is_live { Ok(handle.cast_mut()) } else { Err(stale::<O>()) }
}

#[inline(always)]
fn stale<O: Opaque>() -> Failure {
    Failure::Argument(thinplate_status::THINPLATE_INVALID_HANDLE, O::NAME)
}
