//! Bad input gets an error that names its cause.

use crate::support::data::{Data, Random};
use crate::support::{fit, smooth, square};
use thinplate::{
    Backend, Error, FitOptions, FixedSpline, Grid, Input, MAX_CHANNELS, MAX_GRID_SIDE, MAX_POINTS,
    Method, Output, OwnedSpline, Plan, PlanOptions, Samples, Scaling, Spline, Strides, Table,
};

fn with_values(sites: &[[f64; 2]]) -> Result<OwnedSpline<f64>, Error> {
    OwnedSpline::interpolate(sites, &vec![1.0; sites.len()])
}

#[test]
fn too_few_points() {
    for (sites, found) in [(&[][..], 0), (&[[0.0, 0.0], [1.0, 0.0]], 2), (&[[1.0, 2.0]; 9], 1)] {
        assert_eq!(with_values(sites).unwrap_err(), Error::TooFewPoints { found, needed: 3 });
    }
}

#[test]
fn collinear_points_even_after_rounding() {
    assert_eq!(with_values(&[[0.0, 1.0], [2.0, 2.0], [4.0, 3.0]]).unwrap_err(), Error::Collinear);
    let mut random = Random(5);
    for case in 0..300 {
        let start = random.point(-1.0, 1.0).map(|x| x * [1.0, 1e3][case % 2]);
        let direction = [random.point(-1.0, 1.0), [0.0, 1.0], [1.0, 0.0]][case % 3];
        let sites = (0..12)
            .map(|i| [0, 1].map(|axis| start[axis] + f64::from(i) * direction[axis]))
            .collect();
        let data = Data::from_fn(sites, |x, y| [x * y]);
        assert_eq!(smooth(&data, 0.1).unwrap_err(), Error::Collinear);
        assert_eq!(fit(&data.narrowed::<f32>()).unwrap_err(), Error::Collinear);
    }
    assert!(with_values(&[[0.0, 0.0], [1.0, 1.0 + 1e-9], [2.0, 2.0]]).is_ok());
}

#[test]
fn numbers_that_are_not_finite() {
    let not_finite = |input, index| Error::NotFinite { input, index };
    let spline = fit(&square::<f64>()).unwrap();
    for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        let mut data = square::<f64>();
        let weights = [1.0, bad, 1.0, 1.0, 1.0];
        let weighted =
            OwnedSpline::fit(&data.samples().with_weights(&weights), &FitOptions::default());
        assert_eq!(weighted.unwrap_err(), not_finite(Input::Weights, 1));
        assert_eq!(smooth(&data, bad).unwrap_err(), not_finite(Input::Smoothing, 0));
        data.values[2] = bad;
        assert_eq!(fit(&data).unwrap_err(), not_finite(Input::Values, 2));
        data.sites[3][1] = bad;
        assert_eq!(fit(&data).unwrap_err(), not_finite(Input::Sites, 3));

        assert_eq!(spline.eval_batch(&data.sites).unwrap_err(), not_finite(Input::Queries, 3));
        let grid = Grid::pixels(4, 4);
        assert_eq!(spline.eval_grid(&grid, bad).unwrap_err(), not_finite(Input::Tolerance, 0));
        assert_eq!(
            spline.eval_grid(&Grid { origin: [0.0, bad], ..grid }, 1.0).unwrap_err(),
            not_finite(Input::Origin, 1)
        );
        assert_eq!(
            spline.eval_grid(&Grid { step: [bad, 1.0], ..grid }, 1.0).unwrap_err(),
            not_finite(Input::Step, 0)
        );
    }
}

#[test]
fn options_out_of_range() {
    let (data, options) = (square::<f64>(), FitOptions::default());
    let error = |samples: Samples<f64>, options| OwnedSpline::fit(&samples, &options).unwrap_err();
    assert_eq!(smooth(&data, -1e-300).unwrap_err(), Error::NegativeSmoothing);
    assert_eq!(
        error(data.samples().with_weights(&[1.0, 1.0, -2.0, 1.0, 1.0]), options),
        Error::NegativeWeight { index: 2 }
    );
    assert_eq!(
        error(data.samples(), options.with_tolerance(-1.0)),
        Error::Invalid { input: Input::Tolerance }
    );
    assert_eq!(
        error(data.samples(), options.with_scaling(Scaling::Factors([1.0, 0.0, 1.0]))),
        Error::Invalid { input: Input::Scaling }
    );
    let absent = if cfg!(target_arch = "aarch64") { Backend::Avx2 } else { Backend::Neon };
    assert_eq!(error(data.samples(), options.with_backend(absent)), Error::BackendUnavailable);

    assert_eq!(
        error(Samples::new(&[[0.0; 4]; 5], &data.values), options),
        Error::Invalid { input: Input::Dims }
    );
    assert_eq!(
        error(Samples::new(&data.sites, &[[0.0; 0]; 5]), options),
        Error::Invalid { input: Input::Channels }
    );
    assert_eq!(
        error(Samples::new(&data.sites, &[0.0; 4]), options),
        Error::WrongShape { input: Input::Values, found: 4, needed: 5 }
    );
    assert!(
        Table::strided(&[0.0; 5], 2, 2, 4).is_err() && Table::strided(&[0.0; 5], 2, 2, 1).is_err()
    );
    assert!(Table::separate(&[&[0.0; 2], &[0.0; 3]]).is_err());
}

#[test]
fn grids_out_of_range() {
    let owner = fit(&square::<f64>()).unwrap();
    let (spline, grid) = (owner.view(), Grid::pixels(9, 9));
    let error = |grid| spline.plan(&grid, 1e-3).unwrap_err();
    assert_eq!(error(Grid { height: 0, ..grid }), Error::Invalid { input: Input::Grid });
    assert_eq!(error(Grid { step: [1.0, 0.0], ..grid }), Error::Invalid { input: Input::Step });
    assert_eq!(
        error(Grid { width: usize::MAX, ..grid }),
        Error::SizeOverflow { input: Input::Grid, limit: MAX_GRID_SIDE }
    );
    assert!(matches!(error(Grid { step: [1e300, 1.0], ..grid }), Error::OutOfRange { .. }));
    assert!(matches!(
        error(Grid { origin: [1e12, 0.0], ..grid }),
        Error::ToleranceUnreachable { .. }
    ));
    for (reach, radius) in [(1, 13), (9, 30), (4, 7), (4, 257)] {
        let options = PlanOptions::default().with_method(Method::Fixed { reach, radius });
        assert_eq!(
            Plan::new(&spline, &grid, 1.0, &options).unwrap_err(),
            Error::Invalid { input: Input::Method }
        );
    }
    let plan = spline.plan(&grid, 1e-3).unwrap();
    assert_eq!(
        plan.cursor(3..10, &mut [0; 9999]).unwrap_err(),
        Error::Invalid { input: Input::Rows }
    );
    assert_eq!(
        owner.eval_batch(&[[0.0, 0.0], [1e200, 0.0]]).unwrap_err(),
        Error::OutOfRange { input: Input::Queries, index: 1 }
    );
}

#[test]
fn short_buffers_give_the_size_needed() {
    let (data, options) = (square::<f64>(), FitOptions::default());
    let short = |input, needed| Error::BufferTooSmall { input, needed };
    let (kept, scratch) = (
        Spline::<f64>::storage_size(5, 2, 1).unwrap(),
        Spline::<f64>::fit_workspace_size(5, 2, 1).unwrap(),
    );
    let (mut storage, mut workspace) = (vec![7; kept], vec![0; scratch]);
    assert_eq!(
        Spline::fit(&data.samples(), &options, &mut storage[1..], &mut workspace).unwrap_err(),
        short(Input::Storage, kept)
    );
    assert_eq!(
        Spline::fit(&data.samples(), &options, &mut storage, &mut workspace[1..]).unwrap_err(),
        short(Input::Workspace, scratch)
    );
    assert!(storage.iter().all(|&byte| byte == 7));
    let needed = Spline::<f64>::storage_len(5, 2, 1);
    assert_eq!(
        FixedSpline::<f64, 8>::new().fit(&data.samples(), &options, &mut workspace),
        Err(short(Input::Storage, needed))
    );

    let owner = fit(&data).unwrap();
    assert_eq!(owner.view().eval_batch(&data.sites, &mut [0.0; 4]), Err(short(Input::Output, 5)));
    let plan = owner.view().plan(&data.grid(50, 50), 1e-3).unwrap();
    let (needed, mut row) = (plan.workspace_size(), [0.0; 50]);
    let mut workspace = vec![0; needed];
    assert_eq!(
        plan.cursor(0..1, &mut workspace[1..]).unwrap_err(),
        short(Input::Workspace, needed)
    );
    let mut cursor = plan.cursor(4..6, &mut workspace).unwrap();
    assert_eq!(cursor.next_row(&mut row[1..]), Err(short(Input::Output, 50)));
    let overlapping = Output::strided(&mut row, Strides { row: 49, column: 1, channel: 1 });
    assert_eq!(cursor.next_rows(2, overlapping), Err(Error::Invalid { input: Input::Strides }));
    assert_eq!(cursor.next_row(&mut row), Ok(Some(4)));
}

#[test]
fn sizes_past_a_limit_are_refused() {
    for points in [MAX_POINTS + 1, 225_000, usize::MAX] {
        let error = Error::SizeOverflow { input: Input::Sites, limit: MAX_POINTS };
        assert_eq!(Spline::<f32>::fit_workspace_size(points, 2, 1), Err(error));
    }
    let error = Error::SizeOverflow { input: Input::Channels, limit: MAX_CHANNELS };
    assert_eq!(Spline::<f32>::storage_size(9, 2, usize::MAX), Err(error));
    assert!(matches!(
        Spline::<f64>::storage_size(usize::MAX / 3, 2, 1),
        Err(Error::SizeOverflow { .. })
    ));
    assert!(matches!(
        Plan::<f64>::max_workspace_size(9, usize::MAX / 3, 1),
        Err(Error::SizeOverflow { .. })
    ));
    let huge = square::<f64>().grid(1 << 22, MAX_GRID_SIDE);
    assert!(matches!(
        fit(&square()).unwrap().eval_grid(&huge, 1.0),
        Err(Error::OutOfMemory { .. })
    ));
}

#[test]
fn rough_data_in_f32_is_refused_and_in_f64_is_not() {
    let mut random = Random(3);
    let sites = (0..600).map(|_| random.point(0.0, 1.0).map(|x| x * x)).collect();
    let data = Data::from_fn(sites, |_, _| [random.between(0.0, 1.0)]);
    assert!(
        matches!(fit(&data.narrowed::<f32>()), Err(Error::LostAccuracy { error, .. }) if error > 1e-3)
    );
    assert!(fit(&data).unwrap().report().residual < 1e-6);
}

#[test]
fn messages_carry_the_details() {
    assert!(Error::ConflictingPoints { first: 4, second: 5 }.to_string().contains("4 and 5"));
    assert_eq!(
        Error::NotFinite { input: Input::Values, index: 2 }.to_string(),
        "values: NaN or infinity at index 2"
    );
}
