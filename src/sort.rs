//! Sorting without memory.

/// Sorts indices by a strict total order, as a heap. The library's own sort would cost much code and stack.
pub(crate) fn sort(order: &mut [u32], is_before: &impl Fn(u32, u32) -> bool) {
    let count = order.len();
    // The first count/2 rounds build the heap; each later one moves its top to the end.
    for round in (0..count + count / 2).rev() {
        let mut parent = round.saturating_sub(count);
        let end = round.min(count);
        if round < count {
            order.swap(0, round);
        }
        while 2 * parent + 1 < end {
            let mut child = 2 * parent + 1;
            if child + 1 < end && is_before(order[child], order[child + 1]) {
                child += 1;
            }
            if !is_before(order[parent], order[child]) {
                break;
            }
            order.swap(parent, child);
            parent = child;
        }
    }
}
