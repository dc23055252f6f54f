//! The C functions and types that exist in both precisions.

use super::Float;

mod fit;
mod grid;
mod spline;
