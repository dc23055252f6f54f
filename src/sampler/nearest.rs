//! Copying the nearest pixels, whose bytes are kept as they are.
#![allow(unsafe_code)]

use super::locate::{INSIDE, OUTSIDE, each_of_kinds};
use super::{RUN, Run, Sampler, Scratch};
use crate::settings::HAS_VECTORS;
use crate::simd::prefetch_at;

impl Sampler<'_> {
    /// # Safety
    ///
    /// The run's pixels must be writable from `target` on, with its step.
    #[inline(never)]
    pub(super) unsafe fn copy(&self, run: &Run, scratch: &mut Scratch, target: (*mut u8, usize)) {
        let found = self.locate(run, scratch);
        // SAFETY: the caller's promise, and each is given the bytes of a pixel or 0.
        unsafe {
            match self.layout.pixel_bytes() {
                1 => self.copy_as::<1, 1>(run, found, scratch, target),
                2 => self.copy_as::<2, 2>(run, found, scratch, target),
                3 if HAS_VECTORS => self.copy_as::<3, 4>(run, found, scratch, target),
                4 if HAS_VECTORS => self.copy_as::<4, 4>(run, found, scratch, target),
                6 if HAS_VECTORS => self.copy_as::<6, 8>(run, found, scratch, target),
                8 if HAS_VECTORS => self.copy_as::<8, 8>(run, found, scratch, target),
                12 if HAS_VECTORS => self.copy_as::<12, 16>(run, found, scratch, target),
                16 if HAS_VECTORS => self.copy_as::<16, 16>(run, found, scratch, target),
                _ => self.copy_as::<0, 0>(run, found, scratch, target),
            }
        }
    }

    /// Pixels are moved as `MOVED` bytes, of which the next pixel overwrites the spare ones. With `BYTES` 0, the
    /// size is not a constant.
    ///
    /// # Safety
    ///
    /// As for [`Self::copy`]. `found` is what [`Self::locate`] returned.
    #[inline(never)]
    unsafe fn copy_as<const BYTES: usize, const MOVED: usize>(
        &self,
        run: &Run,
        found: u32,
        Scratch { addresses, kinds, .. }: &Scratch,
        (target, step): (*mut u8, usize),
    ) {
        let (count, start) = (run.count.min(RUN), self.plane.start.cast_const());
        // The next output rows will most likely read the source rows below.
        let below = start.wrapping_add(self.plane.stride.wrapping_mul(2));
        let [bytes, moved] =
            if BYTES == 0 { [self.layout.pixel_bytes(); 2] } else { [BYTES, MOVED] };
        // Only planes of single bytes have gaps between their pixels.
        let step = if BYTES > 1 { BYTES } else { step };
        let put = {
            #[inline(always)]
            |pixel: usize, from: *const u8, bytes: usize| {
                // SAFETY: `from` is the fill or a pixel of the plane, and the limits allow for loading `MOVED` bytes of
                // one that is inside. The rest is the caller's promise.
                unsafe { target.add(pixel * step).copy_from_nonoverlapping(from, bytes) }
            }
        };
        if found & INSIDE != 0
            && let Some((&last, addresses)) = addresses.0[..count].split_last()
        {
            let (groups, rest) =
                if HAS_VECTORS { addresses.as_chunks::<8>() } else { (&[][..], addresses) };
            for (index, group) in groups.iter().enumerate() {
                prefetch_at(below.wrapping_add(group[0] as usize));
                if MOVED > 8 {
                    prefetch_at(below.wrapping_add(group[4] as usize));
                }
                for (pixel, &address) in (8 * index..).zip(group) {
                    put(pixel, start.wrapping_add(address as usize), moved);
                }
            }
            for (pixel, &address) in (8 * groups.len()..).zip(rest) {
                put(pixel, start.wrapping_add(address as usize), moved);
            }
            put(count - 1, start.wrapping_add(last as usize), bytes);
        }
        if found != INSIDE {
            let fill = self.fill;
            for (pixel, &kind) in kinds.0[..count].iter().enumerate() {
                if kind == OUTSIDE {
                    put(pixel, fill.as_ptr().cast(), bytes);
                }
            }
            each_of_kinds(found & !(INSIDE | OUTSIDE), &kinds.0[..count], |pixel| {
                put(pixel, self.nearest(run, pixel), bytes)
            });
        }
    }

    /// Where the nearest pixel is, or else the fill.
    #[inline(never)]
    fn nearest(&self, run: &Run, pixel: usize) -> *const u8 {
        let at = |axis: usize| {
            self.window.pixel(
                axis,
                self.window.first(&run.axes[axis], run.axes[axis].words.0[pixel % RUN]),
            )
        };
        self.pointer(at(0), at(1))
    }
}
