//! The iterative fit, against the dense one and the direct sum in 30 digits.

use std::ops::ControlFlow;

use crate::support::data::{Data, Layout, Random, franke, wide};
use crate::support::oracle::{Stored, exactly};
use crate::support::{assert_close, each_backend, fit};
use thinplate::{
    Error, FitOptions, FitReport, ITERATIVE_FROM, Input, OwnedSpline, Progress, Real, Samples,
    Spline,
};

fn observed<T: Real>(
    data: &Data<T>,
    samples: &Samples<T>,
    options: &FitOptions<T>,
    progress: impl FnMut(&Progress<T>) -> ControlFlow<()>,
) -> Result<(OwnedSpline<T>, FitReport<T>), Error> {
    let (points, channels) = (data.sites.len(), data.channels());
    let mut storage = vec![0xff; Spline::<T>::storage_size(points, 2, channels)?];
    let mut workspace =
        vec![0xff; Spline::<T>::fit_iterative_workspace_size(points, 2, channels)? + 1];
    let (spline, report) =
        Spline::fit_iterative(samples, options, progress, &mut storage, &mut workspace[1..])?;
    Ok((OwnedSpline::copy_of(&spline)?, report))
}

fn iterate<T: Real>(
    data: &Data<T>,
    options: &FitOptions<T>,
) -> Result<(OwnedSpline<T>, FitReport<T>), Error> {
    observed(data, &data.samples(), options, |_| ControlFlow::Continue(()))
}

#[test]
fn points_along_tracks_take_few_iterations() {
    let mut random = Random(3);
    let winding = (0..12_000).map(|index| {
        let (track, along) = (f64::from(index % 8), f64::from(index / 8) / 1500.0 - 0.5);
        let across = (track * 0.37).fract() - 0.5
            + 0.03 * (9.0 * along + track).sin()
            + random.between(-1e-4, 1e-4);
        let (sine, cosine) = (2.4 * track).sin_cos();
        [0.5 + along * cosine - across * sine, 0.5 + along * sine + across * cosine]
    });
    for data in
        [Layout::Lines.data(12_000), Data::from_fn(winding.collect(), |x, y| [franke(x, y)])]
    {
        let (owner, report) = iterate(&data, &FitOptions::default()).unwrap();
        assert!(report.iterations <= 30, "{report:?}");
        for site in (0..12_000).step_by(997) {
            assert_close(
                owner.eval(&data.sites[site]).unwrap()[0],
                data.values[site],
                1e-6 * data.range(),
            );
        }
    }
}

/// The two agree all over the sites' bounding box.
#[track_caller]
fn assert_same<T: Real>(
    found: &OwnedSpline<T>,
    expected: &OwnedSpline<f64>,
    data: &Data<f64>,
    tolerance: f64,
) {
    let (grid, mut random) = (data.grid(2, 2), Random(2));
    for _ in 0..500 {
        let point = [0, 1]
            .map(|axis| T::from(grid.origin[axis] + random.between(0.0, grid.step[axis])).unwrap());
        for (found, expected) in
            found.eval(&point).unwrap().into_iter().zip(expected.eval(&point.map(wide)).unwrap())
        {
            assert_close(wide(found), expected, tolerance);
        }
    }
}

#[test]
fn the_residual_of_a_few_points_is_not_understated() {
    let mut random = Random(7);
    for points in (3..7).cycle().take(200) {
        let sites: Vec<_> = (0..points).map(|_| random.point(0.0, 1.0)).collect();
        let data = Data::<f64>::from_fn(sites, |x, y| [(40.0 * x * y).sin()]);
        let (spline, report) = iterate(&data, &FitOptions::default()).unwrap();
        for (found, &value) in spline.eval_batch(&data.sites).unwrap().into_iter().zip(&data.values)
        {
            assert_close(found, value, 4.0 * report.residual + f64::EPSILON);
        }
    }
}

#[test]
fn it_gives_the_dense_fits_spline() {
    for layout in Layout::ALL {
        let data = Data::from_fn(layout.sites(1400), |x, y| [franke(x, y), 7.0, 5.0 + x - y * y]);
        for (options, smoothing) in
            each_backend().zip([0.0, 1e-6, 1e-2, 100.0]).chain([(FitOptions::default(), 0.0)])
        {
            let options = options.with_smoothing(smoothing).with_tolerance(1e-6);
            let (spline, report) = iterate(&data, &options).unwrap();
            assert!(
                (1..80).contains(&report.iterations) && report.error_estimate <= 1e-6,
                "{layout:?} {report:?}"
            );
            assert_same(
                &spline,
                &OwnedSpline::fit(&data.samples(), &options).unwrap(),
                &data,
                1e-6,
            );
        }
    }
}

#[test]
fn the_stated_residual_is_the_true_one() {
    let mut random = Random(4);
    let sites = Layout::Uniform
        .sites(ITERATIVE_FROM)
        .iter()
        .map(|[x, y]| [3.5e6 + 1e3 * x, 5.6e6 + 1e3 * y])
        .collect();
    let data = Data::from_fn(sites, |x, y| {
        [(x / 90.0).sin() * (y / 200.0).cos() + random.between(0.0, 0.05)]
    });
    let spline = fit(&data).unwrap();
    let (report, stored) = (spline.report(), Stored::new(&spline.view()));
    assert!(report.iterations > 0 && report.residual <= 1e-6 * data.range());
    let misfits = data
        .sites
        .iter()
        .zip(&data.values)
        .step_by(8)
        .map(|(site, &value)| (stored.at(&exactly(site))[0] - value).value().abs());
    let largest = misfits.fold(0.0, f64::max);
    assert!(
        largest <= 1.01 * report.residual && largest > 0.05 * report.residual,
        "{largest:e} {report:?}"
    );
}

#[test]
fn weights_and_repeats_count_as_in_the_dense_fit() {
    let (mut data, mut random) = (Layout::Uniform.data(1000), Random(6));
    data.sites.extend_from_within(..200);
    data.values.extend((0..200).map(|_| random.between(0.0, 1.0)));
    let weights: Vec<_> = (0..1200)
        .map(|point| if point % 9 == 0 { 0.0 } else { 1e3_f64.powf(random.between(-1.0, 1.0)) })
        .collect();
    let (samples, options) =
        (data.samples().with_weights(&weights), FitOptions::default().with_smoothing(1e-3));
    let (spline, _) = observed(&data, &samples, &options, |_| ControlFlow::Continue(())).unwrap();
    assert_same(
        &spline,
        &OwnedSpline::fit(&samples, &options).unwrap(),
        &data,
        1e-6 * data.range(),
    );
    assert!(
        matches!(iterate(&data, &FitOptions::default()), Err(Error::ConflictingPoints { first, second }) if second == first + 1000)
    );
}

#[test]
fn single_precision_and_few_points_work() {
    for points in [3, 4, 5, 31, 33, 70, 300, 2000] {
        let single = Layout::Uniform.data(points).narrowed::<f32>();
        let data = Data {
            sites: single.sites.iter().map(|site| site.map(wide)).collect(),
            values: single.values.iter().copied().map(wide).collect(),
        };
        let dense = fit(&data).unwrap();
        assert_same(
            &iterate(&single, &FitOptions::default()).unwrap().0,
            &dense,
            &data,
            1e-3 * data.range(),
        );
        assert_same(
            &iterate(&data, &FitOptions::default()).unwrap().0,
            &dense,
            &data,
            1e-6 * data.range(),
        );
    }
}

#[test]
fn progress_is_told_and_can_cancel() {
    let (data, options, mut seen) = (Layout::Uniform.data(1000), FitOptions::default(), vec![]);
    let record = |state: &Progress<f64>| {
        seen.push(*state);
        ControlFlow::Continue(())
    };
    let (_, report) = observed(&data, &data.samples(), &options, record).unwrap();
    assert!(
        seen.is_sorted_by_key(|state| (state.prepared, state.iterations)) && seen[0].prepared < 1.0
    );
    assert_eq!(seen.last().unwrap().iterations + 1, report.iterations);
    for mut left in [0, seen.len() - 1] {
        let cancel = |_: &Progress<f64>| {
            left.checked_sub(1).map_or(ControlFlow::Break(()), |less| {
                left = less;
                ControlFlow::Continue(())
            })
        };
        assert_eq!(
            observed(&data, &data.samples(), &options, cancel).unwrap_err(),
            Error::Cancelled
        );
    }
}

#[test]
fn not_converging_gives_the_residual_reached() {
    let (data, options) = (Layout::Uniform.data(1000), FitOptions::default());
    let Err(Error::NotConverged { iterations: 2, residual, .. }) =
        iterate(&data, &options.with_max_iterations(2))
    else {
        panic!()
    };
    assert!(residual > 1e-7 && residual < 0.1);
    let Err(Error::NotConverged { iterations, residual, .. }) =
        iterate(&data, &options.with_tolerance(1e-30))
    else {
        panic!()
    };
    assert!(iterations < 200 && residual < 1e-11, "{iterations} {residual:e}");
}

#[test]
fn bad_input_is_named() {
    let line =
        Data::from_fn((0..500).map(|at| [f64::from(at), f64::from(2 * at)]).collect(), |x, _| [x]);
    assert_eq!(iterate(&line, &FitOptions::default()).unwrap_err(), Error::Collinear);
    let mut close = Layout::Uniform.data(500);
    close.sites[7] = close.sites[8].map(|at| at + 1e-13);
    assert!(matches!(iterate(&close, &FitOptions::default()), Err(Error::NotConverged { .. })));
    let size = Spline::<f64>::fit_iterative_workspace_size;
    assert!(matches!(size(1 << 30, 2, 1), Err(Error::SizeOverflow { input: Input::Sites, .. })));
    assert!(matches!(size(100, 3, 1), Err(Error::WrongShape { input: Input::Dims, .. })));
    assert!(size(1_000_000, 2, 1).unwrap() < 11 * size(100_000, 2, 1).unwrap());
}
