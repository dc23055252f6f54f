//! Copying the nearest pixels, whose bytes are kept as they are.
#![allow(unsafe_code)]

use super::locate::{INSIDE, Located, OUTSIDE, each_of_kinds};
use crate::sampler::{RUN, Run, Sampler, Target};
use crate::simd::prefetch_at;

/// # Safety
///
/// The run's pixels must be writable from `target` on, with its step. `located` must be the run's.
#[inline(never)]
pub(super) unsafe fn copy(sampler: &Sampler, run: &Run, located: (u32, &Located), target: Target) {
    // SAFETY: the caller's promise, and each is given the bytes of a pixel.
    unsafe {
        match sampler.layout.pixel_bytes() {
            1 => copy_as::<1, 1>(sampler, run, located, target),
            2 => copy_as::<2, 2>(sampler, run, located, target),
            3 => copy_as::<3, 4>(sampler, run, located, target),
            4 => copy_as::<4, 4>(sampler, run, located, target),
            6 => copy_as::<6, 8>(sampler, run, located, target),
            8 => copy_as::<8, 8>(sampler, run, located, target),
            12 => copy_as::<12, 16>(sampler, run, located, target),
            _ => copy_as::<16, 16>(sampler, run, located, target),
        }
    }
}

/// Pixels are moved as `MOVED` bytes, of which the next pixel overwrites the spare ones.
///
/// # Safety
///
/// As for [`copy`].
#[inline(never)]
unsafe fn copy_as<const BYTES: usize, const MOVED: usize>(
    sampler: &Sampler,
    run: &Run,
    (found, Located { addresses, kinds }): (u32, &Located),
    (target, step): Target,
) {
    let (count, start) = (run.count.min(RUN), sampler.source.plane.start.cast_const());
    // The next output rows will most likely read the source rows below.
    let below = start.wrapping_add(sampler.source.plane.stride.wrapping_mul(2));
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
        let (groups, rest) = addresses.as_chunks::<8>();
        for (index, group) in groups.iter().enumerate() {
            prefetch_at(below.wrapping_add(group[0] as usize));
            if MOVED > 8 {
                prefetch_at(below.wrapping_add(group[4] as usize));
            }
            for (pixel, &address) in (8 * index..).zip(group) {
                put(pixel, start.wrapping_add(address as usize), MOVED);
            }
        }
        for (pixel, &address) in (8 * groups.len()..).zip(rest) {
            put(pixel, start.wrapping_add(address as usize), MOVED);
        }
        put(count - 1, start.wrapping_add(last as usize), BYTES);
    }
    if found != INSIDE {
        let fill = sampler.source.fill;
        for (pixel, &kind) in kinds.0[..count].iter().enumerate() {
            if kind == OUTSIDE {
                put(pixel, fill.as_ptr().cast(), BYTES);
            }
        }
        each_of_kinds(found & !(INSIDE | OUTSIDE), &kinds.0[..count], |pixel| {
            put(pixel, sampler.nearest(run, pixel), BYTES)
        });
    }
}
