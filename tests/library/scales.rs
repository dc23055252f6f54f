//! Every capability works, and gives the same answers, for coordinates and values from 1e-30 to 1e30.

use std::ops::ControlFlow;

use crate::support::assert_close;
use crate::support::data::{Data, Layout, cloud, franke, narrow, wide};
use thinplate::{
    Error, FitOptions, Fitter, Grid, Inverse, InverseStatus, Multipole, OwnedSpline, Plan,
    PlanOptions, Real, Samples, Spline,
};

const POINTS: usize = 60;
const QUERY: [f64; 2] = [0.3, 0.6];

/// Results in the units of the unscaled problem. Slopes come last, if `T` can hold them.
fn results<T: Real>(
    length: f64,
    height: f64,
    value: impl Fn(f64, f64) -> f64,
) -> Result<Vec<f64>, Error> {
    let sites =
        Layout::Uniform.sites(POINTS).iter().map(|site| site.map(|at| at * length)).collect();
    let data =
        Data::from_fn(sites, |x, y| [height * value(x / length, y / length)]).narrowed::<T>();
    let (samples, options, query) =
        (data.samples(), FitOptions::default(), QUERY.map(|at| narrow::<T>(at * length)));
    let (owner, tolerance) = (OwnedSpline::fit(&samples, &options)?, narrow(1e-4 * height));
    let (spline, mut found, mut pair) = (owner.view(), vec![], [T::zero(); 2]);
    let [mut storage, mut workspace] = [0; 2].map(|_| vec![0; 1 << 20]);

    let iterated = Spline::fit_iterative(
        &samples,
        &options,
        |_| ControlFlow::Continue(()),
        &mut storage,
        &mut workspace,
    )?
    .0;
    found.extend(OwnedSpline::copy_of(&iterated)?.eval(&query)?);
    found.extend(OwnedSpline::<T>::load(&owner.save()?)?.eval_batch_within(&[query], tolerance)?);
    let mut residuals = [T::zero(); POINTS];
    Fitter::new(&samples, &options, &mut workspace)?.leave_one_out(&data.values, &mut residuals)?;
    found.push(residuals[0]);
    let multipole = Multipole::new(&spline, tolerance, &mut storage)?;
    for [width, rows] in [[1, 1], [1, 300], [300, 1], [70, 70]] {
        let grid = Grid { width, height: rows, origin: query, step: [narrow(1e-3 * length); 2] };
        found.extend(spline.plan(&grid, tolerance)?.to_vec()?.last());
        found.extend(Plan::from_multipole(&multipole, &grid)?.to_vec()?.last());
    }
    let mut found: Vec<_> = found.into_iter().map(|result| wide(result) / height).collect();

    let (slope, grid) = (
        height / length,
        Grid { width: 1, height: 200, origin: query, step: [narrow(1e-3 * length); 2] },
    );
    if size_of::<T>() == 8 || (1e-31..1e31).contains(&slope) {
        spline.gradient(&query, &mut pair)?;
        let rows =
            Plan::new_gradient(&spline, &grid, narrow(1e-3 * slope), &PlanOptions::default())?
                .to_vec()?;
        found.extend([pair[1], rows[399]].map(|result| wide(result) / slope));
    }
    Ok(found)
}

fn scales() -> impl Iterator<Item = [f64; 2]> {
    [1e-30, 1.0, 1e30]
        .into_iter()
        .flat_map(|length| [1e-30, 1.0, 1e30].map(|height| [length, height]))
}

#[test]
fn surfaces_and_constants_at_every_scale() {
    for value in [franke, |_, _| 0.7] {
        let expected = results::<f64>(1.0, 1.0, value).unwrap();
        for [length, height] in scales() {
            for found in
                [results::<f64>(length, height, value), results::<f32>(length, height, value)]
            {
                let found = found.unwrap_or_else(|error| panic!("{length:e} {height:e}: {error}"));
                found
                    .iter()
                    .zip(&expected)
                    .for_each(|(found, expected)| assert_close(*found, *expected, 3e-3));
            }
        }
    }
}

#[test]
fn a_mapping_of_space_inverts_at_every_scale() {
    fn check<T: Real>(length: f64, height: f64) {
        let [sites, images] = cloud::<f64>(30);
        let [sites, images] = [(sites, length), (images, height)].map(|(points, scale)| {
            points.iter().map(|point| point.map(|at| narrow::<T>(at * scale))).collect::<Vec<_>>()
        });
        let owner =
            OwnedSpline::fit(&Samples::new(&sites, &images), &FitOptions::default()).unwrap();
        let (mut point, mut status) = ([T::zero(); 3], [InverseStatus::default()]);
        Inverse::new(&owner.view())
            .unwrap()
            .solve(&images[4..5], narrow(1e-4 * length), &mut point, &mut status)
            .unwrap();
        assert_eq!(status, [InverseStatus::Converged], "{length:e} {height:e}");
        assert_close(wide(point[1]), wide(sites[4][1]), 1e-3 * length);
    }
    for [length, height] in scales() {
        check::<f64>(length, height);
        // Otherwise the Jacobian is beyond the type.
        if (1e-31..1e31).contains(&(height / length)) {
            check::<f32>(length, height);
        }
    }
}

#[test]
fn cross_validation_follows_the_scale() {
    let choose = |length: f64, height: f64| {
        let sites =
            Layout::Uniform.sites(POINTS).iter().map(|site| site.map(|at| at * length)).collect();
        let data = Data::from_fn(sites, |x, y| {
            [height * (franke(x / length, y / length) + 0.1 * (x / length * 1e4).sin())]
        });
        let choice =
            OwnedSpline::fit_cross_validated(&data.samples(), &FitOptions::default()).unwrap().1;
        [
            choice.smoothing / length / length,
            choice.score / height / height,
            choice.degrees_of_freedom,
        ]
    };
    for [length, height] in scales() {
        choose(length, height)
            .into_iter()
            .zip(choose(1.0, 1.0))
            .for_each(|(found, expected)| assert_close(found, expected, 1e-3 * expected));
    }
}
