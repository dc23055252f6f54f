//! Splines that own their coefficients and lend a [`Spline`](crate::Spline).

mod fixed;
#[cfg(feature = "alloc")]
mod heap;

pub use fixed::FixedSpline;
#[cfg(feature = "alloc")]
pub use heap::OwnedSpline;
