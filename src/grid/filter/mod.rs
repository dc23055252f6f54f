//! The midpoint filter, down columns and along rows: the cost that every output value pays.
//!
//! A midpoint is Σ tap·(node before + node after). The smallest taps come first, which keeps the rounding
//! small. Short reaches are constants in the vector loops, so that the taps stay in registers.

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
) -> Option<()> {
    // For each tap, where its two rows start.
    let (mut starts, middle) = ([[0; 2]; MAX_REACH], ring.slot(first) + taps.len());
    let start =
        |slot: usize| if slot < ring.slots { slot } else { slot - ring.slots } * ring.stride;
    for (tap, pair) in starts.iter_mut().enumerate().take(taps.len()) {
        *pair = [start(middle - 1 - tap), start(middle + tap)];
    }
    dispatch!(token, isa => any_down(isa, taps, &starts, values, target))
}

/// Writes all of `target`: the values of `source` from index reach − 1 on, with the midpoints between them.
#[inline(never)]
pub(super) fn along_row<T: Real>(
    token: Token,
    taps: &[T],
    source: &[T],
    finish: Finish<T>,
    target: Blank<T>,
) -> Option<()> {
    dispatch!(token, isa => any_across(isa, taps, source, finish, target))
}

/// Writes all of a row that needs no midpoints. `source` must be as long.
#[inline(never)]
pub(super) fn copy_row<T: Real>(source: &[T], finish: Finish<T>, target: Blank<T>) -> Option<()> {
    let source = source.get(..target.len())?;
    target.write_each(source.iter().map(|&value| [finish.gain * value + finish.offset]));
    Some(())
}

/// A longer filter goes down the columns in passes of at most this many taps.
const PASS: usize = 4;

#[inline(always)]
fn any_down<I: Isa, T: Real>(
    isa: I,
    taps: &[T],
    starts: &[[usize; 2]],
    values: &[T],
    target: &mut [T],
) -> Option<()> {
    if const { lanes::<I, T>() == 1 } {
        return scalar::down(taps, starts, values, target);
    }
    let mut end = taps.len();
    while end > 0 {
        // No pass has a single tap.
        let (first, is_begun) =
            (if end == PASS + 1 { 2 } else { end.saturating_sub(PASS) }, end < taps.len());
        let (pass, starts) = (&taps[first..end], &starts[first..end]);
        match pass.len() {
            2 => down::<I, T, 2>(isa, (pass, starts, is_begun), values, target),
            3 => down::<I, T, 3>(isa, (pass, starts, is_begun), values, target),
            _ => down::<I, T, PASS>(isa, (pass, starts, is_begun), values, target),
        }
        end = first;
    }
    Some(())
}

#[inline(always)]
fn any_across<I: Isa, T: Real>(
    isa: I,
    taps: &[T],
    source: &[T],
    finish: Finish<T>,
    target: Blank<T>,
) -> Option<()> {
    if const { lanes::<I, T>() == 1 } {
        return scalar::across(taps, source, finish, target);
    }
    match *taps {
        [a, b] => across(isa, [a, b], source, finish, target),
        [a, b, c] => across(isa, [a, b, c], source, finish, target),
        [a, b, c, d] => across(isa, [a, b, c, d], source, finish, target),
        [a, b, c, d, e, f] if const { I::Vector::<T>::FUSED } => {
            across(isa, [a, b, c, d, e, f], source, finish, target)
        }
        _ => across(isa, taps, source, finish, target),
    }
    Some(())
}

/// Writes some taps' part of the midpoints, or adds it if they are begun.
#[inline(always)]
fn down<I: Isa, T: Real, const TAPS: usize>(
    isa: I,
    (taps, starts, is_begun): (&[T], &[[usize; 2]], bool),
    values: &[T],
    target: &mut [T],
) {
    isa.run(
        #[inline(always)]
        || {
            // A copy of the taps cannot alias the target, so they are loaded once.
            let Some(&taps) = taps.first_chunk::<TAPS>() else { return };
            let (lanes, length) = (lanes::<I, T>(), target.len());
            let mut rows = [[&values[..length]; 2]; TAPS];
            for (rows, &[before, after]) in rows.iter_mut().zip(starts) {
                *rows = [&values[before..][..length], &values[after..][..length]];
            }
            let mut at = 0;
            while let Some(target) = target[..length].get_mut(at..at + lanes) {
                let mut sum = if is_begun { isa.load(target) } else { isa.splat(T::zero()) };
                for tap in (0..TAPS).rev() {
                    let pair = isa.load(&rows[tap][0][at..at + lanes])
                        + isa.load(&rows[tap][1][at..at + lanes]);
                    sum = pair.mul_add(isa.splat(taps[tap]), sum);
                }
                sum.store(target);
                at += lanes;
            }
        },
    );
}

#[inline(always)]
fn across<I: Isa, T: Real>(
    isa: I,
    taps: impl AsRef<[T]>,
    source: &[T],
    finish: Finish<T>,
    target: Blank<T>,
) {
    isa.run(
        #[inline(always)]
        move || {
            let taps = taps;
            let (taps, reach) = (taps.as_ref(), taps.as_ref().len());
            let (lanes, gain, offset) =
                (lanes::<I, T>(), isa.splat(finish.gain), isa.splat(finish.offset));
            // The first block overlaps the second, so that the others' stores lie within cache lines.
            let (mut column, mut next, mut target) =
                (0, 2 * lanes - (target.misalignment(lanes) & !1), target);
            while column < target.len() {
                let window = &source[column / 2..column / 2 + 2 * reach - 1 + lanes];
                let mut between = isa.splat(T::zero());
                for ((&tap, before), after) in
                    taps.iter().rev().zip(window.windows(lanes)).zip(window.windows(lanes).rev())
                {
                    between = (isa.load(before) + isa.load(after)).mul_add(isa.splat(tap), between);
                }
                let kept = isa.load(&window[reach - 1..]).mul_add(gain, offset);
                let [first, second] = kept.interleave(between.mul_add(gain, offset));
                if column + 2 * lanes > target.len() {
                    let mut last = [T::zero(); MAX_LANES / 2];
                    first.store(&mut last);
                    second.store(&mut last[lanes..]);
                    return target.write(column, &last[..target.len() - column]);
                }
                if !target.is_cached {
                    target.prefetch(column, AHEAD);
                    if 2 * lanes * size_of::<T>() > CACHE_LINE {
                        target.prefetch(column, AHEAD + CACHE_LINE);
                    }
                }
                target.write(column, first.lanes());
                target.write(column + lanes, second.lanes());
                (column, next) = (next, next + 2 * lanes);
            }
        },
    );
}
