//! The fast path without vectors: nearest and bilinear for pixels of 1 to 3 bytes, in integers alone.
//!
//! A core with few registers cannot afford passes over arrays, so one loop takes a pixel from its place to its
//! bytes. The places come from a closure, which reads a run or steps along a cell of a lookup table.
#![allow(unsafe_code)]

use super::filter::{Layout, SUM_BITS, sums};
use super::lanes::{Lanes, Word};
use super::source::{Source, Target};
use super::store::word_565;
use crate::Alpha;
use crate::simd::Scalar;

/// The column and the row of a pixel's first tap, and offsets whose fractions are those of its place.
pub(crate) type Place = ([i32; 2], [u32; 2]);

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

    /// Writes some pixels, which are at least one.
    ///
    /// # Safety
    ///
    /// The source must have this layout, and the target room for the pixels. Each first tap must be within `firsts`,
    /// which has the least and the greatest for each axis.
    #[inline(always)]
    pub unsafe fn write(
        source: &Source,
        firsts: [[i32; 2]; 2],
        mut next: impl FnMut() -> Place,
        count: usize,
        (mut target, step): Target,
    ) {
        let (own_step, step) = if BYTES == 0 { (source.plane.step, step) } else { (BYTES, BYTES) };
        let end = target.wrapping_add(count * step);
        let Some((start, stride)) = Self::straight(source, firsts) else {
            while target != end {
                let ([column, row], [x, y]) = next();
                // SAFETY: the caller's promise.
                unsafe { Self::write_alone(source, [column, row], [x, y], target) };
                target = target.wrapping_add(step);
            }
            return;
        };
        loop {
            let ([column, row], offsets) = next();
            let above = start
                .wrapping_add((row as usize).wrapping_mul(stride))
                .wrapping_add((column as usize).wrapping_mul(own_step));
            let below = above.wrapping_add(stride);
            // SAFETY: `straight` found all these taps in the plane, and the rest is the caller's promise.
            unsafe {
                Self::put(
                    [[above, above.wrapping_add(own_step)], [below, below.wrapping_add(own_step)]],
                    offsets,
                    target,
                )
            };
            target = target.wrapping_add(step);
            if target == end {
                return;
            }
        }
    }

    /// If all taps are inside the source and their rows are evenly spaced in memory: where row 0 would then be, and
    /// the stride. Two rows always are, even across the end of a ring.
    #[inline(always)]
    fn straight(
        source: &Source,
        [[left, right], [top, bottom]]: [[i32; 2]; 2],
    ) -> Option<(*const u8, usize)> {
        let ([width, height], last) = (source.window.size, TAPS as i32 - 1);
        if left | top < 0 || right + last >= width || bottom + last >= height {
            return None;
        }
        let (first, span, mut stride) =
            (source.slot(top), (bottom + last - top) as u32, source.plane.stride);
        if first >= source.slots.saturating_sub(span) {
            if span != 1 || first != source.slots - 1 {
                return None;
            }
            stride = (first as usize * stride).wrapping_neg();
        }
        Some((
            source.plane.row(first as usize).wrapping_sub((top as usize).wrapping_mul(stride)),
            stride,
        ))
    }

    /// # Safety
    ///
    /// As for [`Self::write`].
    #[inline(never)]
    unsafe fn write_alone(
        source: &Source,
        [column, row]: [i32; 2],
        offsets: [u32; 2],
        target: *mut u8,
    ) {
        let taps = if TAPS == 1 {
            [[source.pointer(column, row); 2]; 2]
        } else {
            source.square(column, row)
        };
        // SAFETY: each is a pixel of the plane or the fill, and the rest is the caller's promise.
        unsafe { Self::put(taps, offsets, target) };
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
            let [first, second, third, _] = sums::<_, _, true>(
                Scalar,
                (Self::LAYOUT, 2),
                [Word(x as i32), Word(y as i32)],
                #[inline(always)]
                |tap| taps[tap % 2],
                #[inline(always)]
                |row, column, channel| {
                    Self::LAYOUT.sample(
                        Scalar,
                        channel,
                        #[inline(always)]
                        |at, size| Scalar.number(&row[column % 2], at, size),
                    )
                },
            );
            // A bilinear sum needs no clamping.
            let level = {
                #[inline(always)]
                |sum: Word| (sum + Word(1 << (SUM_BITS - 1))).0 as u32 >> SUM_BITS
            };
            match BYTES {
                2 => target.cast::<u16>().write_unaligned(word_565(
                    Self::LAYOUT,
                    [level(first), level(second), level(third), 0],
                ) as u16),
                3 => target.cast::<[u8; 3]>().write([
                    level(first) as u8,
                    level(second) as u8,
                    level(third) as u8,
                ]),
                _ => target.write(level(first) as u8),
            }
        }
    }
}

impl Source<'_> {
    /// The four taps from a column and a row on.
    #[inline(never)]
    fn square(&self, column: i32, row: i32) -> [[*const u8; 2]; 2] {
        let [width, height] = self.window.size;
        if (column as u32) < width as u32 - 1 && (row as u32) < height as u32 - 1 {
            let of = {
                #[inline(always)]
                |row: i32| {
                    let left = self
                        .plane
                        .row(self.slot(row).min(self.slots - 1) as usize)
                        .wrapping_add(column as usize * self.plane.step);
                    [left.cast_const(), left.wrapping_add(self.plane.step)]
                }
            };
            return [of(row), of(row + 1)];
        }
        let mut taps = [[core::ptr::null(); 2]; 2];
        for (tap, index) in taps.as_flattened_mut().iter_mut().zip(0..) {
            *tap = self.pointer(column + (index & 1), row + (index >> 1));
        }
        taps
    }
}
