//! Fitting. The dense fit is a null-space reduction, a Cholesky factorisation and refinement.

mod auto;
mod fitter;
mod geometry;
mod iterative;
mod leave_one_out;
mod options;
mod problem;
mod refine;
mod smoothing;
mod system;

pub use auto::ITERATIVE_FROM;
pub use fitter::Fitter;
pub use iterative::Progress;
pub use options::{FitOptions, FitReport, Samples, Scaling};
pub(crate) use problem::Problem;
use refine::Refinement;
pub use smoothing::CrossValidation;
use system::System;

use crate::memory::{Arena, Size};
use crate::spline::check_shape;
use crate::{Error, Input, Real, Spline};

/// The most points that a dense fit takes. Its time grows as their cube and its memory as their square.
pub const MAX_POINTS: usize = 65_536;

impl<'a, T: Real> Spline<'a, T> {
    /// The bytes of workspace that [`Spline::fit`] needs: about `points`²/2 values.
    ///
    /// # Errors
    ///
    /// A count is not allowed, or the size overflows.
    pub const fn fit_workspace_size(
        points: usize,
        dims: usize,
        channels: usize,
    ) -> Result<usize, Error> {
        tri!(check_shape(dims, channels));
        if points > MAX_POINTS {
            return Err(Error::SizeOverflow { input: Input::Sites, limit: MAX_POINTS });
        }
        let size =
            System::<T>::size(Problem::<T>::size(Size::EMPTY, points, dims, channels), points);
        refine::size::<T>(size, points, dims, channels).bytes(Input::Workspace)
    }

    /// Fits a spline to samples, and keeps it in `storage`.
    ///
    /// The buffers may have any alignment and content. [`Spline::storage_size`] and
    /// [`Spline::fit_workspace_size`] give their sizes. The workspace is free again afterwards.
    ///
    /// # Errors
    ///
    /// The samples or options are unusable, a buffer is short, or the solution is not as accurate
    /// as [`FitOptions::tolerance`] asks. `storage` is then unchanged.
    pub fn fit(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        storage: &'a mut [u8],
        workspace: &mut [u8],
    ) -> Result<(Self, FitReport<T>), Error> {
        let ([points, dims, channels], storage) =
            (samples.shape(), Arena::new(Input::Storage, storage));
        Self::fit_workspace_size(points, dims, channels)?;
        storage.require(Self::storage_size(points, dims, channels)?)?;
        Self::fit_into(samples, options, storage, Self::fit_arena(samples, workspace)?)
    }

    /// Refuses samples of a shape that is not allowed, and a workspace that is short for them.
    pub(crate) fn fit_arena<'w>(
        samples: &Samples<T>,
        workspace: &'w mut [u8],
    ) -> Result<Arena<'w>, Error> {
        let ([points, dims, channels], arena) =
            (samples.shape(), Arena::new(Input::Workspace, workspace));
        arena.require(Self::fit_workspace_size(points, dims, channels)?)?;
        Ok(arena)
    }

    /// The shape and both sizes must have been checked.
    #[inline(always)]
    pub(crate) fn fit_into(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut storage: Arena<'a>,
        workspace: Arena,
    ) -> Result<(Self, FitReport<T>), Error> {
        let (spline, report) = Spline::fit_in_workspace(samples, options, workspace)?;
        Ok((spline.copy_into(&mut storage)?, report))
    }

    /// Fits a spline that lives in the workspace, for its owner to copy. The shape and the size must
    /// have been checked.
    #[cfg_attr(small, inline(always))]
    pub(crate) fn fit_in_workspace(
        samples: &Samples<T>,
        options: &FitOptions<T>,
        mut workspace: Arena<'a>,
    ) -> Result<(Self, FitReport<T>), Error> {
        let [points, _, channels] = samples.shape();
        // These results are used where they lie, which spares a microcontroller's stack their copies.
        let mut posed = Problem::new(samples, options, None, &mut workspace);
        let (problem, draft) = posed.as_mut().map_err(|error| *error)?;
        let targets = workspace.take(draft.header.sites * channels)?;
        problem.set_values(&samples.values, points, draft, targets)?;
        let token = draft.header.token;
        let system = System::new(token, draft.view(), problem.penalties, &mut workspace);
        let (sites, system) = (&samples.sites, system.as_ref().map_err(|error| *error)?);
        let refinement =
            Refinement { sites, problem, targets, system, tolerance: options.tolerance };
        let report = refinement.run(token, draft, &mut workspace)?;
        draft.choose_zones();
        Ok((draft.finish(), report))
    }
}
