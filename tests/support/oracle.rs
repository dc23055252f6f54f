//! Answers in 30 digits, by the plainest methods.

use rayon::prelude::*;
use thinplate::{Error, Grid, Lut, LutOptions, Outside, Plan, Real, Spline};

use super::data::{Data, Random, narrow, wide};
use super::precise::Precise;

fn precise<T: Real>(value: T) -> Precise {
    wide(value).into()
}

/// −r if `is_linear`, else r² ln r.
fn kernel(a: &[Precise], b: &[Precise], is_linear: bool) -> Precise {
    let square = a.iter().zip(b).fold(Precise::default(), |sum, (&a, &b)| sum + (a - b) * (a - b));
    if is_linear { -square.sqrt() } else { square.kernel() }
}

/// A spline's own coefficients, read from its stored model as docs/models.md says.
pub struct Stored {
    pub dims: usize,
    is_linear: bool,
    frame: Vec<f64>,
    records: Vec<Vec<f64>>,
    sites: Vec<Vec<Precise>>,
    weights: Vec<Vec<f64>>,
}

impl Stored {
    pub fn new<T: Real>(spline: &Spline<T>) -> Self {
        let mut bytes = vec![0; spline.model_size()];
        spline.save(&mut bytes).unwrap();
        let count = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        let (dims, sites, channels) = (usize::from(bytes[25]), count(28), count(32));
        let numbers: Vec<f64> = match bytes[24] {
            32 => bytes[40..]
                .as_chunks()
                .0
                .iter()
                .map(|&word| f32::from_le_bytes(word).into())
                .collect(),
            _ => bytes[40..].as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect(),
        };
        let (records, columns) = numbers[8..].split_at(11 * channels);
        Self {
            dims,
            is_linear: dims == 3 && bytes[26] == 0,
            frame: numbers[..8].to_vec(),
            records: records.chunks(11).map(<[_]>::to_vec).collect(),
            sites: (0..sites)
                .map(|site| (0..dims).map(|axis| columns[axis * sites + site].into()).collect())
                .collect(),
            weights: columns[dims * sites..].chunks(sites).map(<[_]>::to_vec).collect(),
        }
    }

    /// The direct sum for each channel.
    pub fn at(&self, point: &[Precise]) -> Vec<Precise> {
        let point: Vec<_> = (0..self.dims)
            .map(|axis| (point[axis] - self.frame[axis]) * self.frame[3 + axis])
            .collect();
        let kernels: Vec<_> =
            self.sites.iter().map(|site| kernel(&point, site, self.is_linear)).collect();
        let channel = |(record, weights): (&Vec<f64>, &Vec<f64>)| {
            let terms = point.iter().zip(&record[4..]).chain(kernels.iter().zip(weights));
            terms.fold(Precise::from(record[3]), |sum, (&term, &factor)| sum + term * factor)
                * record[1]
                + record[0]
        };
        self.records.iter().zip(&self.weights).map(channel).collect()
    }

    /// Each channel's derivative by some axes, from central differences.
    pub fn derivative(&self, point: &[Precise], axes: &[usize], step: f64) -> Vec<Precise> {
        let Some((&axis, rest)) = axes.split_first() else { return self.at(point) };
        let length = step / self.frame[3 + axis];
        let [after, before] = [length, -length].map(|length| {
            let mut moved = point.to_vec();
            moved[axis] = moved[axis] + length;
            self.derivative(&moved, rest, step)
        });
        after.iter().zip(before).map(|(&after, before)| (after - before) / (2.0 * length)).collect()
    }

    /// Those of each list of axes, in the order of an output.
    pub fn derivatives(&self, point: &[Precise], lists: &[&[usize]], step: f64) -> Vec<Precise> {
        let columns: Vec<_> = lists.iter().map(|axes| self.derivative(point, axes, step)).collect();
        (0..self.records.len())
            .flat_map(|channel| columns.iter().map(move |column| column[channel]))
            .collect()
    }
}

pub fn exactly<T: Real>(point: &[T]) -> Vec<Precise> {
    point.iter().copied().map(precise).collect()
}

/// The direct sum of a spline's own coefficients, for each channel.
pub fn direct_sum<T: Real>(spline: &Spline<T>, point: [Precise; 2]) -> Vec<Precise> {
    Stored::new(spline).at(&point)
}

/// A function's results at every node, in the order of an output.
pub fn on_grid<T: Real>(
    grid: &Grid<T>,
    function: impl Fn(&[Precise]) -> Vec<Precise> + Sync,
) -> Vec<Precise> {
    let node = |index: usize| {
        let indices = [index % grid.width, index / grid.width];
        [0, 1].map(|axis| {
            precise(grid.origin[axis]) + precise(grid.step[axis]) * indices[axis] as f64
        })
    };
    (0..grid.width * grid.height)
        .into_par_iter()
        .flat_map_iter(|index| function(&node(index)))
        .collect()
}

/// [`direct_sum`] at every node.
pub fn direct_grid<T: Real>(spline: &Spline<T>, grid: &Grid<T>) -> Vec<Precise> {
    let stored = Stored::new(spline);
    on_grid(grid, |point| stored.at(point))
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
        (24 * plan.grid().width * size_of::<T>() + 64 * spline.site_count()) * plan.channels();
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
    sites: Vec<Vec<Precise>>,
    is_linear: bool,
    solution: Vec<Precise>,
}

impl Reference {
    /// `penalty(i)` is added to the diagonal.
    pub fn new<T: Real>(data: &Data<T>, channel: usize, penalty: impl Fn(usize) -> f64) -> Self {
        let values = data.values[channel..].iter().step_by(data.channels());
        Self::solve(
            data.sites.iter().map(|site| exactly(site)).collect(),
            values.map(|&value| wide(value)),
            false,
            penalty,
        )
    }

    /// In any dimension, with the kernel −r if `is_linear`.
    pub fn solve(
        sites: Vec<Vec<Precise>>,
        values: impl Iterator<Item = f64>,
        is_linear: bool,
        penalty: impl Fn(usize) -> f64,
    ) -> Self {
        let (count, order) = (sites.len(), sites.len() + 1 + sites[0].len());
        let mut rows = vec![vec![Precise::default(); order + 1]; order];
        for (i, (site, value)) in sites.iter().zip(values).enumerate() {
            for (j, other) in sites.iter().enumerate() {
                rows[i][j] = kernel(site, other, is_linear);
            }
            rows[i][i] = penalty(i).into();
            for (k, term) in [1.0.into()].into_iter().chain(site.clone()).enumerate() {
                (rows[i][count + k], rows[count + k][i]) = (term, term);
            }
            rows[i][order] = value.into();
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
        Self {
            sites,
            is_linear,
            solution: (0..order).map(|i| rows[i][order] / rows[i][i]).collect(),
        }
    }

    /// 8π·wᵀKw.
    pub fn energy(&self) -> f64 {
        let pairs = || self.sites.iter().zip(&self.solution);
        let terms = pairs()
            .flat_map(|(a, &u)| pairs().map(move |(b, &v)| kernel(a, b, self.is_linear) * u * v));
        8.0 * std::f64::consts::PI * terms.fold(Precise::default(), |sum, term| sum + term).value()
    }

    pub fn at<T: Real, const DIMS: usize>(&self, point: [T; DIMS]) -> f64 {
        let point = exactly(&point);
        let terms = self
            .sites
            .iter()
            .map(|site| kernel(&point, site, self.is_linear))
            .chain([1.0.into()])
            .chain(point.clone());
        terms
            .zip(&self.solution)
            .fold(Precise::default(), |sum, (term, &weight)| sum + term * weight)
            .value()
    }
}

/// The stored form of a lookup table.
pub fn make_lut<T: Real>(
    spline: &Spline<T>,
    rectangle: [[f64; 2]; 2],
    tolerance: f64,
    options: &LutOptions,
) -> Result<Vec<u8>, Error> {
    let rectangle = rectangle.map(|corner| corner.map(narrow));
    Lut::make(spline, rectangle, narrow(tolerance), options, &mut vec![0xff; 1 << 22])
        .map(|lut| lut.bytes().to_vec())
}

/// Checks a table's bound in floats and in integers: at the corners, at random points, at the middles of cells, and at
/// and around some sites. Returns the largest error and the bound.
pub fn check_lut<T: Real>(
    spline: &Spline<T>,
    lut: &Lut,
    [low, high]: [[f64; 2]; 2],
    sites: &[[f64; 2]],
) -> (f64, f64) {
    let (info, stored, mut random, mut largest) =
        (lut.info(), Stored::new(spline), Random(7), 0.0_f64);
    let (cell, mut points) = (info.cell.map(f64::from), vec![low, high, [low[0], high[1]]]);
    points.extend((0..150).map(|_| [0, 1].map(|axis| random.between(low[axis], high[axis]))));
    for site in sites.iter().step_by(sites.len() / 100 + 1) {
        points.extend([
            *site,
            [0, 1].map(|axis| site[axis] + cell[axis] * random.between(-0.5, 0.5)),
        ]);
    }
    let middles =
        Vec::from_iter(points.iter().map(|point| {
            [0, 1].map(|axis| ((point[axis] / cell[axis]).floor() + 0.5) * cell[axis])
        }));
    let [scale, unit] = [info.point_bits, -info.value_bits].map(|bits| 2.0_f64.powi(bits));
    for point in points.into_iter().chain(middles) {
        let point: [T; 2] = [0, 1].map(|axis| narrow(point[axis].clamp(low[axis], high[axis])));
        let (mut floats, mut integers) = (vec![T::zero(); info.channels], vec![0; info.channels]);
        let fixed = point.map(|at| (wide(at) * scale).round());
        lut.query(point, Outside::Refuse, &mut floats).unwrap();
        lut.query_fixed(fixed.map(|at| at as i32), Outside::Refuse, &mut integers).unwrap();
        let values = Vec::from_iter(integers.iter().map(|&value| f64::from(value) * unit));
        largest = largest.max(largest_error(&floats, &stored.at(&exactly(&point))));
        largest =
            largest.max(largest_error(&values, &stored.at(&exactly(&fixed.map(|at| at / scale)))));
    }
    assert!(largest <= info.error_bound.into(), "{largest} {info:?}");
    (largest, info.error_bound.into())
}
