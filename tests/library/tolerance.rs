//! The tolerance holds at every grid value.

use crate::support::data::{Data, Random, narrow, paper_grid, wide};
use crate::support::oracle::{check_plan, direct_grid, direct_sum, largest_error, sweep};
use crate::support::{fit, square};
use thinplate::{
    Backend, Error, FitOptions, Grid, MAX_GRID_SIDE, Method, OwnedSpline, Plan, PlanOptions, Real,
};

fn smooth_values(sites: Vec<[f64; 2]>) -> Data<f64> {
    Data::from_fn(sites, |x, y| [(4.0 * x).sin() * (3.0 * y).cos()])
}

fn clustered(spread: f64) -> Data<f64> {
    let mut random = Random(8);
    let centres: Vec<_> = (0..6).map(|_| random.point(0.0, 1.0)).collect();
    smooth_values(
        (0..60).map(|i| centres[i % 6].map(|x| x + random.between(-spread, spread))).collect(),
    )
}

fn paired(gap: f64, jump: f64) -> Data<f64> {
    let mut random = Random(9);
    let mut data = smooth_values(
        (0..25).map(|_| random.point(0.0, 1.0)).flat_map(|[x, y]| [[x, y], [x + gap, y]]).collect(),
    );
    data.values[0] += jump;
    data
}

/// `expected` are the powers of ten that must be reached at all, and with refinement.
#[track_caller]
fn sweep_data<T: Real>(data: &Data<f64>, expected: (i32, i32)) {
    let data = data.narrowed::<T>();
    let found = sweep(&fit(&data).unwrap().view(), &data.grid(301, 250), data.range());
    assert!(found.0 <= expected.0 && found.1 <= expected.1, "{found:?}");
}

#[test]
fn random_points() {
    sweep_data::<f64>(&Data::paper(60), (-11, -10));
    sweep_data::<f32>(&Data::paper(60), (-4, -3));
}

#[test]
fn clustered_points() {
    sweep_data::<f64>(&clustered(0.003), (-11, -10));
    sweep_data::<f32>(&clustered(0.05), (-4, -3));
}

/// A few sites outweigh the rest by many decades, so the rules of one stage differ most.
#[test]
fn heavy_tailed_weights() {
    let mut random = Random(21);
    let sites = (0..70).map(|_| random.point(0.0, 1.0)).collect();
    let data =
        Data::from_fn(sites, |_, _| [random.between(-1.0, 1.0) / random.between(0.0, 1.0).powi(3)]);
    sweep_data::<f64>(&data, (-10, -8));
    sweep_data::<f32>(&data, (-3, -3));
}

/// The two sites of a pair have huge weights of opposite sign, and may fall in different classes.
#[test]
fn close_opposite_pairs() {
    let mut random = Random(22);
    let mut data = Data::from_fn(vec![], |_, _| [0.0]);
    for _ in 0..20 {
        let ([x, y], gap) = (random.point(0.0, 1.0), 10_f64.powf(random.between(-4.0, -2.0)));
        data.sites.extend([[x, y], [x + gap * random.between(-1.0, 1.0), y + gap]]);
        data.values.extend([1.0, -random.between(0.5, 1.0)]);
    }
    sweep_data::<f64>(&data, (-7, -5));
}

#[test]
fn nearly_coincident_points() {
    sweep_data::<f64>(&paired(1e-6, 0.0), (-10, -8));
    sweep_data::<f64>(&paired(1e-4, 0.5), (-8, -6));
    sweep_data::<f64>(&paired(1e-10, 0.0), (-11, -11));
    sweep_data::<f32>(&paired(3e-3, 0.0), (-4, -3));
}

/// A grid of any shape, place and scale relative to sites in the unit square.
fn random_grid(random: &mut Random) -> Grid<f64> {
    let shapes =
        [[130, 120], [700, 22], [21, 700], [2500, 3], [3, 2500], [3000, 1], [1, 3000], [9, 9]];
    let [width, height] = shapes[random.below(12).saturating_sub(4)]
        .map(|most: usize| most / 2 + 1 + random.below(most.div_ceil(2)));
    let size = 10f64.powf(match random.below(4) {
        0 => random.between(-7.0, -1.0),
        _ => random.between(-0.7, 0.5),
    });
    let aspect = [1.0, 10f64.powf(random.between(-2.0, 0.3))][random.below(2)];
    let mut extent =
        [size, size * aspect].map(|side| if random.below(3) == 0 { -side } else { side });
    extent.rotate_left(random.below(2));
    // Some are centred on the first site, so that small windows have one.
    let centre = [[0.3, 0.6], random.point(-0.2, 1.2)][random.below(2)];
    Grid::spanning(
        width,
        height,
        [0, 1].map(|a| centre[a] - extent[a] / 2.0),
        [0, 1].map(|a| centre[a] + extent[a] / 2.0),
    )
}

fn random_plans<T: Real>(least_power: f64) {
    let (mut random, mut refined) = (Random(size_of::<T>() as u64), 0);
    for _ in 0..250 {
        let (count, channels) = (4 + random.below(25), 1 + random.below(3));
        let mut sites: Vec<_> = (0..count).map(|_| random.point(0.0, 1.0)).collect();
        sites[0] = [0.3, 0.6];
        let offset = [0.0, 30.0][random.below(2)];
        let values = (0..count * channels)
            .map(|i| offset + random.between(0.0, 0.1f64.powi((i % channels) as i32)))
            .collect();
        let data = Data { sites, values }.narrowed::<T>();
        let scaling = [thinplate::Scaling::None, thinplate::Scaling::UnitBox][random.below(2)];
        let options = FitOptions::default().with_scaling(scaling).with_tolerance(T::one());
        let owner = OwnedSpline::fit(&data.samples(), &options).unwrap();
        let Grid { width, height, origin, step } = random_grid(&mut random);
        let grid = Grid::<T> { width, height, origin: origin.map(narrow), step: step.map(narrow) };
        let exact = direct_grid(&owner.view(), &grid);

        for backend in Backend::available().flat_map(|backend| [backend; 3]) {
            let spline = owner.view().with_backend(backend).unwrap();
            let mut tolerance = narrow(10f64.powf(random.between(least_power, 0.0)));
            let mut options = PlanOptions::default();
            match random.below(6) {
                0 => {
                    options.workspace_limit =
                        Some((9 * width * size_of::<T>() + 600) * channels + 3000)
                }
                1 => {
                    let reach = 2 + random.below(7);
                    (tolerance, options.method) = (
                        T::max_value(),
                        Method::Fixed { reach, radius: 2 * reach + random.below(20) },
                    );
                }
                _ => {}
            }
            let plan = match Plan::new(&spline, &grid, tolerance, &options) {
                Err(Error::ToleranceUnreachable { .. }) => continue,
                other => other.unwrap(),
            };
            check_plan(&plan, tolerance, &exact);
            assert!(plan.workspace_size() <= options.workspace_limit.unwrap_or(usize::MAX));
            refined += usize::from(backend == Backend::Scalar && plan.stages() > 0);
        }
    }
    assert!(refined > 400, "{refined}");
}

#[test]
fn random_grids_in_f64() {
    random_plans::<f64>(-12.0);
}

#[test]
fn random_grids_in_f32() {
    random_plans::<f32>(-4.5);
}

/// One heavy site leaves the bound nothing to gain from cancellation or distance.
#[test]
fn the_bound_holds_and_is_near_for_a_lone_site() {
    let mut data = square::<f64>();
    data.sites[..4].iter_mut().for_each(|site| *site = site.map(|x| 400.0 * x - 200.0));
    let (owner, mut random, mut closest) = (fit(&data).unwrap(), Random(4), 0.0_f64);
    for _ in 0..60 {
        let grid = Grid::spanning(97, 97, random.point(-9.0, -7.0), random.point(7.0, 9.0));
        let (exact, tolerance) =
            (direct_grid(&owner.view(), &grid), 10f64.powf(random.between(-13.0, -4.0)));
        let plan = owner.view().plan(&grid, tolerance).unwrap();
        check_plan(&plan, tolerance, &exact);
        closest = closest.max(largest_error(&plan.to_vec().unwrap(), &exact) / plan.error_bound());
    }
    assert!(closest > 0.05, "{closest}");
}

fn last_rows<T: Real>(tolerance: f64) {
    let owner = fit(&Data::paper(20).narrowed::<T>()).unwrap();
    let grid = paper_grid::<T>(70, MAX_GRID_SIDE);
    for backend in Backend::available() {
        let plan =
            owner.view().with_backend(backend).unwrap().plan(&grid, narrow(tolerance)).unwrap();
        let (mut workspace, mut row) = (vec![0; plan.workspace_size()], vec![T::zero(); 70]);
        let mut cursor = plan.cursor(MAX_GRID_SIDE - 3..MAX_GRID_SIDE, &mut workspace).unwrap();
        while let Some(y) = cursor.next_row(&mut row).unwrap() {
            let at = |axis: usize, index: usize| {
                crate::support::precise::Precise::from(wide(grid.step[axis])) * index as f64
                    + wide(grid.origin[axis])
            };
            let exact: Vec<_> =
                (0..70).flat_map(|x| direct_sum(&owner.view(), [at(0, x), at(1, y)])).collect();
            assert!(largest_error(&row, &exact) <= tolerance);
        }
    }
}

#[test]
fn the_last_rows_of_the_tallest_grid() {
    last_rows::<f64>(1e-9);
    last_rows::<f32>(1e-3);
}

#[test]
fn the_most_channels_on_the_narrowest_grid_fit_the_allowance() {
    let data = Data::from_fn::<{ thinplate::MAX_CHANNELS }>(Data::paper(3).sites, |x, _| [x; _])
        .narrowed::<f32>();
    let (owner, grid) = (fit(&data).unwrap(), data.grid(1, 40));
    for backend in Backend::available() {
        let plan = owner.view().with_backend(backend).unwrap().plan(&grid, 1e-3).unwrap();
        check_plan(&plan, 1e-3, &direct_grid(&owner.view(), &grid));
    }
}

#[test]
fn constant_values_and_single_nodes() {
    let data = Data::from_fn(Data::paper(9).sites, |_, _| [0.0, -4.5]);
    let values = fit(&data).unwrap().eval_grid(&data.grid(90, 90), 1e-12).unwrap();
    assert!(values.chunks(2).all(|pair| pair == [0.0, -4.5]));
    let node = Grid { width: 1, height: 1, origin: [0.25; 2], step: [0.0, 1e308] };
    crate::support::assert_close(
        fit(&square()).unwrap().eval_grid(&node, 1e-12).unwrap()[0],
        0.5885707,
        1e-7,
    );
}
