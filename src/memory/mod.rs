//! Views of the caller's memory: scratch space, input tables and outputs.

mod arena;
mod output;
mod rows;
pub(crate) mod slices;
mod table;

pub use arena::Plain;
pub(crate) use arena::{Arena, Size, reinterpret};
pub(crate) use output::Sink;
pub use output::{Output, Strides};
pub(crate) use rows::{Blank, Tile};
#[cfg(feature = "capi")]
pub(crate) use table::Column;
pub use table::Table;

/// A vector of zeros, or an error in place of the allocator's abort.
#[cfg(feature = "alloc")]
pub(crate) fn zeroed<T: Copy + Default>(length: usize) -> Result<alloc::vec::Vec<T>, crate::Error> {
    let mut vector = alloc::vec::Vec::new();
    let needed = length.saturating_mul(size_of::<T>());
    vector.try_reserve_exact(length).map_err(|_| crate::Error::OutOfMemory { needed })?;
    vector.resize(length, T::default());
    Ok(vector)
}
