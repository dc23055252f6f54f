//! Rows of values that may be in a workspace or in the caller's output.
#![allow(unsafe_code)]

use core::marker::PhantomData;
use core::mem::MaybeUninit;

use crate::simd::TILE_ROWS;

/// A row that can only be written, so it need not be initialised.
pub(crate) struct Blank<'a, T> {
    values: &'a mut [MaybeUninit<T>],
    /// Whether it is likely to be in the cache, as a workspace is and a large output is not.
    pub is_cached: bool,
}

impl<'a, T: Copy> From<&'a mut [T]> for Blank<'a, T> {
    #[inline(always)]
    fn from(values: &'a mut [T]) -> Self {
        // SAFETY: the slice is borrowed for 'a, and only values are ever written to it.
        unsafe { Self::from_raw(values.as_mut_ptr(), values.len(), true) }
    }
}

impl<T: Copy> Blank<'_, T> {
    /// # Safety
    ///
    /// `length` values at `start` must be writable, and used by nothing else, while it lives.
    #[inline(always)]
    pub(super) unsafe fn from_raw(start: *mut T, length: usize, is_cached: bool) -> Self {
        // SAFETY: the caller's promise.
        Self { values: unsafe { core::slice::from_raw_parts_mut(start.cast(), length) }, is_cached }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// The values by which its start is past a multiple of some values.
    #[inline(always)]
    pub fn misalignment(&self, values: usize) -> usize {
        self.values.as_ptr().addr() / size_of::<T>() % values
    }

    /// Hints that the memory some bytes past an index will soon be written.
    #[inline(always)]
    pub fn prefetch(&self, index: usize, bytes: usize) {
        crate::simd::prefetch(self.values, index * size_of::<T>() + bytes);
    }

    /// Writes values from an index on. They must fit.
    #[inline(always)]
    pub fn write(&mut self, index: usize, values: &[T]) {
        let target = &mut self.values[index..][..values.len()];
        // SAFETY: the target is as long as the values, and is borrowed exclusively.
        unsafe {
            target.as_mut_ptr().cast::<T>().copy_from_nonoverlapping(values.as_ptr(), values.len())
        };
    }

    /// Writes a piece of `N` values for each of `pieces`, for as long as they fit. Returns the rest of the row.
    #[inline(always)]
    pub fn write_each<const N: usize>(self, pieces: impl Iterator<Item = [T; N]>) -> Self {
        let mut written = 0;
        for (target, piece) in self.values.as_chunks_mut::<N>().0.iter_mut().zip(pieces) {
            (*target, written) = (piece.map(MaybeUninit::new), written + N);
        }
        Self { values: self.values.get_mut(written..).unwrap_or_default(), ..self }
    }
}

/// A few rows of every channel, all of one length.
pub(crate) struct Tile<'a, T> {
    // A pointer, not a slice: a C caller's threads may own the memory between the rows.
    start: *mut T,
    length: usize,
    channels: usize,
    /// From a channel to the next.
    pitch: usize,
    /// Where each row of the first channel starts.
    rows: [usize; TILE_ROWS],
    buffer: PhantomData<&'a mut [T]>,
}

impl<'a, T> Tile<'a, T> {
    /// # Safety
    ///
    /// Each row of each channel must be initialised and writable, and used by nothing else, for `'a`.
    #[inline(always)]
    pub(super) unsafe fn from_raw(
        start: *mut T,
        [length, channels]: [usize; 2],
        pitch: usize,
        rows: [usize; TILE_ROWS],
    ) -> Self {
        Self { start, length, channels, pitch, rows, buffer: PhantomData }
    }

    /// The rows from `first_slot` on of a ring, in which each channel has `slots` rows of `length` values.
    #[inline(always)]
    pub fn of_ring(ring: &'a mut [T], length: usize, slots: usize, first_slot: usize) -> Self {
        let pitch = length * slots;
        let channels = ring.len().checked_div(pitch).unwrap_or(0);
        let mut rows = [0; TILE_ROWS];
        for (row, slot) in rows.iter_mut().zip(first_slot..) {
            *row = slot.checked_rem(slots).unwrap_or(0) * length;
        }
        Self { start: ring.as_mut_ptr(), length, channels, pitch, rows, buffer: PhantomData }
    }

    #[inline(always)]
    pub fn length(&self) -> usize {
        self.length
    }

    /// It is empty if there is no such channel.
    #[inline(always)]
    pub fn row(&mut self, channel: usize, row: usize) -> &mut [T] {
        if channel >= self.channels {
            return &mut [];
        }
        let offset = channel * self.pitch + self.rows[row % TILE_ROWS];
        // SAFETY: both constructors put every row of every channel inside the borrow.
        unsafe { core::slice::from_raw_parts_mut(self.start.add(offset), self.length) }
    }
}
