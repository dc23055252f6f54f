//! The midpoint filter, down columns and along rows: the cost that every output value pays.

use super::rule::{MAX_REACH, Rule};
use crate::Real;
use crate::simd::{Arithmetic, Isa, MAX_LANES, Vector, lanes};

/// The map from a level's values to what is stored: `gain · value + offset`.
#[derive(Clone, Copy)]
pub(super) struct Finish<T> {
    pub gain: T,
    pub offset: T,
}

/// Calls a function with the rule's reach as a constant, so that its taps stay in registers.
macro_rules! with_reach {
    ($rule:expr, $function:ident($($argument:expr),*)) => {
        match $rule.reach {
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
    rule: &Rule<T>,
    ring: &[T],
    oldest: usize,
    target: &mut [T],
) {
    with_reach!(rule, down(isa, &rule.taps, ring, oldest, target));
}

/// Writes the values of `source` from index `reach − 1` on, with the midpoints between them.
pub(super) fn along_row<I: Isa, T: Real>(
    isa: I,
    rule: &Rule<T>,
    source: &[T],
    finish: Finish<T>,
    target: &mut [T],
) {
    let run = |source: &[T], target: &mut [T]| {
        with_reach!(rule, across(isa, &rule.taps, source, finish, target))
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

/// The smallest taps come first, which keeps the partial sums and their rounding small.
#[inline(always)]
fn midpoint<V: Vector, const REACH: usize>(taps: &[V; REACH], pair: impl Fn(usize) -> V) -> V {
    let mut sum = taps[REACH - 1] * pair(REACH - 1);
    for tap in (0..REACH - 1).rev() {
        sum = pair(tap).mul_add(taps[tap], sum);
    }
    sum
}

#[inline(always)]
fn spread<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    taps: &[T; MAX_REACH],
) -> [I::Vector<T>; REACH] {
    let mut vectors = [isa.splat(T::zero()); REACH];
    for (vector, &tap) in vectors.iter_mut().zip(taps) {
        *vector = isa.splat(tap);
    }
    vectors
}

fn down<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    taps: &[T; MAX_REACH],
    ring: &[T],
    oldest: usize,
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let (taps, lanes) = (spread::<I, T, REACH>(isa, taps), lanes::<I, T>());
            let length = target.len();
            let row = |age: usize| {
                let slot =
                    if oldest + age < 2 * REACH { oldest + age } else { oldest + age - 2 * REACH };
                &ring[slot * length..][..length]
            };
            let mut pairs = [[row(0); 2]; REACH];
            for (tap, pair) in pairs.iter_mut().enumerate() {
                *pair = [row(REACH - 1 - tap), row(REACH + tap)];
            }
            for (block, target) in target.chunks_exact_mut(2 * lanes).enumerate() {
                let columns = block * 2 * lanes..(block + 1) * 2 * lanes;
                for half in [0, lanes] {
                    let sum = midpoint(
                        &taps,
                        #[inline(always)]
                        |tap| {
                            isa.load(&pairs[tap][0][columns.clone()][half..])
                                + isa.load(&pairs[tap][1][columns.clone()][half..])
                        },
                    );
                    sum.store(&mut target[half..]);
                }
            }
        },
    );
}

fn across<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    taps: &[T; MAX_REACH],
    source: &[T],
    finish: Finish<T>,
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            let (taps, lanes) = (spread::<I, T, REACH>(isa, taps), lanes::<I, T>());
            let (gain, offset) = (isa.splat(finish.gain), isa.splat(finish.offset));
            for (block, target) in target.chunks_exact_mut(2 * lanes).enumerate() {
                let window = &source[block * lanes..block * lanes + 2 * REACH - 1 + lanes];
                let between = midpoint(
                    &taps,
                    #[inline(always)]
                    |tap| isa.load(&window[REACH - 1 - tap..]) + isa.load(&window[REACH + tap..]),
                );
                let kept = isa.load(&window[REACH - 1..]).mul_add(gain, offset);
                let [first, second] = kept.interleave(between.mul_add(gain, offset));
                first.store(target);
                second.store(&mut target[lanes..]);
            }
        },
    );
}
