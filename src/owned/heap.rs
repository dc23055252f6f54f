//! A spline on the heap, with calls that allocate what they need.

use alloc::vec::Vec;

use crate::memory::{Arena, zeroed};
use crate::spline::Header;
use crate::{Error, FitOptions, FitReport, Grid, Input, Plan, Real, Samples, Spline, Table};

/// A spline that owns its coefficients. [`OwnedSpline::view`] gives the rest of the interface.
#[derive(Clone, Debug)]
pub struct OwnedSpline<T> {
    header: Header<T>,
    data: Vec<T>,
    report: FitReport<T>,
}

impl<T: Real> OwnedSpline<T> {
    /// The spline through `values` at `sites`.
    ///
    /// # Errors
    ///
    /// As for [`OwnedSpline::fit`].
    pub fn interpolate<'s>(
        sites: impl Into<Table<'s, T>>,
        values: impl Into<Table<'s, T>>,
    ) -> Result<Self, Error> {
        Self::fit(&Samples::new(sites, values), &FitOptions::default())
    }

    /// Fits a spline to samples.
    ///
    /// # Errors
    ///
    /// As for [`Spline::fit`], or memory runs out.
    pub fn fit(samples: &Samples<T>, options: &FitOptions<T>) -> Result<Self, Error> {
        let [points, dims, channels] = samples.shape();
        let bytes = Spline::<T>::fit_workspace_size(points, dims, channels)?;
        let mut workspace = Vec::<u8>::new();
        workspace.try_reserve_exact(bytes).map_err(|_| Error::OutOfMemory { needed: bytes })?;
        let arena = Arena::uninit(Input::Workspace, workspace.spare_capacity_mut());
        let (spline, report) = Spline::fit_in_workspace(samples, options, arena)?;
        let mut data = zeroed(spline.data.len())?;
        data.copy_from_slice(spline.data);
        Ok(Self { header: spline.header, data, report })
    }

    /// The spline.
    pub fn view(&self) -> Spline<'_, T> {
        Spline { header: self.header, data: &self.data }
    }

    /// How well the fit went.
    pub fn report(&self) -> &FitReport<T> {
        &self.report
    }

    /// The value of each channel at a point.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval`], or memory runs out.
    pub fn eval(&self, point: &[T]) -> Result<Vec<T>, Error> {
        self.eval_batch(Table::strided(point, 1, point.len(), point.len())?)
    }

    /// The value of each channel at the first query, then at the second, and so on.
    ///
    /// # Errors
    ///
    /// As for [`Spline::eval_batch`], or memory runs out.
    pub fn eval_batch<'q>(&self, queries: impl Into<Table<'q, T>>) -> Result<Vec<T>, Error> {
        let queries = queries.into();
        let mut values = zeroed(queries.rows().saturating_mul(self.header.channels))?;
        self.view().eval_batch(queries, &mut values)?;
        Ok(values)
    }

    /// The values on a grid to within `tolerance`: row by row, with a point's channels adjacent.
    ///
    /// # Errors
    ///
    /// As for [`Plan::new`], or memory runs out.
    pub fn eval_grid(&self, grid: &Grid<T>, tolerance: T) -> Result<Vec<T>, Error> {
        self.view().plan(grid, tolerance)?.to_vec()
    }
}

impl<T: Real> Plan<'_, T> {
    /// [`Plan::fill`] into a new vector, with a workspace of its own.
    ///
    /// # Errors
    ///
    /// Memory runs out.
    pub fn to_vec(&self) -> Result<Vec<T>, Error> {
        let Grid { width, height, .. } = *self.grid();
        let mut values =
            zeroed(width.saturating_mul(height).saturating_mul(self.spline().channels()))?;
        self.fill(&mut values, &mut zeroed(self.workspace_size())?)?;
        Ok(values)
    }
}
