//! Faults that real data showed: the choice of method and of smoothing, and needless refusals.

use std::ops::ControlFlow;

use crate::support::data::{Data, Layout, Random};
use crate::support::oracle::{Stored, exactly};
use crate::support::{assert_close, fit, value_at};
use thinplate::{Error, FitOptions, Grid, ITERATIVE_FROM, OwnedSpline, Real, Spline};

fn data(rows: &[[f64; 3]]) -> Data<f64> {
    let sites = rows.iter().map(|&[x, y, _]| [x, y]).collect();
    Data { sites, values: rows.iter().map(|row| row[2]).collect() }
}

#[test]
fn the_method_follows_the_number_of_points_and_the_dense_fit_takes_over() {
    let iterations = |data: &Data<f64>, options: &FitOptions<f64>, is_roomy: bool| {
        let points = data.sites.len();
        let size = if is_roomy {
            Spline::<f64>::fit_workspace_size
        } else {
            Spline::<f64>::fit_auto_workspace_size
        };
        let mut storage = vec![0; Spline::<f64>::storage_size(points, 2, 1)?];
        let (go_on, mut workspace) =
            (|_: &_| ControlFlow::Continue(()), vec![0; size(points, 2, 1)?]);
        Spline::fit_auto(&data.samples(), options, go_on, &mut storage, &mut workspace)
            .map(|(_, report)| report.iterations)
    };
    let (mut large, usual) = (Layout::Uniform.data(ITERATIVE_FROM), FitOptions::default());
    assert_eq!(iterations(&Layout::Uniform.data(200), &usual, false), Ok(0));
    assert!(iterations(&large, &usual, true).unwrap() > 0);

    // Only the dense fit merges twins whose values agree to the tolerance.
    large.sites[1] = [large.sites[0][0] + 1e-13, large.sites[0][1]];
    large.values[1] = large.values[0] + 1e-7;
    assert!(matches!(iterations(&large, &usual, false), Err(Error::NotConverged { .. })));
    assert_eq!(iterations(&large, &usual, true), Ok(0));
    assert_eq!(fit(&large).unwrap().report().unresolved, 1);
    large.values[1] = large.values[0];
    let report = *fit(&large).unwrap().report();
    assert_eq!(report.unresolved, 1, "{report:?}");
}

#[test]
fn near_repeats_are_smoothed_as_exact_ones_are() {
    let value = |gap: f64| {
        let rows = [
            [7., 5., 9.],
            [7., 2., 8.],
            [6., 8., 9.],
            [4., 5., 3.],
            [7. + gap, 5., 9.002],
            [7. + gap, 2., 8.002],
        ];
        let fitted =
            OwnedSpline::fit_cross_validated(&data(&rows).samples(), &FitOptions::default());
        value_at(&fitted.unwrap().0, 3.0, 7.0)
    };
    assert_close(value(0.0), 2.183, 1e-3);
    assert_close(value(2e-8), value(0.0), 1e-3);
}

#[test]
fn the_fit_accepts_every_automatic_smoothing() {
    fn check<T: Real>(data: &Data<f64>) {
        let data = data.narrowed::<T>();
        OwnedSpline::fit_cross_validated(&data.samples(), &FitOptions::default()).unwrap();
    }
    let mut random = Random(12);
    for _ in 0..90 {
        let sites = (0..4 + random.below(20)).map(|_| random.point(0.0, 10.0)).collect();
        let mut data =
            Data::from_fn(sites, |x, y| [(x / 3.0).sin() + y + random.between(0.0, 0.5)]);
        let [gap, noise] =
            [-10.0, -6.0].map(|least| 10_f64.powf(random.between(least, least + 6.0)));
        for index in 0..1 + random.below(data.sites.len()) {
            data.sites.push(data.sites[index].map(|at| at + random.between(-gap, gap)));
            data.values.push(data.values[index] + random.between(-noise, noise));
        }
        check::<f64>(&data);
        check::<f32>(&data);
    }
}

/// A batch meets the least tolerance that the grid through the same points does.
#[test]
fn a_batch_refuses_nothing_that_a_grid_accepts() {
    let strikes = [0.69, 0.5, 0.59, 0.64, 0.5, 0.57, 0.59, 0.5, 0.55];
    let quotes: Vec<_> = (0..9)
        .map(|i| [4e4 + 2e4 * (i % 3) as f64, [0.02, 0.08, 0.25][i / 3], strikes[i]])
        .collect();
    let mut random = Random(3);
    let noise = Data::from_fn(Layout::Uniform.sites(1500), |_, _| [random.between(5.0, 6.0)]);
    // The last has enough points and queries for a multipole, which cannot be so precise.
    for (data, side) in [(data(&quotes), 3), (Data::paper(60), 5), (noise, 65)] {
        let spline = fit(&data).unwrap();
        let Grid { origin, step, .. } = data.grid(side, side);
        // Short binary fractions make the nodes exact.
        let [origin, step] = [origin, step].map(|pair| pair.map(|at| f64::from(at as f32)));
        let grid = Grid { width: side, height: side, origin, step };
        let Err(Error::ToleranceUnreachable { reachable }) = spline.view().plan(&grid, 0.0) else {
            panic!("no sum is exact");
        };
        let tolerance = spline.view().plan(&grid, reachable).unwrap().error_bound();
        let node = |at: usize| {
            [origin[0] + (at % side) as f64 * step[0], origin[1] + (at / side) as f64 * step[1]]
        };
        let queries: Vec<_> = (0..side * side).map(node).collect();
        let (found, stored) =
            (spline.eval_batch_within(&queries, tolerance).unwrap(), Stored::new(&spline.view()));
        for (query, value) in queries.iter().zip(found).step_by(side / 8 + 1) {
            assert_close((stored.at(&exactly(query))[0] - value).value(), 0.0, tolerance);
        }
    }
}
