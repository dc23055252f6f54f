//! A spline prepared for one grid and one tolerance.

use core::ops::Range;

use super::cursor::{Cursor, Engine};
use super::ladder::Ladder;
use super::lattice::{Grid, check_side};
use super::planner::choose;
use super::rule::{FixedRule, MAX_FIXED_RADIUS, MAX_REACH};
use crate::error::check_tolerance;
use crate::memory::Arena;
use crate::simd::dispatch;
use crate::spline::{Form, check_shape};
use crate::{Error, Input, Multipole, Output, Real, Spline};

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
    /// error they give, pass the largest finite tolerance and read [`Plan::error_bound`].
    Fixed {
        /// The paper's K, from 2 to 8: the filter reads this many nodes on each side.
        reach: usize,
        /// The paper's ρ, from 2K to 256.
        radius: usize,
    },
}

/// The settings of a plan.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PlanOptions {
    /// How the rows are computed.
    pub method: Method,
    /// The most bytes that [`Plan::workspace_size`] may be. A tight limit costs speed, not accuracy.
    pub workspace_limit: Option<usize>,
    /// For a plan that only `Cursor::next_planes` reads.
    pub(crate) is_planar: bool,
}

impl PlanOptions {
    /// Sets [`method`](Self::method).
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets [`workspace_limit`](Self::workspace_limit).
    #[must_use]
    pub fn with_workspace_limit(self, bytes: usize) -> Self {
        Self { workspace_limit: Some(bytes), ..self }
    }
}

/// A spline prepared for one grid and one tolerance.
///
/// It needs no memory but its own, is read-only, and may be shared by threads. Any band of rows
/// can be made alone, and has the same bits as those rows of one full pass.
#[derive(Clone, Copy, Debug)]
pub struct Plan<'a, T> {
    pub(super) spline: Spline<'a, T>,
    pub(super) grid: Grid<T>,
    pub(super) ladder: Ladder,
    pub(super) method: Method,
    pub(super) engine: Engine<T>,
    /// What the rows come from, in place of the ladder.
    pub(super) multipole: Option<&'a Multipole<'a, T>>,
    /// How the top level is summed.
    pub(super) form: Form,
    pub(super) error_bound: T,
    pub(super) workspace_size: usize,
}

impl<'a, T: Real> Spline<'a, T> {
    /// [`Plan::new`] with the default options.
    ///
    /// # Errors
    ///
    /// As for [`Plan::new`].
    pub fn plan(&self, grid: &Grid<T>, tolerance: T) -> Result<Plan<'a, T>, Error> {
        Plan::new(self, grid, tolerance, &PlanOptions::default())
    }
}

impl<'a, T: Real> Plan<'a, T> {
    /// Plans the evaluation of a spline on a grid.
    ///
    /// No value will differ from the exact spline's by more than `tolerance`, in the values' units
    /// and with all rounding included.
    ///
    /// # Errors
    ///
    /// The spline is not 2-D, the grid or the options are unusable, the values would overflow, or
    /// `T` cannot guarantee the tolerance; that error gives one that it can.
    #[inline(always)]
    pub fn new(
        spline: &Spline<'a, T>,
        grid: &Grid<T>,
        tolerance: T,
        options: &PlanOptions,
    ) -> Result<Self, Error> {
        let mut plan = Self::draft::<false>(spline, grid, options);
        plan.complete::<false>(tolerance, options)?;
        Ok(plan)
    }

    /// Plans the gradient of a spline on a grid. The rows have two channels for each of the spline's:
    /// its derivative by x, then by y.
    ///
    /// None will differ from the exact spline's by more than `tolerance`, in the values' units for each
    /// unit of length and with all rounding included.
    ///
    /// # Errors
    ///
    /// As for [`Plan::new`]. The method cannot be `Fixed`.
    pub fn new_gradient(
        spline: &Spline<'a, T>,
        grid: &Grid<T>,
        tolerance: T,
        options: &PlanOptions,
    ) -> Result<Self, Error> {
        let mut plan = Self::draft::<true>(spline, grid, options);
        plan.complete::<true>(tolerance, options)?;
        Ok(plan)
    }

    #[inline(always)]
    pub(crate) fn draft<const SLOPES: bool>(
        spline: &Spline<'a, T>,
        grid: &Grid<T>,
        options: &PlanOptions,
    ) -> Self {
        Self {
            spline: *spline,
            grid: *grid,
            ladder: Ladder::new(grid.nodes(), options.is_planar),
            method: options.method,
            engine: Engine::new::<SLOPES>(),
            multipole: None,
            form: Form::Plain,
            error_bound: T::zero(),
            workspace_size: 0,
        }
    }

    /// A draft is of no use before this. Two steps keep it from being copied on the stack.
    #[inline(always)]
    pub(crate) fn complete<const SLOPES: bool>(
        &mut self,
        tolerance: T,
        options: &PlanOptions,
    ) -> Result<(), Error> {
        let Self { spline, grid, .. } = self;
        spline.require_dims(2)?;
        grid.check()?;
        check_tolerance(tolerance)?;
        let most = Self::max_workspace_size(
            grid.width,
            spline.site_count(),
            spline.channels() << usize::from(SLOPES),
        )?;
        if let Method::Fixed { reach, radius } = options.method
            && !(!SLOPES
                && (2..=MAX_REACH).contains(&reach)
                && (2 * reach..=MAX_FIXED_RADIUS).contains(&radius))
        {
            return Err(Error::Invalid { input: Input::Method });
        }
        let limit = options.workspace_limit.map_or(most, |limit| limit.min(most));
        dispatch!(spline.header.token, isa => choose::<_, _, _, SLOPES>(isa, self, tolerance, (limit, limit < most)))
    }

    /// The most that [`Plan::workspace_size`] can be, whatever the height and the tolerance:
    /// 24 output rows, 64 bytes for each point and channel of the rows, and 14 KiB.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn max_workspace_size(
        width: usize,
        points: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        tri!(check_side(width));
        tri!(check_shape(2, channels.div_ceil(2)));
        let per_channel =
            width.saturating_mul(24 * size_of::<T>()).saturating_add(points.saturating_mul(64));
        let (bytes, limit) =
            (per_channel.saturating_mul(channels).saturating_add(14 << 10), isize::MAX as usize);
        if bytes > limit {
            Err(Error::SizeOverflow { input: Input::Workspace, limit })
        } else {
            Ok(bytes)
        }
    }

    /// The bytes of workspace that each cursor needs.
    pub fn workspace_size(&self) -> usize {
        self.workspace_size
    }

    /// The bound that the plan reached, which is at most the tolerance.
    pub fn error_bound(&self) -> T {
        self.error_bound
    }

    /// The number of refinement stages; 0 means the direct sum, or a multipole plan.
    pub fn stages(&self) -> usize {
        self.ladder.depth
    }

    /// The values at each node: the spline's channels, or twice as many for its gradient.
    pub fn channels(&self) -> usize {
        self.spline.channels() * usize::from(self.engine.components)
    }

    /// The grid.
    pub fn grid(&self) -> &Grid<T> {
        &self.grid
    }

    /// The spline.
    pub fn spline(&self) -> &Spline<'a, T> {
        &self.spline
    }

    /// Starts on a band of rows. The workspace may have any alignment and content.
    ///
    /// # Errors
    ///
    /// The rows are not within the grid, or the workspace is short.
    pub fn cursor<'c>(
        &'c self,
        rows: Range<usize>,
        workspace: &'c mut [u8],
    ) -> Result<Cursor<'c, T>, Error> {
        Cursor::new(self, rows, Arena::new(Input::Workspace, workspace))
    }

    /// Writes the whole grid.
    ///
    /// # Errors
    ///
    /// A buffer is short, or the output's strides overlap.
    pub fn fill<'o>(
        &self,
        output: impl Into<Output<'o, T>>,
        workspace: &mut [u8],
    ) -> Result<(), Error> {
        self.cursor(0..self.grid.height, workspace)?.next_rows(self.grid.height, output)?;
        Ok(())
    }

    pub(super) fn fixed_rule(&self) -> Option<FixedRule<T>> {
        let Method::Fixed { reach, radius } = self.method else { return None };
        Some(FixedRule::new(reach, radius))
    }
}
