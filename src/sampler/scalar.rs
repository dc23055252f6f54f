//! The fast path without vectors: nearest and bilinear for pixels of 1 to 3 bytes, in integers alone.
//!
//! A core with few registers cannot afford passes over arrays, so one loop takes a pixel from its place to its
//! bytes. It runs for as long as the places stay in one [`Straight`] part of the source.
#![allow(unsafe_code)]

use super::each;
use super::filter::{Layout, SUM_BITS, bilinear_565, sums};
use super::lanes::{Lanes, Word};
use super::source::Source;
use super::store::word_565;
use crate::Alpha;
use crate::simd::Scalar;

/// First taps whose pixels are all inside the source, in rows that are evenly spaced in memory.
#[derive(Clone, Copy)]
pub(crate) struct Straight {
    /// Where row 0 would be at that spacing.
    start: *const u8,
    stride: usize,
    /// The columns from 0 on, and the rows from `top` on.
    columns: u32,
    top: i32,
    rows: u32,
}

impl Straight {
    pub const NONE: Self =
        Self { start: core::ptr::null(), stride: 0, columns: 0, top: 0, rows: 0 };

    #[inline(always)]
    pub fn holds(&self, [column, row]: [i32; 2]) -> bool {
        (column as u32) < self.columns && (row.wrapping_sub(self.top) as u32) < self.rows
    }

    /// Becomes the largest part around a row, for a filter of 1 or 2 taps. It ends where a ring does, and the two
    /// rows across that end are a part of their own.
    #[inline(never)]
    pub fn find(&mut self, source: &Source, row: i32, taps: u32) {
        let ([width, height], slot) = (source.window.size, source.slot(row));
        self.rows = 0;
        if row as u32 >= height as u32 + 1 - taps || slot >= source.slots {
            return;
        }
        let (mut top, mut end, mut stride) =
            (row - slot as i32, row + (source.slots + 1 - taps - slot) as i32, source.plane.stride);
        if end == row {
            (top, end, stride) = (row, row + 1, (slot as usize * stride).wrapping_neg());
        }
        let (start, top) = (
            source.plane.row(slot as usize).wrapping_sub((row as usize).wrapping_mul(stride)),
            top.max(0),
        );
        *self = Self {
            start,
            stride,
            columns: width as u32 + 1 - taps,
            top,
            rows: (end.min(height + 1 - taps as i32) - top) as u32,
        };
    }
}

/// A layout and a filter as constants. `BYTES` is 1 for grey, 2 for RGB565 and 3 for RGB; 0 is for single bytes with
/// any step. `TAPS` is 1 or 2.
pub(crate) struct Loop<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize>;

impl<const BYTES: usize, const IS_SWAPPED: bool, const TAPS: usize> Loop<BYTES, IS_SWAPPED, TAPS> {
    const LAYOUT: Layout = Layout {
        size: (BYTES != 2) as usize,
        channels: if BYTES < 2 { 1 } else { 3 },
        step: BYTES,
        alpha: Alpha::None,
        is_swapped: IS_SWAPPED,
    };

    /// The bytes between pixels, given a plane's.
    #[inline(always)]
    pub fn step(own: usize) -> usize {
        if BYTES == 0 { own } else { BYTES }
    }

    /// Writes a pixel, given the source's step, its first tap and offsets whose fractions are those of its place.
    ///
    /// # Safety
    ///
    /// The source must have this layout, and the target room for a pixel. The part must be the source's, for this
    /// filter, and hold the tap.
    #[inline(always)]
    pub unsafe fn write_inside(
        step: usize,
        part: &Straight,
        [column, row]: [i32; 2],
        offsets: [u32; 2],
        target: *mut u8,
    ) {
        // SAFETY: the caller's promise.
        unsafe { Self::put(Self::taps(step, part, [column, row]), offsets, target) };
    }

    #[inline(always)]
    fn taps(step: usize, part: &Straight, [column, row]: [i32; 2]) -> [[*const u8; 2]; 2] {
        let step = Self::step(step);
        let above = part
            .start
            .wrapping_add((row as usize).wrapping_mul(part.stride))
            .wrapping_add((column as usize).wrapping_mul(step));
        let below = above.wrapping_add(part.stride);
        [[above, above.wrapping_add(step)], [below, below.wrapping_add(step)]]
    }

    /// The same for any first tap and its offsets. The part moves to the tap, if one holds it.
    ///
    /// # Safety
    ///
    /// As for [`Self::write_inside`], but the part need not hold the tap.
    #[inline(never)]
    pub unsafe fn write_alone(
        source: &Source,
        part: &mut Straight,
        &[first @ [column, row], [x, y]]: &[[i32; 2]; 2],
        target: *mut u8,
    ) {
        if !part.holds(first) {
            part.find(source, row, TAPS as u32);
        }
        let taps = if part.holds(first) {
            Self::taps(source.step(), part, first)
        } else if TAPS > 1 && source.window.is_read(first) {
            let of = |row: i32| [source.pointer(column, row), source.pointer(column + 1, row)];
            [of(row), of(row + 1)]
        } else {
            [[source.pointer(column, row); 2]; 2]
        };
        // SAFETY: each is a pixel of the plane or the fill, and the rest is the caller's promise.
        unsafe { Self::put(taps, [x as u32, y as u32], target) };
    }

    /// # Safety
    ///
    /// Each pointer must be to a pixel of this layout.
    #[inline(always)]
    unsafe fn put(taps: [[*const u8; 2]; 2], [x, y]: [u32; 2], target: *mut u8) {
        // SAFETY: the caller's promise.
        unsafe {
            if TAPS == 1 {
                return target.copy_from_nonoverlapping(taps[0][0], BYTES.max(1));
            }
            let sample = {
                #[inline(always)]
                |row: &[*const u8; 2], column: usize, channel| {
                    Self::LAYOUT.sample(
                        Scalar,
                        channel,
                        #[inline(always)]
                        |at, size| Scalar.number(&row[column % 2], at, size),
                    )
                }
            };
            // A bilinear sum needs no clamping.
            let offsets = [Word(x as i32), Word(y as i32)];
            if BYTES == 2 {
                let [Word(pair), Word(green)] = bilinear_565(Scalar, offsets, taps, sample, true);
                let levels = [pair as u32 >> 27, green as u32 >> 16, pair as u32 >> 11 & 31, 0];
                return target.cast::<u16>().write_unaligned(word_565(Self::LAYOUT, levels) as u16);
            }
            let sums = sums::<_, _, true>(
                Scalar,
                (Self::LAYOUT, 2),
                offsets,
                #[inline(always)]
                |tap| taps[tap % 2],
                sample,
            );
            each::<true>(
                Self::LAYOUT.channels,
                #[inline(always)]
                |channel| {
                    target
                        .add(channel)
                        .write(((sums[channel] + Word(1 << (SUM_BITS - 1))) >> SUM_BITS).0 as u8);
                },
            );
        }
    }
}
