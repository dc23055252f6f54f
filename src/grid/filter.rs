//! The midpoint filter, down columns and along rows: the cost that every output value pays.

use super::rule::MAX_REACH;
use crate::Real;
use crate::simd::{Arithmetic, Isa, MAX_LANES, Vector, lanes, prefetch};

/// Bytes by which fetching the output runs ahead of writing it. A large output is not in the cache,
/// and the stores alone would wait for one line at a time.
const AHEAD: usize = 16384;

/// The map from a level's values to what is stored: `gain · value + offset`.
#[derive(Clone, Copy)]
pub(super) struct Finish<T> {
    pub gain: T,
    pub offset: T,
}

/// A stage's taps, of which the first `reach` count.
#[derive(Clone, Copy)]
pub(super) struct Filter<'a, T> {
    pub taps: &'a [T; MAX_REACH],
    pub reach: usize,
}

/// Calls a function with the reach as a constant, so that the taps stay in registers. To keep its
/// code small, the scalar back end has that for the shortest filter only, and passes 0 for the rest.
macro_rules! with_reach {
    ($filter:expr, $function:ident($($argument:expr),*)) => {
        match $filter.reach {
            2 => $function::<_, _, 2>($($argument),*),
            _ if lanes::<I, T>() == 1 => $function::<_, _, 0>($($argument),*),
            3 => $function::<_, _, 3>($($argument),*),
            4 => $function::<_, _, 4>($($argument),*),
            5 => $function::<_, _, 5>($($argument),*),
            6 => $function::<_, _, 6>($($argument),*),
            7 => $function::<_, _, 7>($($argument),*),
            _ => $function::<_, _, MAX_REACH>($($argument),*),
        }
    };
}

/// Writes the row midway between the two middle ones of a ring of 2·reach rows as long as `target`.
pub(super) fn between_rows<I: Isa, T: Real>(
    isa: I,
    filter: Filter<T>,
    ring: &[T],
    oldest: usize,
    target: &mut [T],
) {
    with_reach!(filter, down(isa, filter, ring, oldest, target));
}

/// Writes the values of `source` from index `reach − 1` on, with the midpoints between them.
pub(super) fn along_row<I: Isa, T: Real>(
    isa: I,
    filter: Filter<T>,
    source: &[T],
    finish: Finish<T>,
    target: &mut [T],
) {
    let run = |source: &[T], target: &mut [T]| {
        with_reach!(filter, across(isa, filter, source, finish, target))
    };
    let pair = 2 * lanes::<I, T>();
    let (whole, rest) = target.split_at_mut(target.len() / pair * pair);
    run(source, whole);
    if !rest.is_empty() {
        let mut last = [T::zero(); MAX_LANES / 2];
        run(&source[whole.len() / 2..], &mut last[..pair]);
        rest.copy_from_slice(&last[..rest.len()]);
    }
}

/// Writes a row that needs no midpoints.
pub(super) fn copy_row<I: Isa, T: Real>(isa: I, source: &[T], finish: Finish<T>, target: &mut [T]) {
    isa.run(
        #[inline(always)]
        || {
            for (target, &value) in target.iter_mut().zip(source) {
                *target = finish.gain * value + finish.offset;
            }
        },
    );
}

impl<T: Real> Filter<'_, T> {
    /// The reach, which is `REACH` unless that is 0.
    #[inline(always)]
    fn reach<const REACH: usize>(self) -> usize {
        if REACH == 0 { self.reach.clamp(1, MAX_REACH) } else { REACH }
    }

    /// Σ tap·`pair(tap)`. The smallest taps come first, which keeps the rounding small.
    #[inline(always)]
    fn midpoint<I: Isa, const REACH: usize>(
        self,
        isa: I,
        pair: impl Fn(usize) -> I::Vector<T>,
    ) -> I::Vector<T> {
        let last = self.reach::<REACH>() - 1;
        let mut sum = isa.splat(self.taps[last]) * pair(last);
        for tap in (0..last).rev() {
            sum = pair(tap).mul_add(isa.splat(self.taps[tap]), sum);
        }
        sum
    }
}

#[inline(never)]
fn down<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    filter: Filter<T>,
    ring: &[T],
    oldest: usize,
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            // A copy of the taps cannot alias the target, so they are loaded once.
            let filter = Filter { taps: &{ *filter.taps }, ..filter };
            let (reach, lanes, length) = (filter.reach::<REACH>(), lanes::<I, T>(), target.len());
            let mut rows = [&ring[..length]; 2 * MAX_REACH];
            for (age, row) in rows[..2 * reach].iter_mut().enumerate() {
                let slot =
                    if oldest + age < 2 * reach { oldest + age } else { oldest + age - 2 * reach };
                *row = &ring[slot * length..][..length];
            }
            if lanes == 1 && REACH == 2 {
                // The same sum. Written so, it needs no index checks when compiled for size.
                let ([near, far, ..], [a, b, c, d, ..]) = (*filter.taps, rows);
                for ((target, (&a, &d)), (&b, &c)) in
                    target.iter_mut().zip(a.iter().zip(d)).zip(b.iter().zip(c))
                {
                    *target = (b + c) * near + far * (a + d);
                }
                return;
            }
            let width = if lanes == 1 { 1 } else { 2 * lanes };
            for (block, target) in target.chunks_exact_mut(width).enumerate() {
                let columns = block * width..(block + 1) * width;
                for part in 0..width / lanes {
                    let load = {
                        #[inline(always)]
                        |row: usize| isa.load(&rows[row][columns.clone()][part * lanes..])
                    };
                    let sum = filter.midpoint::<I, REACH>(
                        isa,
                        #[inline(always)]
                        |tap| load(reach - 1 - tap) + load(reach + tap),
                    );
                    sum.store(&mut target[part * lanes..]);
                }
            }
        },
    );
}

#[inline(never)]
fn across<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    filter: Filter<T>,
    source: &[T],
    finish: Finish<T>,
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let filter = Filter { taps: &{ *filter.taps }, ..filter };
            let (reach, lanes) = (filter.reach::<REACH>(), lanes::<I, T>());
            if lanes == 1
                && REACH == 2
                && let [mut a, mut b, mut c, ref rest @ ..] = *source
            {
                // The same values, from a window that slides through registers.
                let ([near, far, ..], Finish { gain, offset }) = (*filter.taps, finish);
                for (target, &d) in target.as_chunks_mut().0.iter_mut().zip(rest) {
                    *target = [b * gain + offset, ((b + c) * near + far * (a + d)) * gain + offset];
                    (a, b, c) = (b, c, d);
                }
                return;
            }
            let (gain, offset) = (isa.splat(finish.gain), isa.splat(finish.offset));
            for (block, target) in target.chunks_exact_mut(2 * lanes).enumerate() {
                let window = &source[block * lanes..block * lanes + 2 * reach - 1 + lanes];
                let between = filter.midpoint::<I, REACH>(
                    isa,
                    #[inline(always)]
                    |tap| isa.load(&window[reach - 1 - tap..]) + isa.load(&window[reach + tap..]),
                );
                let kept = isa.load(&window[reach - 1..]).mul_add(gain, offset);
                let [first, second] = kept.interleave(between.mul_add(gain, offset));
                prefetch(target, AHEAD);
                if size_of_val(target) > 64 {
                    prefetch(target, AHEAD + 64);
                }
                first.store(target);
                second.store(&mut target[lanes..]);
            }
        },
    );
}
