//! The fit against published tables, known cases and a 30-digit solve.

use crate::support::data::{Data, Random, narrow, wide};
use crate::support::oracle::Reference;
use crate::support::{assert_close, each_backend, fit, smooth, square, value_at};
use thinplate::{
    Error, FitOptions, FixedSpline, OwnedSpline, Real, Samples, Scaling, Spline, Table,
};

/// The upper left quarter of each table in David Eberly's "Thin-Plate Splines". The tables are
/// symmetric top to bottom, and antisymmetric about the value 2 left to right.
const EBERLY: [(f64, [[f64; 4]; 4]); 2] = [
    (
        0.0,
        [
            [1.000000, 1.365376, 1.708851, 2.0],
            [1.747152, 1.918864, 1.992348, 2.0],
            [2.545341, 2.518463, 2.284589, 2.0],
            [3.000000, 2.804738, 2.413528, 2.0],
        ],
    ),
    (
        0.05,
        [
            [1.141271, 1.452767, 1.747002, 2.0],
            [1.730097, 1.888967, 1.970424, 2.0],
            [2.359144, 2.361507, 2.200737, 2.0],
            [2.717458, 2.587118, 2.302354, 2.0],
        ],
    ),
];

fn eberly<T: Real>(tolerance: f64) {
    let sites = (0..9).map(|i| [f64::from(i % 3) / 2.0, f64::from(i / 3) / 2.0]).collect();
    let data =
        Data { sites, values: vec![1.0, 2.0, 3.0, 3.0, 2.0, 1.0, 1.0, 2.0, 3.0] }.narrowed::<T>();
    for (options, (smoothing, table)) in
        each_backend::<T>().flat_map(|o| EBERLY.map(|table| (o, table)))
    {
        let spline =
            OwnedSpline::fit(&data.samples(), &options.with_smoothing(narrow(smoothing))).unwrap();
        for (row, column) in (0..49_usize).map(|i| (i / 7, i % 7)) {
            let entry = table[row.min(6 - row)][column.min(6 - column)];
            let expected = if column > 3 { 4.0 - entry } else { entry };
            assert_close(
                value_at(&spline, column as f64 / 6.0, row as f64 / 6.0),
                expected,
                tolerance,
            );
        }
    }
}

#[test]
fn eberlys_tables() {
    eberly::<f64>(2e-6);
    eberly::<f32>(1e-5);
}

fn known_values<T: Real>(tolerance: f64) {
    let square = square::<T>();
    assert_close(value_at(&fit(&square).unwrap(), 2.0, 2.0), -1.0267718, tolerance);
    for (smoothing, centre) in [(0.1, 0.8449277), (1.0, 0.4349837), (1e9, 0.2), (1e38, 0.2)] {
        assert_close(value_at(&smooth(&square, smoothing).unwrap(), 0.5, 0.5), centre, tolerance);
    }

    let mut repeated = square.clone();
    repeated.sites.push(square.sites[4]);
    repeated.values.push(T::one());
    let once = fit(&repeated).unwrap();
    assert_eq!(once.view().site_count(), 5);
    assert_close(value_at(&once, 0.25, 0.25), 0.5885707, tolerance);
    repeated.values[5] = narrow(3.0);
    assert_eq!(fit(&repeated).unwrap_err(), Error::ConflictingPoints { first: 4, second: 5 });
    assert_close(value_at(&smooth(&repeated, 1e-8).unwrap(), 0.5, 0.5), 2.0, 2.0 * tolerance);
}

#[test]
fn the_square_gives_its_known_values() {
    known_values::<f64>(1e-7);
    known_values::<f32>(2e-6);
}

#[test]
fn a_large_offset_costs_no_accuracy() {
    let mut data = square::<f64>();
    data.sites.iter_mut().for_each(|site| *site = [site[0] + 3.5e6, site[1] + 5.6e6]);
    assert_close(value_at(&fit(&data).unwrap(), 3.5e6 + 0.25, 5.6e6 + 0.25), 0.5885707, 1e-7);
    assert_close(
        value_at(&fit(&data.narrowed::<f32>()).unwrap(), 3.5e6 + 2.0, 5.6e6 + 2.0),
        -1.0267718,
        1e-5,
    );
}

fn extreme_scales<T: Real>(tolerance: f64) {
    for (length, height) in [1e-30, 1.0, 1e30].into_iter().flat_map(|l| [(l, 1e-30), (l, 1e30)]) {
        let mut data = square::<f64>();
        data.sites.iter_mut().for_each(|site| *site = site.map(|x| x * length));
        data.values.iter_mut().for_each(|value| *value *= height);
        let data = data.narrowed::<T>();
        for options in each_backend() {
            let spline = OwnedSpline::fit(&data.samples(), &options).unwrap();
            assert_close(
                value_at(&spline, 0.25 * length, 0.25 * length) / height,
                0.5885707,
                tolerance,
            );
            let grid = spline.eval_grid(&data.grid(81, 81), narrow(1e-4 * height)).unwrap();
            assert_close(wide(grid[20 * 81 + 20]) / height, 0.5885707, 1e-4);
        }
    }
}

#[test]
fn scales_from_1e_minus_30_to_1e30_give_the_same_spline() {
    extreme_scales::<f64>(1e-7);
    extreme_scales::<f32>(2e-6);
}

/// Whatever is returned as success agrees with the reference, to a few times its own estimate.
fn random_problems<T: Real>(least_successes: usize) {
    let (mut random, mut successes) = (Random(11), 0);
    for _ in 0..200 {
        let (count, stretch) = (3 + random.below(70), 10f64.powf(random.between(-1.5, 0.0)));
        let mut sites: Vec<_> =
            (0..count).map(|_| random.point(0.0, 1.0)).map(|[x, y]| [x, y * stretch]).collect();
        if count > 5 && random.below(3) == 0 {
            sites[1] = [sites[0][0] + 10f64.powf(random.between(-5.0, -2.0)), sites[0][1]];
        }
        let noise = [0.0, 0.5][random.below(2)];
        let data = Data::from_fn(sites, |x, y| {
            [(3.0 * x).sin() + y + noise * random.between(0.0, 1.0), x * y]
        });
        let data = data.narrowed::<T>();
        let smoothing: T = narrow([0.0, 10f64.powf(random.between(-6.0, 3.0))][random.below(2)]);
        let decades = [0.0, 2.0, 12.0][random.below(3)];
        let weights: Vec<T> =
            (0..count).map(|_| narrow(10f64.powf(random.between(-decades, 0.0)))).collect();
        let references =
            [0, 1].map(|c| Reference::new(&data, c, |i| wide(smoothing) / wide(weights[i])));
        let queries: Vec<[T; 2]> = (0..20)
            .map(|_| {
                let (a, b, t) = (
                    data.sites[random.below(count)],
                    data.sites[random.below(count)],
                    narrow::<T>(random.between(0.0, 1.0)),
                );
                [0, 1].map(|axis| a[axis] + t * (b[axis] - a[axis]))
            })
            .collect();

        for options in each_backend() {
            let spline = match OwnedSpline::fit(
                &data.samples().with_weights(&weights),
                &options.with_smoothing(smoothing),
            ) {
                Ok(spline) => spline,
                Err(Error::LostAccuracy { .. }) => continue,
                Err(other) => panic!("{other}"),
            };
            successes += usize::from(options.backend == thinplate::Backend::Scalar);
            let evaluation = if size_of::<T>() == 4 { 1e-5 } else { 1e-11 };
            let allowed = 3.0 * wide(spline.report().error_estimate) + evaluation * data.range();
            for (query, found) in queries.iter().zip(spline.eval_batch(&queries).unwrap().chunks(2))
            {
                for (reference, &found) in references.iter().zip(found) {
                    assert_close(wide(found), reference.at(*query), allowed);
                }
            }
        }
    }
    assert!(successes >= least_successes, "{successes}");
}

#[test]
fn random_problems_match_a_30_digit_solve() {
    random_problems::<f64>(200);
    random_problems::<f32>(170);
}

#[test]
fn the_residual_is_the_misfit_at_the_points() {
    let data = Data::paper(333).narrowed::<f32>();
    for options in each_backend() {
        let spline = OwnedSpline::fit(&data.samples(), &options).unwrap();
        let exact = data.sites.iter().flat_map(|site| {
            crate::support::oracle::direct_sum(&spline.view(), site.map(|x| wide(x).into()))
        });
        let misfit =
            crate::support::oracle::largest_error(&data.values, &exact.collect::<Vec<_>>());
        assert_close(wide(spline.report().residual), misfit, 0.1 * misfit + 1e-6);
    }
}

#[test]
fn the_condition_grows_as_two_points_approach() {
    let condition = |gap: f64| {
        let mut data = square::<f64>();
        data.sites.push([0.5 + gap, 0.5]);
        data.values.push(1.0);
        fit(&data).unwrap().report().condition
    };
    // Their difference has the energy gap²·ln(1/gap).
    assert_close(condition(1e-4) / condition(1e-2), 0.5e4, 0.2e4);
    assert_close(fit(&square::<f64>()).unwrap().report().condition, 2.0, 1.0);
}

#[test]
fn points_too_close_to_resolve_count_as_one_if_they_agree() {
    let mut data = square::<f64>();
    data.sites.extend([[0.5 + 1e-12, 0.5], [0.5, 0.5 - 1e-13]]);
    data.values.extend([1.0, 1.0]);
    let spline = fit(&data).unwrap();
    assert_eq!(spline.report().unresolved, 2);
    assert_close(value_at(&spline, 0.25, 0.25), 0.5885707, 1e-7);
    data.values[6] = 1.5;
    assert!(matches!(fit(&data), Err(Error::LostAccuracy { index: 4..=6, error }) if error > 0.1));
}

#[test]
fn a_zero_weight_drops_a_point_and_a_repeat_doubles_one() {
    let mut data = square::<f64>();
    data.sites.extend([[0.5, 0.5], [40.0, 7.0]]);
    data.values.extend([1.0, 1e9]);
    let options = FitOptions::default().with_smoothing(0.3);
    let spline = OwnedSpline::fit(
        &data.samples().with_weights(&[1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0]),
        &options,
    )
    .unwrap();
    let reference = Reference::new(&square::<f64>(), 0, |i| if i == 4 { 0.15 } else { 0.3 });
    assert_close(value_at(&spline, 0.3, 0.9), reference.at([0.3, 0.9]), 1e-13);
}

#[test]
fn scaling_the_axes_is_fitting_in_scaled_coordinates() {
    let unit = Data {
        sites: [&square::<f64>().sites[..], &[[0.2, 0.7]]].concat(),
        values: vec![0.0, 1.0, 3.0, 2.0, 5.0, 4.0],
    };
    let reference = Reference::new(&unit, 0, |_| 0.01).at([0.3, 0.4]);
    let data = Data {
        sites: unit.sites.iter().map(|[x, y]| [300.0 * x - 7.0, 0.01 * y]).collect(),
        ..unit
    };
    let value = |scaling| {
        let options = FitOptions::default().with_smoothing(0.01).with_scaling(scaling);
        value_at(&OwnedSpline::fit(&data.samples(), &options).unwrap(), 83.0, 0.004)
    };
    assert_close(value(Scaling::UnitBox), reference, 1e-12);
    assert_close(value(Scaling::Factors([1.0 / 300.0, 100.0, 0.0])), reference, 1e-12);
    assert!((value(Scaling::Factors([0.01, 100.0, 0.0])) - reference).abs() > 1e-4);
}

#[test]
fn planes_and_constants_are_reproduced() {
    for count in [3, 4, 16, 17, 18, 19, 20] {
        let data = Data::from_fn(Data::paper(count).sites, |x, y| [2.0 * x + 3.0 * y, 7.5, 0.0]);
        let values = fit(&data).unwrap().eval(&[4.0, -11.0]).unwrap();
        assert_close(values[0], -25.0, 1e-11);
        assert_eq!(values[1..], [7.5, 0.0]);
    }
}

#[test]
fn every_layout_and_owner_gives_the_same_bits() {
    let data = Data::from_fn(Data::paper(21).sites, |x, y| [x.sin(), y.cos()]);
    let (options, expected) =
        (FitOptions::default(), fit(&data).unwrap().eval(&[1.0, 2.0]).unwrap());
    let check = |spline: Spline<f64>| {
        let mut values = [0.0; 2];
        spline.eval(&[1.0, 2.0], &mut values).unwrap();
        assert_eq!(values[..], expected);
    };

    let (x, y): (Vec<_>, Vec<_>) = data.sites.iter().map(|&[x, y]| (x, y)).unzip();
    let axes = [&x[..], &y[..]];
    let padded: Vec<_> =
        data.values.chunks(2).flat_map(|pair| [pair[0], pair[1], f64::NAN]).collect();
    let samples =
        Samples::new(Table::separate(&axes).unwrap(), Table::strided(&padded, 21, 2, 3).unwrap());
    let sizes = [
        Spline::<f64>::storage_size(21, 2, 2).unwrap(),
        Spline::<f64>::fit_workspace_size(21, 2, 2).unwrap(),
    ];
    for shift in 0..64 {
        let [mut storage, mut workspace] = sizes.map(|size| vec![0xff; shift + size]);
        check(
            Spline::fit(&samples, &options, &mut storage[shift..], &mut workspace[shift..])
                .unwrap()
                .0,
        );
    }

    let mut fixed = FixedSpline::<f64, { Spline::<f64>::storage_len(21, 2, 2) }>::new();
    assert!(fixed.view().is_none());
    fixed.fit(&samples, &options, &mut vec![0; sizes[1]]).unwrap();
    assert!(fixed.fit(&samples, &options.with_smoothing(-1.0), &mut vec![0; sizes[1]]).is_err());
    check(fixed.view().unwrap());
}
