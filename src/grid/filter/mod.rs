//! The midpoint filter, down columns and along rows: the cost that every output value pays.
//!
//! A midpoint is Σ tap·(node before + node after). The smallest taps come first, which keeps the rounding
//! small. The reach is a constant in the vector loops, so that the taps stay in registers.

mod scalar;

use super::layout::Ring;
use super::rule::MAX_REACH;
use crate::Real;
use crate::memory::Blank;
use crate::simd::{Arithmetic, Isa, MAX_LANES, Token, Vector, dispatch, lanes};

/// Bytes by which fetching the output runs ahead of writing it. A large output is not in the cache,
/// and the stores alone would wait for one line at a time.
const AHEAD: usize = 16384;
const CACHE_LINE: usize = 64;

/// The map from a level's values to what is stored: `gain · value + offset`.
#[derive(Clone, Copy)]
pub(super) struct Finish<T> {
    pub gain: T,
    pub offset: T,
}

/// Writes the row midway between the two middle ones of the 2·reach from `first` on, of one channel's ring.
#[inline(never)]
pub(super) fn between_rows<T: Real>(
    token: Token,
    taps: &[T],
    (values, ring, first): (&[T], &Ring, u32),
    target: &mut [T],
) {
    // For each tap, where its two rows start.
    let (mut starts, middle) = ([[0; 2]; MAX_REACH], ring.slot(first) + taps.len());
    let start =
        |slot: usize| if slot < ring.slots { slot } else { slot - ring.slots } * ring.stride;
    for (tap, pair) in starts.iter_mut().enumerate().take(taps.len()) {
        *pair = [start(middle - 1 - tap), start(middle + tap)];
    }
    dispatch!(token, isa => any_down(isa, taps, &starts, values, target));
}

/// Writes all of `target`: the values of `source` from index reach − 1 on, with the midpoints between them.
#[inline(never)]
pub(super) fn along_row<T: Real>(
    token: Token,
    taps: &[T],
    source: &[T],
    finish: Finish<T>,
    target: Blank<T>,
) {
    dispatch!(token, isa => any_across(isa, taps, source, finish, target));
}

/// Writes all of a row that needs no midpoints. `source` must be as long.
#[inline(never)]
pub(super) fn copy_row<T: Real>(source: &[T], finish: Finish<T>, target: Blank<T>) {
    let source = &source[..target.len()];
    target.write_each(source.iter().map(|&value| [finish.gain * value + finish.offset]));
}

/// Calls a vector loop with the reach as a constant, or else its scalar twin.
macro_rules! with_reach {
    ($isa:expr, $function:ident($taps:expr, $($argument:expr),*)) => {
        match $taps.len() {
            _ if const { lanes::<I, T>() == 1 } => scalar::$function($taps, $($argument),*),
            2 => $function::<I, T, 2>($isa, $taps, $($argument),*),
            3 => $function::<I, T, 3>($isa, $taps, $($argument),*),
            4 => $function::<I, T, 4>($isa, $taps, $($argument),*),
            5 => $function::<I, T, 5>($isa, $taps, $($argument),*),
            6 => $function::<I, T, 6>($isa, $taps, $($argument),*),
            7 => $function::<I, T, 7>($isa, $taps, $($argument),*),
            8 => $function::<I, T, 8>($isa, $taps, $($argument),*),
            _ => $function::<I, T, MAX_REACH>($isa, $taps, $($argument),*),
        }
    };
}

#[inline(always)]
fn any_down<I: Isa, T: Real>(
    isa: I,
    taps: &[T],
    starts: &[[usize; 2]; MAX_REACH],
    values: &[T],
    target: &mut [T],
) {
    with_reach!(isa, down(taps, starts, values, target));
}

#[inline(always)]
fn any_across<I: Isa, T: Real>(
    isa: I,
    taps: &[T],
    source: &[T],
    finish: Finish<T>,
    target: Blank<T>,
) {
    with_reach!(isa, across(taps, source, finish, target));
}

#[inline(always)]
fn midpoint<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    taps: &[T; REACH],
    pair: impl Fn(usize) -> I::Vector<T>,
) -> I::Vector<T> {
    let mut sum = isa.splat(taps[REACH - 1]) * pair(REACH - 1);
    for tap in (0..REACH - 1).rev() {
        sum = pair(tap).mul_add(isa.splat(taps[tap]), sum);
    }
    sum
}

#[inline(always)]
fn down<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    taps: &[T],
    starts: &[[usize; 2]; MAX_REACH],
    values: &[T],
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            // A copy of the taps cannot alias the target, so they are loaded once.
            let Some(&taps) = taps.first_chunk::<REACH>() else { return };
            let (lanes, length) = (lanes::<I, T>(), target.len());
            let mut rows = [[&values[..length]; 2]; REACH];
            for (rows, &[before, after]) in rows.iter_mut().zip(starts) {
                *rows = [&values[before..][..length], &values[after..][..length]];
            }
            for at in (0..length / lanes).map(|block| block * lanes) {
                midpoint(
                    isa,
                    &taps,
                    #[inline(always)]
                    |tap| {
                        isa.load(&rows[tap][0][at..at + lanes])
                            + isa.load(&rows[tap][1][at..at + lanes])
                    },
                )
                .store(&mut target[at..at + lanes]);
            }
        },
    );
}

#[inline(always)]
fn across<I: Isa, T: Real, const REACH: usize>(
    isa: I,
    taps: &[T],
    source: &[T],
    finish: Finish<T>,
    target: Blank<T>,
) {
    isa.run(
        #[inline(always)]
        || {
            let Some(&taps) = taps.first_chunk::<REACH>() else { return };
            let (lanes, gain, offset) =
                (lanes::<I, T>(), isa.splat(finish.gain), isa.splat(finish.offset));
            // The first block overlaps the second, so that the others' stores lie within cache lines.
            let (mut column, mut next, mut target) =
                (0, 2 * lanes - (target.misalignment(lanes) & !1), target);
            while column < target.len() {
                let window = &source[column / 2..column / 2 + 2 * REACH - 1 + lanes];
                let between = midpoint(
                    isa,
                    &taps,
                    #[inline(always)]
                    |tap| isa.load(&window[REACH - 1 - tap..]) + isa.load(&window[REACH + tap..]),
                );
                let kept = isa.load(&window[REACH - 1..]).mul_add(gain, offset);
                let [first, second] = kept.interleave(between.mul_add(gain, offset));
                if column + 2 * lanes > target.len() {
                    let mut last = [T::zero(); MAX_LANES / 2];
                    first.store(&mut last);
                    second.store(&mut last[lanes..]);
                    return target.write(column, &last[..target.len() - column]);
                }
                target.prefetch(column, AHEAD);
                if 2 * lanes * size_of::<T>() > CACHE_LINE {
                    target.prefetch(column, AHEAD + CACHE_LINE);
                }
                target.write(column, first.lanes());
                target.write(column + lanes, second.lanes());
                (column, next) = (next, next + 2 * lanes);
            }
        },
    );
}
