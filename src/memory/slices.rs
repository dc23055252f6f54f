//! Parts of slices without a path to a panic, which firmware must not link.
//!
//! They are for indices that follow from how the slice was made, such as a channel's column of a spline. A build with
//! debug assertions, as the tests and the fuzzers have, checks that. Any other build stays inside the slice, and a
//! missing number is NaN, which fits and plans refuse. Where an index rests on a longer argument, use `get`, and return
//! [`Error::Internal`](crate::Error::Internal).

use crate::Real;

/// What `get` has found, for such an index.
#[inline(always)]
pub(crate) fn expected<V>(found: Option<V>) -> Option<V> {
    debug_assert!(found.is_some());
    found
}

/// `values[start..][..length]`.
#[inline(always)]
pub(crate) fn part<V>(values: &[V], start: usize, length: usize) -> &[V] {
    expected(values.get(start..start.wrapping_add(length))).unwrap_or_default()
}

#[inline(always)]
pub(crate) fn part_mut<V>(values: &mut [V], start: usize, length: usize) -> &mut [V] {
    expected(values.get_mut(start..start.wrapping_add(length))).unwrap_or_default()
}

/// `values.split_at_mut(middle)`.
#[inline(always)]
pub(crate) fn split<V>(values: &mut [V], middle: usize) -> (&mut [V], &mut [V]) {
    debug_assert!(middle <= values.len());
    values.split_at_mut(middle.min(values.len()))
}

/// `values[index]`.
#[inline(always)]
pub(crate) fn entry<T: Real>(values: &[T], index: usize) -> T {
    expected(values.get(index)).map_or(T::nan(), |&value| value)
}

/// `values[index] = value`.
#[inline(always)]
pub(crate) fn set<V>(values: &mut [V], index: usize, value: V) {
    if let Some(target) = expected(values.get_mut(index)) {
        *target = value;
    }
}

/// Copies `source` to the start of `target`.
#[inline(always)]
pub(crate) fn copy<V: Copy>(target: &mut [V], source: &[V]) {
    if let Some(target) = expected(target.get_mut(..source.len())) {
        target.copy_from_slice(source);
    }
}
