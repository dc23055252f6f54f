//! What a plan evaluates: a spline's values or its slopes, on a grid, by a method.

use super::lattice::{Axis, Grid};
use super::layout::Layout;
use super::rule::{Filter, with_fixed_filter};
use crate::settings::IS_MINIMAL;
use crate::{Real, Spline};

/// How a plan computes its rows. The tolerance holds for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The cheapest way that meets the tolerance, which for a small grid is the direct sum.
    #[default]
    Auto,
    /// The direct sum at every node.
    Direct,
    /// One filter and one radius at every stage, as in Luner and Flusser's paper. To accept whatever
    /// error they give, pass the largest finite tolerance and read [`Plan::error_bound`](crate::Plan::error_bound).
    Fixed {
        /// The paper's K, from 2 to 8: the filter reads this many nodes on each side.
        reach: usize,
        /// The paper's ρ, from 2K to 256.
        radius: usize,
    },
}

#[derive(Clone, Copy)]
pub(super) struct Job<'a, T> {
    pub spline: Spline<'a, T>,
    pub grid: Grid<T>,
    pub method: Method,
    /// Whether the rows are ∂s/∂x and ∂s/∂y, which are refined like two output channels.
    pub of_slopes: bool,
    /// The table for values or that for slopes, so that a program links only the one that it uses.
    pub filters: &'a [Filter<'a, T>],
    /// Whether every output will have a channel's values adjacent.
    pub is_planar: bool,
}

/// Without the tables of filters.
impl<T: core::fmt::Debug> core::fmt::Debug for Job<'_, T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        let Self { spline, grid, method, .. } = self;
        f.debug_struct("Job")
            .field("spline", spline)
            .field("grid", grid)
            .field("method", method)
            .finish_non_exhaustive()
    }
}

impl<T: Real> Job<'_, T> {
    #[inline(always)]
    pub fn is_slope(&self) -> bool {
        !IS_MINIMAL && self.of_slopes
    }

    /// Of the rows.
    #[inline(always)]
    pub fn channels(&self) -> usize {
        self.spline.channels() << usize::from(self.is_slope())
    }

    #[inline(always)]
    pub fn layout(&self) -> Layout {
        Layout::new::<T>(self.spline.header.token, self.channels(), self.is_planar)
    }

    #[inline(always)]
    pub fn axes(&self) -> [Axis<T::Wide>; 2] {
        Axis::both(&self.grid, &self.spline.header.frame)
    }

    /// The largest gain and the largest offset that take the spline's own units to the rows'.
    #[inline(always)]
    pub fn gain_and_offset<Number: Real>(&self) -> [Number; 2] {
        let (gain, scale) =
            (self.spline.largest_gain().cast::<Number>(), self.spline.header.frame.scale);
        if self.is_slope() {
            return [gain * scale[0].larger(scale[1]).cast(), Number::zero()];
        }
        let records = self.spline.records().iter();
        [gain, records.fold(T::zero(), |most, record| most.larger(record.offset.abs())).cast()]
    }

    /// Lends the filters that its stages are numbered by.
    #[inline(always)]
    pub fn with_filters(&self, user: &mut dyn FnMut(&[Filter<T>])) {
        match self.method {
            Method::Fixed { reach, radius } if !IS_MINIMAL => {
                with_fixed_filter([reach, radius], user)
            }
            _ => user(self.filters),
        }
    }
}
