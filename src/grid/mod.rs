//! Hierarchical evaluation on a regular grid, streamed row by row.
//!
//! After Luner and Flusser, "Fast Evaluation of Thin-Plate Splines on Fine Square Grids". A coarse
//! grid is summed directly and then refined, stage by stage, with a one-dimensional midpoint filter.
//! Each level holds the spline with its kernel softened inside a radius, so that the filter is
//! accurate everywhere. A stage then adds, around each site, the difference between its two levels'
//! kernels. `docs/method.md` gives the error bound.

mod bound;
mod cost;
mod crowding;
mod cursor;
mod dense;
mod filter;
mod ladder;
mod lattice;
mod layout;
mod near;
#[cfg(feature = "rayon")]
mod parallel;
mod patch;
mod pieces;
mod plan;
mod planner;
mod rule;
mod volume;

pub use cursor::Cursor;
pub(crate) use lattice::check_side;
pub use lattice::{Grid, MAX_GRID_SIDE};
#[cfg(feature = "rayon")]
pub(crate) use parallel::band_height;
pub use plan::{Method, Plan, PlanOptions};
pub use volume::Volume;
