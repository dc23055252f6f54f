//! Warping images by a spline from output pixels to places in the source.
//!
//! The grid evaluator streams the places one row at a time, so there is never a whole map.

mod bilinear;
mod cursor;
mod maps;
mod morph;
mod nearest;
mod options;
#[cfg(feature = "rayon")]
mod parallel;
mod plan;
mod sampler;
mod taps;
#[cfg(all(x86_vectors, not(small)))]
mod window;

pub use cursor::WarpCursor;
pub use maps::Mesh;
pub use morph::Morph;
pub use options::{Border, Filter, WarpOptions};
pub use plan::Warp;
