//! The average-interpolating biquadratic spline, after Shumeiko and Kravtsov, "Surface Approximation
//! Using Average Interpolating Splines".
//!
//! It is a sum of quadratic B-splines, one on each cell. Its mean over a cell is the filter
//! (1, 4, 1)/6 on the coefficients along each axis, which the paper writes as 1 + Δ/36.

mod options;
mod solve;
mod surface;

pub use options::{Edge, Prefilter, SurfaceOptions};
pub use surface::{Derivatives, Surface};
