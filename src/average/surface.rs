//! The spline as a surface over cell means.

use super::solve::Solver;
use super::{Prefilter, SurfaceOptions};
use crate::error::{check_finite, check_tolerance};
use crate::grid::check_side;
use crate::linalg::sum;
use crate::memory::{Arena, Size};
use crate::real::exceeds;
use crate::{Error, Grid, Input, Real, Table};

/// A smooth surface that has given means over the cells of a grid, such as terrain from an elevation
/// model. Its slope is continuous, and its curvature is constant along an axis within a cell.
///
/// It is read-only and cheap to copy, and threads may share it.
///
/// ```
/// use thinplate::{Grid, Surface, SurfaceOptions};
///
/// // Cells of 30 by 20, whose first has its centre at (15, 10).
/// let cells = Grid { width: 3, height: 2, origin: [15.0, 10.0], step: [30.0, 20.0] };
/// let means = [[100.0, 103.0, 106.0], [100.0, 103.0, 106.0_f64]];
/// let mut storage = vec![0; Surface::<f64>::storage_size(3, 2)?];
/// let surface = Surface::fit(&cells, &means, &SurfaceOptions::default(), &mut storage)?;
///
/// assert!((surface.eval([40.0, 5.0])?.gradient[0] - 0.1).abs() < 1e-12);
/// assert!((surface.integrate([0.0, 0.0], [30.0, 20.0])? - 100.0 * 600.0).abs() < 1e-9);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Surface<'a, T> {
    cells: Grid<T>,
    coefficients: &'a [T],
    residual: T,
    order: Option<usize>,
}

/// A [`Surface`] at a point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Derivatives<T> {
    /// The height.
    pub value: T,
    /// The derivatives by x and by y.
    pub gradient: [T; 2],
    /// The second derivatives: xx, xy and yy. On the line between two cells they are either's.
    pub hessian: [T; 3],
}

impl<'a, T: Real> Surface<'a, T> {
    /// The bytes of storage that [`Surface::fit`] needs: about one value for each cell.
    ///
    /// # Errors
    ///
    /// A side is 0 or too large, or the size overflows.
    pub const fn storage_size(width: usize, height: usize) -> Result<usize, Error> {
        tri!(check_side(width));
        tri!(check_side(height));
        Size::EMPTY.and::<T>((width + 2).saturating_mul(height + 4)).bytes(Input::Storage)
    }

    /// Fits the surface to a table of means with a row for each row of cells, and keeps it in
    /// `storage`. The grid's nodes are the cells' centres, and its steps their sides.
    ///
    /// # Errors
    ///
    /// The grid, the means or the options are unusable, or `storage` is short; it is then unchanged.
    /// Or the coefficients overflow, or rounding keeps them from the tolerance.
    pub fn fit<'m>(
        cells: &Grid<T>,
        means: impl Into<Table<'m, T>>,
        options: &SurfaceOptions<T>,
        storage: &'a mut [u8],
    ) -> Result<Self, Error> {
        Self::fit_into(cells, &means.into(), options, Arena::new(Input::Storage, storage))
    }

    pub(crate) fn fit_into(
        cells: &Grid<T>,
        means: &Table<T>,
        options: &SurfaceOptions<T>,
        mut storage: Arena<'a>,
    ) -> Result<Self, Error> {
        cells.check()?;
        if cells.step.contains(&T::zero()) {
            return Err(Error::Invalid { input: Input::Step });
        }
        storage.require(Self::storage_size(cells.width, cells.height)?)?;
        means.check(Input::Values, cells.height, cells.width)?;
        match options.prefilter {
            Prefilter::Series { order } if order > Prefilter::<T>::MAX_ORDER => {
                return Err(Error::SizeOverflow {
                    input: Input::Method,
                    limit: Prefilter::<T>::MAX_ORDER,
                });
            }
            Prefilter::Within { tolerance } => check_tolerance(tolerance)?,
            _ => {}
        }

        let pitch = cells.width + 2;
        let (scratch, coefficients) =
            storage.take(pitch * (cells.height + 4))?.split_at_mut(2 * pitch);
        let mut solver = Solver { means, edge: options.edge, coefficients };
        solver.start();
        let mut order = None;
        match options.prefilter {
            Prefilter::Exact => solver.solve(),
            Prefilter::Series { order: last } => {
                order = Some(last);
                (0..last).for_each(|_| _ = solver.sweep(true, scratch));
            }
            Prefilter::Within { tolerance } => {
                order = Some(converge(&mut solver, tolerance, scratch)?)
            }
        }
        let residual = solver.sweep(false, scratch);
        if !residual.is_finite() {
            return Err(Error::OutOfRange { input: Input::Values, index: 0 });
        }
        Ok(Self { cells: *cells, coefficients: solver.coefficients, residual, order })
    }

    /// The most by which the surface's mean over a cell differs from the one given.
    pub fn residual(&self) -> T {
        self.residual
    }

    /// The last power of the series that was used, or `None` for the exact solution.
    pub fn order(&self) -> Option<usize> {
        self.order
    }

    /// The cells.
    pub fn cells(&self) -> &Grid<T> {
        &self.cells
    }

    /// The B-spline coefficients, row by row, with one more on every side than there are cells.
    pub fn coefficients(&self) -> &'a [T] {
        self.coefficients
    }

    /// The cell that a point is in on each axis, and how far across it.
    fn locate(&self, point: [T; 2]) -> Result<[(usize, T); 2], Error> {
        check_finite(Input::Queries, &point)?;
        let on_axis = |axis: usize, cells: usize| {
            let (origin, step, end) =
                (self.cells.origin[axis], self.cells.step[axis], T::of_count(cells));
            let place = (point[axis] - origin) / step + T::of(0.5);
            // An edge that the caller has computed may be a few roundings outside.
            let slack = T::of(2.0) * T::epsilon() * (end + (origin / step).abs());
            if exceeds(-place, slack) || exceeds(place - end, slack) {
                return Err(Error::OutsideCells { axis });
            }
            let cell = (place.int().max(0) as usize).min(cells - 1);
            Ok((cell, (place - T::of_count(cell)).larger(T::zero()).smaller(T::one())))
        };
        Ok([on_axis(0, self.cells.width)?, on_axis(1, self.cells.height)?])
    }

    /// The coefficients of a cell and its two neighbours, in each of three rows.
    fn around(&self, column: usize, row: usize) -> [[T; 3]; 3] {
        let pitch = self.cells.width + 2;
        [0, 1, 2].map(|down| {
            [0, 1, 2].map(|across| self.coefficients[(row + down) * pitch + column + across])
        })
    }

    /// The value and the first and second derivatives at a point of the cells.
    ///
    /// # Errors
    ///
    /// The point is outside the cells or not finite, or a result overflows.
    pub fn eval(&self, point: [T; 2]) -> Result<Derivatives<T>, Error> {
        let [(column, u), (row, v)] = self.locate(point)?;
        let rows = self.around(column, row).map(|row| parabola(row, u, u * u));
        let [[value, by_y, by_yy], [by_x, by_xy, _], [by_xx, ..]] =
            [0, 1, 2].map(|order| parabola(rows.map(|row| row[order]), v, v * v));
        let [dx, dy] = self.cells.step;
        let (gradient, hessian) =
            ([by_x / dx, by_y / dy], [by_xx / dx / dx, by_xy / dx / dy, by_yy / dy / dy]);
        finite(
            gradient.into_iter().chain(hessian).fold(value, |any, next| any + next * T::zero()),
        )?;
        Ok(Derivatives { value, gradient, hessian })
    }

    /// The integral over the rectangle between two opposite corners, in either order. Its time grows
    /// with the cells that it covers.
    ///
    /// # Errors
    ///
    /// As for [`Surface::eval`].
    pub fn integrate(&self, corner: [T; 2], opposite: [T; 2]) -> Result<T, Error> {
        let ends = [self.locate(corner)?, self.locate(opposite)?];
        let pieces = |axis: usize| {
            let (a, b) = (ends[0][axis], ends[1][axis]);
            let (low, high) = if a <= b { (a, b) } else { (b, a) };
            (low.0..=high.0).map(move |cell| {
                let from = if cell == low.0 { low.1 } else { T::zero() };
                let to = if cell == high.0 { high.1 } else { T::one() };
                (
                    cell,
                    to - from,
                    (from + to) * T::of(0.5),
                    (from * from + from * to + to * to) / T::of(3.0),
                )
            })
        };
        let total = sum(pieces(1).map(|(row, height, v, v_squared)| {
            height
                * sum(pieces(0).map(|(column, width, u, u_squared)| {
                    let rows = self.around(column, row).map(|row| parabola(row, u, u_squared)[0]);
                    width * parabola(rows, v, v_squared)[0]
                }))
        }));
        finite(total * self.cells.step[0].abs() * self.cells.step[1].abs())
    }
}

fn finite<T: Real>(result: T) -> Result<T, Error> {
    if result.is_finite() {
        Ok(result)
    } else {
        Err(Error::OutOfRange { input: Input::Queries, index: 0 })
    }
}

/// The value and two derivatives at f of the B-splines of three neighbouring cells. Given the means
/// of f and f² over an interval, the value is the mean there.
fn parabola<T: Real>([before, own, after]: [T; 3], f: T, f_squared: T) -> [T; 3] {
    let (slope, curvature) = (own - before, (after - own) - (own - before));
    let half = T::of(0.5);
    [own + (slope * (f - half) + half * curvature * f_squared), slope + curvature * f, curvature]
}

/// Adds terms until the tolerance is met, and returns their number.
fn converge<T: Real>(
    solver: &mut Solver<T>,
    tolerance: T,
    scratch: &mut [T],
) -> Result<usize, Error> {
    let mut least = T::infinity();
    for order in 0..=Prefilter::<T>::MAX_ORDER {
        let residual = solver.sweep(false, scratch);
        if !exceeds(residual, tolerance) || !residual.is_finite() {
            return Ok(order);
        }
        least = least.smaller(residual);
        solver.sweep(true, scratch);
    }
    Err(Error::ToleranceUnreachable { reachable: least.reported() })
}
