//! Images in the caller's memory, and the way between their samples and the numbers that filters
//! work on.

mod codec;
mod format;
mod srgb;
mod view;

pub(crate) use codec::{decode, encode};
pub use format::{Alpha, Format, Sample, SampleType};
#[cfg(feature = "capi")]
pub(crate) use view::Shape;
pub(crate) use view::check_size;
pub use view::{Image, ImageMut, MAX_IMAGE_SIDE};

/// The pixel that an index stands for when a row of `length` is reflected about both its edges.
#[inline]
pub(crate) fn mirror(index: i32, length: i32) -> i32 {
    let mut folded = index.max(!index);
    if folded >= 2 * length {
        folded = folded.checked_rem(2 * length).unwrap_or(0);
    }
    folded.min(2 * length - 1 - folded)
}
