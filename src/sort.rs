//! Sorting without memory.

use crate::memory::slices::{part_mut, set};

/// Sorts indices by a strict total order, as a heap. The library's own sort would cost much code and stack.
pub(crate) fn sort(order: &mut [u32], is_before: &impl Fn(u32, u32) -> bool) {
    let count = order.len();
    // The first count/2 rounds build the heap; each later one moves its top to the end.
    for round in (0..count + count / 2).rev() {
        let mut parent = round.saturating_sub(count);
        if let Some([top, .., last]) = order.get_mut(..round + 1) {
            core::mem::swap(top, last);
        }
        let heap = part_mut(order, 0, round.min(count));
        let Some(&sinking) = heap.get(parent) else { continue };
        while let Some(&left) = heap.get(2 * parent + 1) {
            let (child, later) = match heap.get(2 * parent + 2) {
                Some(&right) if is_before(left, right) => (2 * parent + 2, right),
                _ => (2 * parent + 1, left),
            };
            if !is_before(sinking, later) {
                break;
            }
            set(heap, parent, later);
            parent = child;
        }
        set(heap, parent, sinking);
    }
}
