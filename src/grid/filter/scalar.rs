//! The filters without vectors, written to need few index checks and no unrolling when built for
//! size. The shortest filter makes most of the values, and has its own loops.

use super::Finish;
use crate::Real;
use crate::memory::Blank;

/// See [`super::between_rows`]. The target's length is even.
#[inline(never)]
pub(super) fn down<T: Real>(
    taps: &[T],
    starts: &[[usize; 2]],
    values: &[T],
    target: &mut [T],
) -> Option<()> {
    let (length, target) = (target.len(), target.as_chunks_mut::<2>().0);
    let row = |start: usize| Some(values.get(start..)?.get(..length)?.as_chunks::<2>().0.iter());
    let pairs = |&[before, after]: &[usize; 2]| Some(row(before)?.zip(row(after)?));
    if let ([near, far], [inner, outer, ..]) = (taps, starts) {
        for ((target, (a, d)), (b, c)) in target.iter_mut().zip(pairs(outer)?).zip(pairs(inner)?) {
            let midpoint = |k: usize| *far * (a[k] + d[k]) + *near * (b[k] + c[k]);
            *target = [midpoint(0), midpoint(1)];
        }
        return Some(());
    }
    target.fill([T::zero(); 2]);
    for (&tap, starts) in taps.iter().zip(starts).rev() {
        for (target, (a, b)) in target.iter_mut().zip(pairs(starts)?) {
            *target = [target[0] + (a[0] + b[0]) * tap, target[1] + (a[1] + b[1]) * tap];
        }
    }
    Some(())
}

/// See [`super::along_row`].
#[inline(never)]
pub(super) fn across<T: Real>(
    taps: &[T],
    source: &[T],
    Finish { gain, offset }: Finish<T>,
    mut target: Blank<T>,
) -> Option<()> {
    let (reach, length) = (taps.len(), target.len());
    if let [near, far] = *taps
        && let [mut a, mut b, mut c, ref rest @ ..] = *source
    {
        // The window slides through registers, and after four steps is back in the same ones.
        let mut step = {
            #[inline(always)]
            |d: T| {
                let pair = [b * gain + offset, (far * (a + d) + near * (b + c)) * gain + offset];
                (a, b, c) = (b, c, d);
                pair
            }
        };
        target = target.write_each(rest.as_chunks::<4>().0.iter().map(
            #[inline(always)]
            |next| {
                let [[a, b], [c, d], [e, f], [g, h]] =
                    [step(next[0]), step(next[1]), step(next[2]), step(next[3])];
                [a, b, c, d, e, f, g, h]
            },
        ));
    }
    let mut at = (length - target.len()) / 2;
    while target.len() > 0 {
        let (before, after) = source.get(at..)?.get(..2 * reach)?.split_at_checked(reach)?;
        let terms = taps.iter().rev().zip(before.iter().zip(after.iter().rev()));
        let between = terms.fold(T::zero(), |sum, (&tap, (&a, &b))| sum + (a + b) * tap);
        let pair = [*before.last()? * gain + offset, between * gain + offset];
        (target, at) = (target.write_each(pair.into_iter().map(|value| [value])), at + 1);
    }
    Some(())
}
