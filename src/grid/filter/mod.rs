//! The midpoint filter, down columns and along rows: the cost that every output value pays.

mod scalar;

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

/// Calls a function with the reach as a constant, so that the taps stay in registers.
macro_rules! with_reach {
    ($filter:expr, $function:ident($($argument:expr),*)) => {
        match $filter.reach {
            2 => $function::<_, _, 2>($($argument),*),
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
    if const { lanes::<I, T>() == 1 } {
        scalar::down(filter, ring, oldest, target);
    } else {
        with_reach!(filter, down(isa, filter, ring, oldest, target));
    }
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
        if const { lanes::<I, T>() == 1 } {
            scalar::across(filter, source, finish, target);
        } else {
            with_reach!(filter, across(isa, filter, source, finish, target));
        }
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

/// A slot of a ring, from an index that is less than two turns.
#[inline(always)]
fn wrapped(index: usize, slots: usize) -> usize {
    if index < slots { index } else { index - slots }
}

impl<T: Real> Filter<'_, T> {
    /// Σ tap·`pair(tap)`. The smallest taps come first, which keeps the rounding small.
    #[inline(always)]
    fn midpoint<I: Isa, const REACH: usize>(
        self,
        isa: I,
        pair: impl Fn(usize) -> I::Vector<T>,
    ) -> I::Vector<T> {
        let last = REACH - 1;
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
            let (lanes, length) = (lanes::<I, T>(), target.len());
            let mut rows = [&ring[..length]; 2 * MAX_REACH];
            for (age, row) in rows[..2 * REACH].iter_mut().enumerate() {
                *row = &ring[wrapped(oldest + age, 2 * REACH) * length..][..length];
            }
            let width = 2 * lanes;
            for (block, target) in target.chunks_exact_mut(width).enumerate() {
                let columns = block * width..(block + 1) * width;
                for part in 0..2 {
                    let load = {
                        #[inline(always)]
                        |row: usize| isa.load(&rows[row][columns.clone()][part * lanes..])
                    };
                    let sum = filter.midpoint::<I, REACH>(
                        isa,
                        #[inline(always)]
                        |tap| load(REACH - 1 - tap) + load(REACH + tap),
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
            let lanes = lanes::<I, T>();
            let (gain, offset) = (isa.splat(finish.gain), isa.splat(finish.offset));
            for (block, target) in target.chunks_exact_mut(2 * lanes).enumerate() {
                let window = &source[block * lanes..block * lanes + 2 * REACH - 1 + lanes];
                let between = filter.midpoint::<I, REACH>(
                    isa,
                    #[inline(always)]
                    |tap| isa.load(&window[REACH - 1 - tap..]) + isa.load(&window[REACH + tap..]),
                );
                let kept = isa.load(&window[REACH - 1..]).mul_add(gain, offset);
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
