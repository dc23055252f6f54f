//! The C functions and types that exist in both precisions.

use super::Float;

mod fit;
mod grid;
mod landmarks;
mod spline;
mod surface;
mod warp;
mod warp_cursor;
