//! Carving typed slices from a buffer of any alignment and content.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::ptr::NonNull;

use crate::{Error, Input};

/// Every slice starts on a cache line.
const ALIGNMENT: usize = 64;

/// A type that can be carved.
///
/// # Safety
///
/// All-zero bytes must be a value, there must be no padding, and the alignment must divide 64.
pub unsafe trait Plain: Copy {}

// SAFETY: a primitive number.
unsafe impl Plain for f32 {}
// SAFETY: a primitive number.
unsafe impl Plain for f64 {}
// SAFETY: a primitive number.
unsafe impl Plain for u8 {}
// SAFETY: a primitive number.
unsafe impl Plain for u16 {}
// SAFETY: a primitive number.
unsafe impl Plain for u32 {}
// SAFETY: a primitive number.
unsafe impl Plain for u64 {}

/// Bytes as numbers, if they are aligned for them.
pub(crate) fn reinterpret<T: crate::Real>(bytes: &[u8]) -> Option<&[T]> {
    let start = bytes.as_ptr().cast::<T>();
    // SAFETY: any bytes are a float, and these are aligned and within the slice.
    start
        .is_aligned()
        .then(|| unsafe { core::slice::from_raw_parts(start, bytes.len() / size_of::<T>()) })
}

/// The bytes that a series of [`Arena::take`] calls needs at any alignment.
#[derive(Clone, Copy)]
pub(crate) struct Size(usize);

impl Size {
    pub const EMPTY: Self = Self(0);

    /// Adds one slice. Counts saturate, so an overflow anywhere surfaces in [`Self::bytes`].
    #[cfg_attr(small, inline(never))]
    pub const fn and<T: Plain>(self, count: usize) -> Self {
        let bytes = count.saturating_mul(size_of::<T>());
        Self(self.0.saturating_add(bytes).saturating_add(ALIGNMENT))
    }

    pub const fn saturated(self) -> usize {
        self.0
    }

    pub const fn bytes(self, input: Input) -> Result<usize, Error> {
        let limit = isize::MAX as usize;
        if self.0 > limit { Err(Error::SizeOverflow { input, limit }) } else { Ok(self.0) }
    }
}

/// The unused rest of a buffer.
pub(crate) struct Arena<'a> {
    next: *mut u8,
    left: usize,
    input: Input,
    buffer: PhantomData<&'a mut [u8]>,
}

// SAFETY: it is an exclusive borrow of bytes.
unsafe impl Send for Arena<'_> {}

impl<'a> Arena<'a> {
    pub fn new(input: Input, buffer: &'a mut [u8]) -> Self {
        // SAFETY: the slice is borrowed for 'a, and only initialised bytes are written to it.
        unsafe { Self::from_raw(input, buffer.as_mut_ptr(), buffer.len()) }
    }

    #[cfg(feature = "alloc")]
    pub fn uninit(input: Input, buffer: &'a mut [core::mem::MaybeUninit<u8>]) -> Self {
        // SAFETY: the slice is borrowed for 'a.
        unsafe { Self::from_raw(input, buffer.as_mut_ptr().cast(), buffer.len()) }
    }

    /// # Safety
    ///
    /// `bytes` bytes at `start` must be writable, and used by nothing else, for `'a`.
    pub unsafe fn from_raw(input: Input, start: *mut u8, bytes: usize) -> Self {
        Self { next: start, left: bytes, input, buffer: PhantomData }
    }

    pub fn left(&self) -> usize {
        self.left
    }

    /// Refuses a short buffer even if its alignment would happen to let it serve.
    #[inline]
    pub fn require(&self, needed: usize) -> Result<(), Error> {
        if self.left < needed {
            return Err(Error::BufferTooSmall { input: self.input, needed });
        }
        Ok(())
    }

    /// Moves past some bytes, and returns where they start.
    #[inline]
    pub fn skip(&mut self, bytes: usize) -> Result<*mut u8, Error> {
        self.require(bytes)?;
        let start = self.next;
        (self.next, self.left) = (start.wrapping_add(bytes), self.left - bytes);
        Ok(start)
    }

    /// The next bytes, as an arena of their own.
    pub fn split(&mut self, bytes: usize) -> Result<Self, Error> {
        Ok(Self { next: self.skip(bytes)?, left: bytes, input: self.input, buffer: PhantomData })
    }

    /// The rest, for a while. What is taken from it is free again afterwards.
    pub fn reborrow(&mut self) -> Arena<'_> {
        Arena { ..*self }
    }

    /// The next `count` values, set to zero.
    #[inline(always)]
    pub fn take<T: Plain>(&mut self, count: usize) -> Result<&'a mut [T], Error> {
        let needed = count.saturating_mul(size_of::<T>());
        let start =
            self.zeroed(needed).ok_or(Error::BufferTooSmall { input: self.input, needed })?;
        // SAFETY: the bytes are the buffer's and are not handed out again, and they are aligned and
        // zeroed.
        Ok(unsafe { core::slice::from_raw_parts_mut(start.as_ptr().cast(), count) })
    }

    /// The part of [`Self::take`] that is the same for every type.
    #[inline(never)]
    fn zeroed(&mut self, bytes: usize) -> Option<NonNull<u8>> {
        self.skip(self.next.addr().wrapping_neg() % ALIGNMENT).ok()?;
        let start = self.skip(bytes).ok()?;
        // SAFETY: `skip` found them inside the buffer.
        unsafe { start.write_bytes(0, bytes) };
        NonNull::new(start)
    }
}
