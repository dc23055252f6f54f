//! The filters without vectors, written to need no index checks and no unrolling when built for
//! size. The shortest filter makes most of the values, and has its own loops.

use super::{Filter, Finish};
use crate::Real;

/// See [`super::between_rows`].
#[inline(never)]
pub(super) fn down<T: Real>(filter: Filter<T>, ring: &[T], oldest: usize, target: &mut [T]) {
    let (reach, length) = (filter.reach, target.len());
    let row = |age: usize| &ring[super::wrapped(oldest + age, 2 * reach) * length..][..length];
    let pairs = |tap: usize| row(reach - 1 - tap).iter().zip(row(reach + tap));
    if let [near, far] = filter.taps[..reach] {
        for ((target, (&a, &d)), (&b, &c)) in target.iter_mut().zip(pairs(1)).zip(pairs(0)) {
            *target = (b + c) * near + far * (a + d);
        }
        return;
    }
    target.fill(T::zero());
    // The smallest taps come first, as with vectors.
    for (tap, &weight) in filter.taps[..reach].iter().enumerate().rev() {
        for (target, (&before, &after)) in target.iter_mut().zip(pairs(tap)) {
            *target += (before + after) * weight;
        }
    }
}

/// See [`super::along_row`]. The target's length is even.
#[inline(never)]
pub(super) fn across<T: Real>(
    filter: Filter<T>,
    source: &[T],
    Finish { gain, offset }: Finish<T>,
    target: &mut [T],
) {
    let (reach, target) = (filter.reach, target.as_chunks_mut::<2>().0);
    if let [near, far] = filter.taps[..reach]
        && let [mut a, mut b, mut c, ref rest @ ..] = *source
    {
        // The window slides through registers, and after four steps is back in the same ones.
        let mut step = {
            #[inline(always)]
            |d: T| {
                let pair = [b * gain + offset, ((b + c) * near + far * (a + d)) * gain + offset];
                (a, b, c) = (b, c, d);
                pair
            }
        };
        let (blocks, last) = target.as_chunks_mut();
        for (block, next) in blocks.iter_mut().zip(rest.as_chunks::<4>().0) {
            *block = [step(next[0]), step(next[1]), step(next[2]), step(next[3])];
        }
        for (pair, &next) in last.iter_mut().zip(&rest[4 * blocks.len()..]) {
            *pair = step(next);
        }
        return;
    }
    target.fill([T::zero(); 2]);
    for (tap, &weight) in filter.taps[..reach].iter().enumerate().rev() {
        let pairs = source[reach - 1 - tap..].iter().zip(&source[reach + tap..]);
        for ([_, between], (&before, &after)) in target.iter_mut().zip(pairs) {
            *between += (before + after) * weight;
        }
    }
    for (pair, &kept) in target.iter_mut().zip(&source[reach - 1..]) {
        *pair = [kept * gain + offset, pair[1] * gain + offset];
    }
}
