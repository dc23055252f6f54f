//! Answers in 30 digits, by the plainest methods.

use rayon::prelude::*;
use thinplate::{Error, Grid, Plan, Real, Spline};

use super::data::{Data, narrow, wide};
use super::precise::Precise;

fn precise<T: Real>(value: T) -> Precise {
    wide(value).into()
}

fn kernel(a: [Precise; 2], b: [Precise; 2]) -> Precise {
    ((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1])).kernel()
}

/// The direct sum of a spline's own coefficients, for each channel.
pub fn direct_sum<T: Real>(spline: &Spline<T>, point: [Precise; 2]) -> Vec<Precise> {
    let first = spline.coefficients(0).unwrap();
    let point =
        [0, 1].map(|axis| (point[axis] - precise(first.centre[axis])) * precise(first.scale[axis]));
    let (x, y) = first.sites.split_at(spline.site_count());
    let kernels: Vec<_> =
        x.iter().zip(y).map(|(&x, &y)| kernel(point, [precise(x), precise(y)])).collect();
    let channel = |channel| {
        let c = spline.coefficients(channel).unwrap();
        let plane = precise(c.affine[0])
            + point[0] * precise(c.affine[1])
            + point[1] * precise(c.affine[2]);
        let sum = kernels.iter().zip(c.weights).fold(plane, |sum, (&k, &w)| sum + k * wide(w));
        sum * wide(c.gain) + wide(c.offset)
    };
    (0..spline.channels()).map(channel).collect()
}

/// [`direct_sum`] at every node, in the order of an output.
pub fn direct_grid<T: Real>(spline: &Spline<T>, grid: &Grid<T>) -> Vec<Precise> {
    let node = |index: usize| {
        let indices = [index % grid.width, index / grid.width];
        [0, 1].map(|axis| {
            precise(grid.origin[axis]) + precise(grid.step[axis]) * indices[axis] as f64
        })
    };
    (0..grid.width * grid.height)
        .into_par_iter()
        .flat_map_iter(|index| direct_sum(spline, node(index)))
        .collect()
}

/// The largest difference, which is NaN if any is.
pub fn largest_error<T: Real>(found: &[T], exact: &[Precise]) -> f64 {
    assert_eq!(found.len(), exact.len());
    let errors =
        found.iter().zip(exact).map(|(&found, &exact)| (exact - wide(found)).value().abs());
    errors.max_by(f64::total_cmp).unwrap()
}

/// Checks every value of a plan against its bound, and its workspace against the allowance.
#[track_caller]
pub fn check_plan<T: Real>(plan: &Plan<T>, tolerance: T, exact: &[Precise]) {
    let (spline, error) = (plan.spline(), largest_error(&plan.to_vec().unwrap(), exact));
    assert!(plan.error_bound() <= tolerance, "{plan:?} misses {tolerance:?}");
    assert!(error <= wide(plan.error_bound()), "error {error:e} of {plan:?}");
    let allowance =
        (24 * plan.grid().width * size_of::<T>() + 64 * spline.site_count()) * spline.channels();
    assert!(plan.workspace_size() <= allowance + 16 * 1024);
}

/// Plans and checks each power of ten from 1e-2 to 1e-11 of `range` on every back end. A refusal
/// must name a tolerance that then holds. Returns the least power that all back ends reached, and
/// the least that they reached with refinement stages.
#[track_caller]
pub fn sweep<T: Real>(spline: &Spline<T>, grid: &Grid<T>, range: f64) -> (i32, i32) {
    let exact = direct_grid(spline, grid);
    let (mut reached, mut refined) = (-11, -11);
    for backend in thinplate::Backend::available() {
        let spline = spline.with_backend(backend).unwrap();
        for power in (-11..=-2).rev() {
            let tolerance: T = narrow(range * 10f64.powi(power));
            match spline.plan(grid, tolerance) {
                Ok(plan) => {
                    check_plan(&plan, tolerance, &exact);
                    if plan.stages() == 0 {
                        refined = refined.max(power + 1);
                    }
                }
                Err(Error::ToleranceUnreachable { reachable }) => {
                    assert!(reachable > wide(tolerance));
                    check_plan(
                        &spline.plan(grid, narrow(reachable)).unwrap(),
                        narrow(reachable),
                        &exact,
                    );
                    (reached, refined) = (reached.max(power + 1), refined.max(power + 1));
                    break;
                }
                Err(other) => panic!("{other}"),
            }
        }
    }
    (reached, refined)
}

/// The spline of one channel, from Gaussian elimination on the whole saddle-point system.
pub struct Reference {
    sites: Vec<[Precise; 2]>,
    solution: Vec<Precise>,
}

impl Reference {
    /// `penalty(i)` is added to the diagonal.
    pub fn new<T: Real>(data: &Data<T>, channel: usize, penalty: impl Fn(usize) -> f64) -> Self {
        let sites: Vec<_> = data.sites.iter().map(|site| site.map(precise)).collect();
        let (count, order) = (sites.len(), sites.len() + 3);
        let mut rows = vec![vec![Precise::default(); order + 1]; order];
        for (i, &site) in sites.iter().enumerate() {
            for (j, &other) in sites.iter().enumerate() {
                rows[i][j] = kernel(site, other);
            }
            rows[i][i] = penalty(i).into();
            for (k, term) in [1.0.into(), site[0], site[1]].into_iter().enumerate() {
                (rows[i][count + k], rows[count + k][i]) = (term, term);
            }
            rows[i][order] = precise(data.values[i * data.channels() + channel]);
        }
        for column in 0..order {
            let size = |row: usize| rows[row][column].value().abs();
            let best = (column..order).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap();
            rows.swap(column, best);
            let pivot = rows[column].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|&(index, _)| index != column) {
                let factor = row[column] / pivot[column];
                for (entry, &above) in row.iter_mut().zip(&pivot).skip(column) {
                    *entry = *entry - factor * above;
                }
            }
        }
        Self { sites, solution: (0..order).map(|i| rows[i][order] / rows[i][i]).collect() }
    }

    pub fn at<T: Real>(&self, point: [T; 2]) -> f64 {
        let point = point.map(precise);
        let terms = self.sites.iter().map(|&site| kernel(point, site)).chain([
            1.0.into(),
            point[0],
            point[1],
        ]);
        terms
            .zip(&self.solution)
            .fold(Precise::default(), |sum, (term, &weight)| sum + term * weight)
            .value()
    }
}
