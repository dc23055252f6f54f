//! Gradients, Hessians and gradient rows, against central differences of the direct sum in 30 digits.

use crate::support::data::{Data, Random, cloud, narrow, paper_grid};
use crate::support::oracle::{Reference, Stored, check_plan, exactly, largest_error, on_grid};
use crate::support::{assert_close, each_backend, fit, square};
use thinplate::{
    Backend, Error, Grid, Input, Kernel, Method, OwnedSpline, Plan, PlanOptions, Real, Samples,
    Scaling, Spline, Table,
};

const FIRST: [&[usize]; 3] = [&[0], &[1], &[2]];
const PLANE_SECOND: [&[usize]; 3] = [&[0, 0], &[0, 1], &[1, 1]];
const SPACE_SECOND: [&[usize]; 6] = [&[0, 0], &[0, 1], &[0, 2], &[1, 1], &[1, 2], &[2, 2]];

/// Errors are fractions of the largest result.
#[track_caller]
fn check_derivatives<T: Real>(spline: &Spline<T>, queries: &[T], tolerance: f64) {
    let (stored, dims) = (Stored::new(spline), spline.dims());
    let table = Table::strided(queries, queries.len() / dims, dims, dims).unwrap();
    for (lists, step) in
        [(&FIRST[..dims], 1e-9), (if dims == 2 { &PLANE_SECOND[..] } else { &SPACE_SECOND }, 1e-7)]
    {
        let exact: Vec<_> = queries
            .chunks(dims)
            .flat_map(|query| stored.derivatives(&exactly(query), lists, step))
            .collect();
        let (mut batch, mut lone) =
            (vec![T::zero(); exact.len()], vec![T::zero(); exact.len() / table.rows()]);
        if lists[0].len() == 1 {
            spline
                .gradient_batch(table, &mut batch)
                .and(spline.gradient(&queries[..dims], &mut lone))
                .unwrap();
        } else {
            spline
                .hessian_batch(table, &mut batch)
                .and(spline.hessian(&queries[..dims], &mut lone))
                .unwrap();
        }
        let allowed =
            tolerance * exact.iter().fold(0.0, |most, entry| entry.value().abs().max(most));
        let errors = [largest_error(&batch, &exact), largest_error(&lone, &exact[..lone.len()])];
        assert!(
            errors[0] <= allowed && errors[1] <= allowed,
            "{errors:?} of {allowed:e}: {lists:?} {:?}",
            spline.backend()
        );
    }
}

fn exact_derivatives<T: Real>(tolerance: f64, gap: f64) {
    let mut random = Random(1);
    let mut data =
        Data::from_fn(Data::paper(30).sites, |x, y| [(x / 3.0).sin() * y, 100.0 + (y / 2.0).cos()]);
    // A close pair that disagrees has large weights, which cancel.
    data.sites[1] = [data.sites[0][0] + gap, data.sites[0][1]];
    (data.values[2], data.values[3]) = (data.values[0] + 30.0 * gap, data.values[1]);
    let plane: Vec<T> = (0..140).map(|_| narrow(random.between(-12.0, 12.0))).collect();
    let ([sites, images], data) = (cloud::<T>(25), data.narrowed::<T>());
    for options in each_backend() {
        for scaling in [Scaling::None, Scaling::Factors([0.3, 1.7, 1.0].map(narrow))] {
            check_derivatives(
                &OwnedSpline::fit(&data.samples(), &options.with_scaling(scaling)).unwrap().view(),
                &plane,
                tolerance,
            );
        }
        for kernel in [Kernel::Natural, Kernel::Logarithmic] {
            let spline =
                OwnedSpline::fit(&Samples::new(&sites, &images), &options.with_kernel(kernel))
                    .unwrap();
            check_derivatives(&spline.view(), cloud::<T>(40)[0].as_flattened(), tolerance);
        }
    }
}

#[test]
fn gradients_and_hessians_match_differences() {
    exact_derivatives::<f64>(1e-8, 1e-3);
    exact_derivatives::<f32>(3e-5, 0.2);
}

#[test]
fn far_gradients_do_not_cancel() {
    let data = Data::paper(25);
    let reference = Reference::new(&data, 0, |_| 0.0);
    for options in each_backend() {
        let spline = OwnedSpline::fit(&data.samples(), &options).unwrap();
        for distance in [150.0, 1e4, 1e7] {
            let ([x, y], step, mut found) =
                ([distance, -0.5 * distance], distance / 65536.0, [0.0; 2]);
            spline.view().gradient(&[x, y], &mut found).unwrap();
            assert_close(
                found[0],
                (reference.at([x + step, y]) - reference.at([x - step, y])) / (2.0 * step),
                1e-10,
            );
            assert_close(
                found[1],
                (reference.at([x, y + step]) - reference.at([x, y - step])) / (2.0 * step),
                1e-10,
            );
        }
    }
}

#[test]
fn at_a_site_the_gradient_exists_and_the_hessian_does_not() {
    let data = Data::from_fn(square::<f64>().sites, |x, y| [2.0 * x + 3.0 * y]);
    let (spline, mut gradients) = (fit(&data).unwrap(), [0.0; 10]);
    spline.view().gradient_batch(&data.sites, &mut gradients).unwrap();
    gradients
        .iter()
        .zip([2.0, 3.0].iter().cycle())
        .for_each(|(&found, &slope)| assert_close(found, slope, 1e-14));
    assert_eq!(
        spline.view().hessian_batch(&[[0.5, 0.25], [1.0, 1.0]], &mut gradients),
        Err(Error::AtSite { index: 1 })
    );

    let [sites, images] = cloud::<f64>(12);
    let cones = OwnedSpline::interpolate(&sites, &images).unwrap();
    cones.view().gradient(&sites[3], &mut gradients).unwrap();
    assert!(
        largest_error(
            &gradients[..9],
            &Stored::new(&cones.view()).derivatives(&exactly(&sites[3]), &FIRST, 1e-9)
        ) < 1e-12
    );
    assert_eq!(cones.view().hessian(&sites[3], &mut [0.0; 18]), Err(Error::AtSite { index: 0 }));
}

#[test]
fn the_bending_energy_is_the_integral_of_the_squared_hessian() {
    let data = Data::from_fn(
        square::<f64>().sites.iter().map(|site| site.map(|at| 3.0 * at)).collect(),
        |x, y| [x * y, f64::from(x == 1.5)],
    );
    let (spline, mut energies, mut integrals) = (fit(&data).unwrap(), [0.0; 2], [0.0; 2]);
    spline.view().bending_energy(&mut energies).unwrap();
    // The midpoint rule over the whole plane, by x = 1.5 + 2 tan u.
    let (nodes, mut hessians) = (1500, [0.0; 6]);
    let node =
        |index: usize| (std::f64::consts::PI * ((index as f64 + 0.5) / nodes as f64 - 0.5)).tan();
    for [x, y] in (0..nodes * nodes).map(|index| [node(index % nodes), node(index / nodes)]) {
        spline.view().hessian(&[1.5 + 2.0 * x, 1.5 + 2.0 * y], &mut hessians).unwrap();
        let area =
            (1.0 + x * x) * (1.0 + y * y) * (2.0 * std::f64::consts::PI / nodes as f64).powi(2);
        integrals
            .iter_mut()
            .zip(hessians.chunks(3))
            .for_each(|(sum, h)| *sum += area * (h[0] * h[0] + 2.0 * h[1] * h[1] + h[2] * h[2]));
    }
    (0..2).for_each(|channel| assert_close(energies[channel] / integrals[channel], 1.0, 1e-3));
}

/// Returns how many plans had stages.
fn check_rows<T: Real>(
    spline: &Spline<T>,
    grid: &Grid<T>,
    powers: impl Iterator<Item = i32> + Clone,
) -> usize {
    let stored = Stored::new(spline);
    let (exact, mut refined) =
        (on_grid(grid, |point| stored.derivatives(point, &FIRST[..2], 1e-9)), 0);
    let largest = exact.iter().fold(0.0, |most, slope| slope.value().abs().max(most));
    for (backend, power) in
        Backend::available().flat_map(|backend| powers.clone().map(move |power| (backend, power)))
    {
        let limit = if power % 3 == 0 {
            (20 * grid.width * size_of::<T>() + 2000) * spline.channels() + 5000
        } else {
            usize::MAX
        };
        let plan = |tolerance| {
            Plan::new_gradient(
                &spline.with_backend(backend).unwrap(),
                grid,
                tolerance,
                &PlanOptions::default().with_workspace_limit(limit),
            )
        };
        let mut tolerance = narrow(largest * 10f64.powi(power));
        if let Err(Error::ToleranceUnreachable { reachable }) = plan(tolerance) {
            tolerance = narrow(reachable);
        }
        check_plan(&plan(tolerance).unwrap(), tolerance, &exact);
        refined += usize::from(plan(tolerance).unwrap().stages() > 0);
    }
    refined
}

#[test]
fn gradient_rows_hold_their_tolerance() {
    let (data, backends) = (Data::paper(40), Backend::available().count());
    assert!(
        check_rows(&fit(&data).unwrap().view(), &paper_grid(190, 170), -10..=-1) >= 6 * backends
    );
    assert!(
        check_rows(&fit(&data.narrowed::<f32>()).unwrap().view(), &paper_grid(190, 170), -6..=-1)
            >= 2 * backends
    );
}

fn random_rows<T: Real>() {
    let mut random = Random(3);
    for _ in 0..12 {
        let (scale, offset) = (10f64.powf(random.between(-6.0, 6.0)), random.between(-50.0, 50.0));
        let sites = (0..4 + random.below(12))
            .map(|_| random.point(offset * scale, (offset + 1.0) * scale))
            .collect();
        let data =
            Data::from_fn(sites, |_, _| [random.between(0.0, 1.0), random.between(300.0, 303.0)])
                .narrowed::<T>();
        let scaling = if random.below(2) == 0 {
            Scaling::None
        } else {
            Scaling::Factors([1.0, 2.3, 1.0].map(narrow))
        };
        let spline = OwnedSpline::fit(
            &data.samples(),
            &thinplate::FitOptions::default().with_scaling(scaling),
        )
        .unwrap();
        let [first, last] = [0; 2]
            .map(|_| random.point((offset - 0.5) * scale, (offset + 1.5) * scale).map(narrow));
        check_rows(
            &spline.view(),
            &Grid::spanning(1 + random.below(200), 1 + random.below(200), first, last),
            [-1, -3, -4, -7].into_iter(),
        );
    }
}

#[test]
fn gradient_rows_hold_on_random_grids() {
    random_rows::<f64>();
    random_rows::<f32>();
}

#[test]
fn gradient_bands_have_the_bits_of_one_pass() {
    let (spline, grid) = (fit(&Data::paper(20)).unwrap(), paper_grid(150, 200));
    let plan = Plan::new_gradient(&spline.view(), &grid, 1e-5, &PlanOptions::default()).unwrap();
    let mut parallel = vec![0.0; 2 * 150 * 200];
    plan.fill_parallel(&mut parallel).unwrap();
    assert!(plan.stages() > 0 && plan.channels() == 2 && parallel == plan.to_vec().unwrap());
    let fixed = PlanOptions::default().with_method(Method::Fixed { reach: 2, radius: 4 });
    assert_eq!(
        Plan::new_gradient(&spline.view(), &grid, 1.0, &fixed).unwrap_err(),
        Error::Invalid { input: Input::Method }
    );
}
