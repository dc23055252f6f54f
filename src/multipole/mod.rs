//! Multilevel fast multipole evaluation, after Zandifar and others, "Multi-level Fast Multipole Method
//! for Thin Plate Spline Evaluation".
//!
//! The sites are in a balanced k-d [`Tree`] whose nodes have multipole series. The plane is cut into a
//! [`Mesh`] of cells, finer where the sites are, each with a local series for all far sites and a list
//! of the near ones. Every translation takes the least order that its share of the tolerance allows.
//! It is in `f64`, whatever the spline's precision, but for near sums that can spare the digits.
//! `docs/large.md` gives the bound.

mod batch;
mod field;
mod mesh;
mod plan;
mod rounded;
mod series;
mod sources;
mod tree;

pub(crate) use field::Field;
pub(crate) use mesh::{Goal, Mesh};
pub use plan::Multipole;
pub(crate) use sources::Sources;
pub(crate) use tree::{LEAF, Node, Tree, distance};

/// The most points that an iterative fit or a multipole takes.
pub const MAX_LARGE_POINTS: usize = 67_108_864;
