//! One factorisation that serves many sets of values.

use super::refine::{self, Refinement};
use super::system::{System, kernel_matrix};
use super::{FitOptions, FitReport, Problem, Samples};
use crate::linalg::{PANEL, Triangle, padded};
use crate::memory::{Arena, Size};
use crate::spline::Draft;
use crate::{Error, Input, Output, Real, Spline, Table};

/// The factored system of some sites, in the caller's workspace. Each further fit on them takes a time
/// that grows as N² in place of N³, which suits video and tracking.
///
/// ```
/// use thinplate::{FitOptions, Fitter, Samples, Spline};
///
/// let sites = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.5, 0.5_f64]];
/// let mut workspace = vec![0; Fitter::<f64>::workspace_size(5, 2, 1)?];
/// let mut storage = vec![0; Spline::<f64>::storage_size(5, 2, 1)?];
/// let samples = Samples::new(&sites, &[0.0; 5]);
/// let mut fitter = Fitter::new(&samples, &FitOptions::default(), &mut workspace)?;
/// for height in [1.0, 2.0] {
///     let (spline, _) = fitter.fit(&[0.0, 0.0, 0.0, 0.0, height], &mut storage)?;
///     let mut value = [0.0];
///     spline.eval(&[0.25, 0.25], &mut value)?;
///     assert!((value[0] - 0.5885707 * height).abs() < 1e-6);
/// }
/// # Ok::<(), thinplate::Error>(())
/// ```
pub struct Fitter<'a, T> {
    /// A copy of the caller's.
    pub(super) sites: Table<'a, T>,
    pub(super) problem: Problem<'a, T>,
    pub(super) system: System<'a, T>,
    /// K itself, which makes a residual far cheaper than the direct sum does.
    kernel: Triangle<'a, T>,
    tolerance: Option<T>,
    pub(super) draft: Draft<'a, T>,
    pub(super) targets: &'a mut [T],
    pub(super) scratch: Arena<'a>,
}

impl<T> core::fmt::Debug for Fitter<'_, T> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.debug_struct("Fitter").field("sites", &self.draft.header.sites).finish_non_exhaustive()
    }
}

impl<'a, T: Real> Fitter<'a, T> {
    /// The bytes of workspace that it lives in: about `points`² values.
    ///
    /// # Errors
    ///
    /// As for [`Spline::fit_workspace_size`].
    pub const fn workspace_size(
        points: usize,
        dims: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        let fit =
            Size::EMPTY.and::<u8>(tri!(Spline::<T>::fit_workspace_size(points, dims, channels)));
        let kept = fit.and::<T>(points * dims).and::<T>(Triangle::<T>::length(points));
        kept.and::<T>((PANEL + 1) * padded(points)).bytes(Input::Workspace)
    }

    /// Factors the system of the samples' sites and weights. Of their values, it uses only the
    /// number of channels.
    ///
    /// # Errors
    ///
    /// The sites, the weights or the options are unusable, or the workspace is short.
    pub fn new(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        workspace: &'a mut [u8],
    ) -> Result<Self, Error> {
        Self::new_in(samples, options, Arena::new(Input::Workspace, workspace))
    }

    pub(crate) fn new_in(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut arena: Arena<'a>,
    ) -> Result<Self, Error> {
        let [points, dims, channels] = samples.shape();
        arena.require(Self::workspace_size(points, dims, channels)?)?;
        let (problem, draft) = Problem::new(samples, options, None, &mut arena)?;
        let copy = arena.take(points * dims)?;
        copy.iter_mut()
            .enumerate()
            .for_each(|(at, number)| *number = samples.sites.at(at / dims, at % dims));
        let token = draft.header.token;
        let system = System::new(token, draft.view(), problem.penalties, &mut arena)?;
        let kernel = kernel_matrix(token, draft.view(), &mut arena)?;
        let (sites, targets) =
            (Table::strided(copy, points, dims, dims)?, arena.take(draft.header.sites * channels)?);
        debug_assert!(
            arena
                .require(refine::size::<T>(Size::EMPTY, points, dims, channels).saturated())
                .is_ok()
        );
        Ok(Self {
            sites,
            problem,
            system,
            kernel,
            tolerance: options.tolerance,
            draft,
            targets,
            scratch: arena,
        })
    }

    /// The numbers of points, coordinates and channels.
    pub(crate) fn shape(&self) -> [usize; 3] {
        [self.sites.rows(), self.sites.columns(), self.draft.header.channels]
    }

    /// Fits a spline to values at the same points, as [`Spline::fit`] does. It stops refining as soon
    /// as the tolerance is met, where a full fit goes on to the last digit.
    ///
    /// # Errors
    ///
    /// The values are unusable, `storage` is short, or the solution is not as accurate as the
    /// tolerance asks. `storage` is then unchanged, and the fitter can be used again.
    pub fn fit<'s, 'v>(
        &mut self,
        values: impl Into<Table<'v, T>>,
        storage: &'s mut [u8],
    ) -> Result<(Spline<'s, T>, FitReport<T>), Error> {
        self.fit_into(&values.into(), Arena::new(Input::Storage, storage))
    }

    pub(crate) fn fit_into<'s>(
        &mut self,
        values: &Table<T>,
        mut storage: Arena<'s>,
    ) -> Result<(Spline<'s, T>, FitReport<T>), Error> {
        let [points, dims, channels] = self.shape();
        storage.require(Spline::<T>::storage_size(points, dims, channels)?)?;
        let report = self.solve(values, true)?;
        Ok((self.draft.view().copy_into(&mut storage)?, report))
    }

    /// Leaves the spline in the draft.
    pub(super) fn solve(
        &mut self,
        values: &Table<T>,
        may_stop_early: bool,
    ) -> Result<FitReport<T>, Error> {
        let Self { sites, problem, system, kernel, tolerance, draft, targets, scratch } = self;
        problem.set_values(values, sites.rows(), draft, targets)?;
        let refinement = Refinement { sites, problem, targets, system, tolerance: *tolerance };
        let token = draft.header.token;
        let early = if may_stop_early {
            refinement.run_once(token, kernel, draft, scratch.reborrow())?
        } else {
            None
        };
        let report =
            early.map_or_else(|| refinement.run(token, draft, &mut scratch.reborrow()), Ok)?;
        draft.choose_zones();
        Ok(report)
    }

    /// Writes, for every point and channel, its value less that of the spline fitted without it. A
    /// bad control point stands out. All of them cost about as much as two fits.
    ///
    /// The result is NaN for a point without which the others have no fit, and for one that is too
    /// near another for the precision to give it to about 1%.
    ///
    /// # Errors
    ///
    /// As for [`Fitter::fit`], or the output is short.
    pub fn leave_one_out<'v, 'o>(
        &mut self,
        values: impl Into<Table<'v, T>>,
        residuals: impl Into<Output<'o, T>>,
    ) -> Result<(), Error> {
        let ([points, _, channels], values) = (self.shape(), values.into());
        let mut sink = residuals.into().sink(1, points, channels)?;
        self.solve(&values, false)?;
        self.write_residuals(&values, &mut sink)
    }
}
