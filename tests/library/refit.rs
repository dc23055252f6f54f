//! Refits, leave-one-out residuals and cross-validation, against whole fits.

use crate::support::data::{Data, Random, cloud, narrow, wide};
use crate::support::oracle::{Reference, Stored, exactly};
use crate::support::{assert_close, each_backend, square};
use thinplate::{Error, FitOptions, Fitter, Input, OwnedSpline, Real, Samples, Spline, Table};

fn fitter<T: Real>(
    samples: &Samples<T>,
    [points, dims, channels]: [usize; 3],
    options: &FitOptions<T>,
) -> Fitter<'static, T> {
    let workspace =
        vec![0xff; 1 + Fitter::<T>::workspace_size(points, dims, channels).unwrap()].leak();
    Fitter::new(samples, options, &mut workspace[1..]).unwrap()
}

fn refits<T: Real>(smoothing: f64) {
    let (mut random, mut data) =
        (Random(1), Data::from_fn(Data::paper(60).sites, |_, _| [0.0; 2]).narrowed::<T>());
    let mut storage = vec![0; Spline::<T>::storage_size(60, 2, 2).unwrap()];
    for options in each_backend() {
        let mut fitter =
            fitter(&data.samples(), [60, 2, 2], &options.with_smoothing(narrow(smoothing)));
        for size in [1.0, 1e20] {
            data.values
                .iter_mut()
                .for_each(|value| *value = narrow(size * random.between(3.0, 4.0)));
            let (spline, report) =
                fitter.fit(data.values.as_chunks::<2>().0, &mut storage).unwrap();
            let (stored, reference) =
                (Stored::new(&spline), Reference::new(&data, 1, |_| smoothing));
            assert!(
                wide(report.error_estimate) <= size * if size_of::<T>() == 4 { 1e-3 } else { 1e-9 }
            );
            for point in data
                .sites
                .iter()
                .copied()
                .chain((0..50).map(|_| random.point(-9.0, 9.0).map(narrow)))
            {
                assert_close(
                    stored.at(&exactly(&point))[1].value(),
                    reference.at(point),
                    3.0 * wide(report.error_estimate),
                );
            }
        }
    }
}

#[test]
fn a_refit_is_within_its_estimate_of_the_true_spline() {
    for smoothing in [0.0, 0.5] {
        refits::<f64>(smoothing);
        refits::<f32>(smoothing);
    }
}

#[test]
fn a_fitter_goes_on_after_bad_values() {
    let mut data = square::<f64>();
    data.sites.push([0.5, 0.5]);
    data.values.push(1.0);
    let (mut fitter, mut storage) =
        (fitter(&data.samples(), [6, 2, 1], &FitOptions::default()), [0; 512]);
    let mut value = |values: &[f64]| {
        let mut value = [0.0];
        fitter.fit(values, &mut storage)?.0.eval(&[0.25, 0.25], &mut value).map(|()| value[0])
    };
    assert_eq!(
        value(&[0.0, 0.0, 0.0, 0.0, 1.0, 3.0]),
        Err(Error::ConflictingPoints { first: 4, second: 5 })
    );
    assert_eq!(
        value(&[0.0; 5]),
        Err(Error::WrongShape { input: Input::Values, found: 5, needed: 6 })
    );
    assert_close(value(&[0.0, 0.0, 0.0, 0.0, 2.0, 2.0]).unwrap(), 2.0 * 0.5885707, 1e-6);
}

/// Some of the points coincide, and one has weight 0.
fn awkward<T: Real>(dims: usize, is_smoothed: bool) -> [Vec<T>; 3] {
    let ([mut sites, mut images], mut random) = (cloud::<T>(24), Random(2));
    images.iter_mut().flatten().for_each(|value| *value += narrow(random.between(-0.1, 0.1)));
    (sites[5], sites[20]) = (sites[4], sites[4]);
    if !is_smoothed {
        (images[5], images[20]) = (images[4], images[4]);
    }
    let weights =
        (0..24).map(|point| narrow(if point == 9 { 0.0 } else { random.between(0.5, 4.0) }));
    [
        sites.iter().flat_map(|site| &site[..dims]).copied().collect(),
        images.concat(),
        weights.collect(),
    ]
}

fn samples<'a, T: Real>(sites: &'a [T], values: &'a [T], weights: &'a [T]) -> Samples<'a, T> {
    let table = |numbers: &'a [T]| {
        Table::strided(numbers, 24, numbers.len() / 24, numbers.len() / 24).unwrap()
    };
    Samples::new(table(sites), table(values)).with_weights(weights)
}

fn widened<T: Real>(lists: &[Vec<T>; 3]) -> [Vec<f64>; 3] {
    lists.each_ref().map(|list| list.iter().copied().map(wide).collect())
}

fn left_out<T: Real>(tolerance: f64) {
    for (dims, smoothing) in [(2, 0.0), (2, 0.03), (3, 0.0), (3, 0.3)] {
        let lists = awkward::<T>(dims, smoothing > 0.0);
        let [sites, values, weights] = widened(&lists);
        let expected = (0..24).flat_map(|point| {
            let mut others = weights.clone();
            others[point] = 0.0;
            let spline = OwnedSpline::fit(
                &samples(&sites, &values, &others),
                &FitOptions::default().with_smoothing(smoothing),
            )
            .unwrap();
            spline
                .eval(&sites[point * dims..][..dims])
                .unwrap()
                .into_iter()
                .zip(&values[3 * point..])
                .map(|(fitted, value)| value - fitted)
        });
        let expected: Vec<_> = expected.collect();
        for options in each_backend() {
            let mut fitter = fitter(
                &samples(&lists[0], &lists[1], &lists[2]),
                [24, dims, 3],
                &options.with_smoothing(narrow(smoothing)),
            );
            let mut residuals = [T::zero(); 72];
            fitter.leave_one_out(lists[1].as_chunks::<3>().0, &mut residuals).unwrap();
            residuals
                .iter()
                .zip(&expected)
                .for_each(|(&found, &expected)| assert_close(wide(found), expected, tolerance));
        }
    }
}

#[test]
fn leave_one_out_residuals_match_as_many_refits() {
    left_out::<f64>(1e-11);
    left_out::<f32>(2e-3);
}

#[test]
fn the_bad_point_stands_out_and_an_indispensable_one_has_no_residual() {
    let mut data = Data::from_fn(Data::paper(150).sites, |x, y| [(x / 9.0).sin() + y / 5.0]);
    data.values[77] += 0.5;
    let mut residuals = [0.0; 150];
    fitter(&data.samples(), [150, 2, 1], &FitOptions::default())
        .leave_one_out(&data.values, &mut residuals)
        .unwrap();
    assert_eq!((0..150).max_by(|&a, &b| residuals[a].total_cmp(&residuals[b])), Some(77));
    assert_close(residuals[77], 0.5, 0.02);

    let data = Data {
        sites: vec![[0.0, 0.0], [1.0, 0.0], [2.0, 0.0], [1.0, 1.0]],
        values: vec![0.0, 1.0, 0.0, 5.0],
    };
    fitter(&data.samples(), [4, 2, 1], &FitOptions::default())
        .leave_one_out(&data.values, &mut residuals)
        .unwrap();
    assert!(residuals[1].is_finite() && residuals[3].is_nan());
}

/// The score and the degrees of freedom, from a fit to each column of the identity.
fn brute_force([sites, values, weights]: &[Vec<f64>; 3], smoothing: f64) -> [f64; 2] {
    let (options, dims) = (FitOptions::default().with_smoothing(smoothing), sites.len() / 24);
    let fitted = |values: &[f64]| {
        OwnedSpline::fit(&samples(sites, values, weights), &options)
            .unwrap()
            .eval_batch(Table::strided(sites, 24, dims, dims).unwrap())
            .unwrap()
    };
    let identity: Vec<_> = (0..24 * 24).map(|at| f64::from(at % 25 == 0)).collect();
    let trace: f64 = fitted(&identity).iter().step_by(25).sum();
    let squares: f64 = fitted(values)
        .iter()
        .zip(values)
        .enumerate()
        .map(|(at, (a, b))| weights[at / 3] * (a - b).powi(2))
        .sum();
    [23.0 * squares / (23.0 - trace).powi(2), trace]
}

fn cross_validation<T: Real>(tolerance: f64) {
    for dims in [2, 3] {
        let lists = awkward::<T>(dims, true);
        let exact = widened(&lists);
        let least = (-60..40)
            .map(|power| brute_force(&exact, 10f64.powf(f64::from(power) / 10.0))[0])
            .fold(f64::MAX, f64::min);
        for options in each_backend() {
            let (_, choice) = OwnedSpline::fit_cross_validated(
                &samples(&lists[0], &lists[1], &lists[2]),
                &options,
            )
            .unwrap();
            let [score, trace] = brute_force(&exact, wide(choice.smoothing));
            assert_close(wide(choice.score) / score, 1.0, tolerance);
            assert_close(wide(choice.degrees_of_freedom), trace, 20.0 * tolerance);
            assert!(score <= least * (1.0 + tolerance), "{choice:?} against {least}");
        }
    }
}

#[test]
fn cross_validation_matches_brute_force() {
    cross_validation::<f64>(1e-9);
    cross_validation::<f32>(1e-3);
}

#[test]
fn cross_validation_finds_the_noise() {
    let (mut random, truth) = (Random(3), |x: f64, y: f64| (x / 3.0).sin() * (y / 4.0).cos());
    let noisy =
        Data::from_fn(Data::paper(400).sites, |x, y| [truth(x, y) + random.between(-0.3, 0.3)]);
    let (spline, choice) =
        OwnedSpline::fit_cross_validated(&noisy.samples(), &FitOptions::default()).unwrap();
    let squares: f64 = spline
        .eval_batch(&noisy.sites)
        .unwrap()
        .iter()
        .zip(&noisy.sites)
        .map(|(found, &[x, y])| (found - truth(x, y)).powi(2))
        .sum();
    assert!(
        (0.03..0.04).contains(&choice.score) && squares / 400.0 < 0.005,
        "{choice:?} {squares}"
    );

    let choose = |data: &Data<f64>| {
        OwnedSpline::fit_cross_validated(&data.samples(), &FitOptions::default())
            .map(|(_, choice)| choice)
    };
    assert!(
        choose(&Data::from_fn(noisy.sites.clone(), |x, y| [truth(x, y)]))
            .unwrap()
            .degrees_of_freedom
            > 399.0
    );
    assert!(
        choose(&Data::from_fn(noisy.sites.clone(), |_, _| [7.0])).unwrap().degrees_of_freedom
            < 3.01
    );
    assert_eq!(choose(&Data::paper(3)), Err(Error::TooFewPoints { found: 3, needed: 4 }));
}
