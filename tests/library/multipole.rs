//! Multipole evaluation, against the direct sum in 30 digits.

use crate::support::data::{Data, Layout, Random, cloud, franke, narrow, wide};
use crate::support::oracle::{Stored, check_plan, direct_grid, exactly, largest_error};
use crate::support::precise::Precise;
use crate::support::{fit, smooth};
use rayon::prelude::*;
use thinplate::{Backend, Error, Grid, Input, Multipole, OwnedSpline, Plan, Real, Spline};

fn storage<T: Real>(spline: &Spline<T>) -> Vec<u8> {
    vec![0xa5; Multipole::<T>::storage_size(spline.site_count(), spline.channels()).unwrap()]
}

/// Among the sites, on them, right beside them, around them and at the same place many times.
fn queries<T: Real>(data: &Data<T>, reach: f64) -> Vec<[T; 2]> {
    let mut random = Random(5);
    let mut query = |index: usize| {
        let site = data.sites[random.below(data.sites.len())].map(wide);
        let [dx, dy] = random.point(-1.0, 1.0);
        match index % 6 {
            0 => site,
            1 => [site[0] + 1e-4 * dx, site[1] + 1e-4 * dy],
            2 => random.point(-1.0, 1.0).map(|at| 0.5 + at * reach.powf(dx.abs())),
            3 => [0.25, 0.75],
            _ => random.point(0.0, 1.0),
        }
    };
    (0..600).map(|index| query(index).map(narrow)).collect()
}

fn exact_values<T: Real>(spline: &Spline<T>, queries: &[[T; 2]]) -> Vec<Precise> {
    let stored = Stored::new(spline);
    queries.par_iter().flat_map_iter(|query| stored.at(&exactly(query))).collect()
}

#[track_caller]
fn check<T: Real>(multipole: &Multipole<T>, tolerance: T, queries: &[[T; 2]], exact: &[Precise]) {
    let mut found = vec![T::nan(); exact.len()];
    let bound = multipole.eval_batch(queries, &mut found, &mut [0; 999]).unwrap();
    let error = largest_error(&found, exact);
    assert!(
        error <= wide(bound) && bound <= tolerance,
        "{error:e} of {multipole:?} for {tolerance:?}"
    );
}

#[test]
fn the_tolerance_holds_for_every_layout_and_back_end() {
    for layout in Layout::ALL {
        let data = Data::from_fn(layout.sites(1500), |x, y| [franke(x, y), 30.0 + x * y]);
        let (owner, queries) = (fit(&data).unwrap(), queries(&data, 5.0));
        let exact = exact_values(&owner.view(), &queries);
        for backend in Backend::available() {
            let spline = owner.view().with_backend(backend).unwrap();
            let (mut storage, mut orders) = (storage(&spline), vec![]);
            for tolerance in [1e30, 1e-2, 1e-4, 1e-6, 1e-8, 1e-10] {
                let multipole = Multipole::new(&spline, tolerance, &mut storage).unwrap();
                check(&multipole, tolerance, &queries, &exact);
                orders.push(multipole.order());
            }
            assert!(orders.is_sorted(), "{layout:?} {orders:?}");
        }
    }
}

#[test]
fn rough_data_are_right_or_name_a_tolerance_that_holds() {
    fn sweep<T: Real>(data: &Data<T>, smoothing: f64) {
        let (owner, queries) = (smooth(data, smoothing).unwrap(), queries(data, 3.0));
        let (spline, mut refusals) = (owner.view(), 0);
        let (exact, mut storage) = (exact_values(&spline, &queries), storage(&spline));
        let mut found = vec![T::nan(); exact.len()];
        for power in [-2, -5, -8, -11, -30] {
            let mut tolerance = 10f64.powi(power);
            let mut attempt = |tolerance| {
                Multipole::new(&spline, narrow(tolerance), &mut storage)?.eval_batch(
                    &queries,
                    &mut found,
                    &mut [],
                )
            };
            let mut outcome = attempt(tolerance);
            // The plan may refuse, and then a batch whose results are large.
            for _ in 0..2 {
                if let Err(Error::ToleranceUnreachable { reachable }) = outcome {
                    assert!(reachable > tolerance);
                    (tolerance, refusals, outcome) = (reachable, refusals + 1, attempt(reachable));
                }
            }
            assert!(largest_error(&found, &exact) <= wide(outcome.unwrap()) && tolerance < 0.02);
        }
        assert!(refusals > 0);
    }
    let mut random = Random(3);
    let noise = Data::from_fn(Layout::Uniform.sites(900), |_, _| [random.between(0.0, 1.0)]);
    sweep(&noise, 0.0);
    sweep(&noise.narrowed::<f32>(), 1e-2);
}

#[test]
fn gradients_hold_their_tolerance() {
    let sites = Layout::Lines.sites(1200).iter().map(|[x, y]| [*x, y * 0.5]).collect();
    let data = Data::from_fn(sites, |x, y| [franke(x, y), 3.0 * x - y * y]);
    let (owner, queries) = (fit(&data).unwrap(), queries(&data, 4.0));
    let (spline, stored) = (owner.view(), Stored::new(&owner.view()));
    let exact: Vec<_> = queries
        .par_iter()
        .flat_map_iter(|query| stored.derivatives(&exactly(query), &[&[0], &[1]], 1e-11))
        .collect();
    let mut storage = storage(&spline);
    for tolerance in [1e-3, 1e-7] {
        check(
            &Multipole::new_gradient(&spline, tolerance, &mut storage).unwrap(),
            tolerance,
            &queries,
            &exact,
        );
    }
}

/// There, the rounding of the weights would spoil a literal sum, and exact evaluation leaves it out.
#[test]
fn far_outside_it_agrees_with_exact_evaluation() {
    let data = Layout::Clusters.data(1000);
    let (owner, queries) = (fit(&data).unwrap(), queries(&data, 1e5));
    let (spline, mut storage, mut slopes) =
        (owner.view(), storage(&owner.view()), vec![0.0; 2 * queries.len()]);
    let precisely = |values: Vec<f64>| values.into_iter().map(Precise::from).collect::<Vec<_>>();
    check(
        &Multipole::new(&spline, 1e-8, &mut storage).unwrap(),
        1e-8,
        &queries,
        &precisely(owner.eval_batch(&queries).unwrap()),
    );
    spline.gradient_batch(&queries, &mut slopes).unwrap();
    check(
        &Multipole::new_gradient(&spline, 1e-7, &mut storage).unwrap(),
        1e-7,
        &queries,
        &precisely(slopes),
    );
}

/// Weights that were rounded to `f32` miss the side conditions by far more than `f64`'s rounding.
#[test]
fn the_bound_holds_far_from_a_widened_spline() {
    let narrow = fit(&Layout::Uniform.data(12).narrowed::<f32>()).unwrap();
    let mut kept = vec![0; Spline::<f64>::storage_size(12, 2, 1).unwrap()];
    let (spline, _) = narrow.view().convert::<f64>(&mut kept).unwrap();
    let mut storage = storage(&spline);
    let multipole = Multipole::new(&spline, 1e-3, &mut storage).unwrap();
    for power in 1..9 {
        let (query, mut exact) = ([-10f64.powi(power), 3.0], [0.0]);
        spline.eval(&query, &mut exact).unwrap();
        check(&multipole, 1e-3, &[query], &exact.map(Precise::from));
    }
}

#[test]
fn a_result_does_not_depend_on_its_batch_or_thread() {
    let data = Layout::Clusters.data(2000);
    let (owner, queries) = (fit(&data).unwrap(), queries(&data, 50.0));
    let mut storage = storage(&owner.view());
    let multipole = Multipole::new(&owner.view(), 1e-6, &mut storage).unwrap();
    let mut whole = vec![0.0; queries.len()];
    let mut workspace = vec![0; Multipole::<f64>::batch_workspace_size(queries.len())];
    multipole.eval_batch(&queries, &mut whole, &mut workspace).unwrap();
    let mut pieces = vec![0.0; queries.len()];
    pieces.par_chunks_mut(7).zip(queries.par_chunks(7)).for_each(|(found, queries)| {
        multipole.eval_batch(queries, found, &mut []).unwrap();
    });
    assert_eq!(whole, pieces);
}

#[test]
fn few_sites_and_far_origins_work() {
    for points in [3, 4, 31, 32, 33, 64, 65, 200] {
        let near = Layout::Uniform.data(points);
        let moved = |list: &[[f64; 2]]| {
            list.iter().map(|[x, y]| [3.5e6 + 900.0 * x, 5.6e6 + 40.0 * y]).collect::<Vec<_>>()
        };
        let queries = moved(&queries(&near, 3.0));
        let owner = fit(&Data { sites: moved(&near.sites), ..near }).unwrap();
        let mut storage = storage(&owner.view());
        let multipole = Multipole::new(&owner.view(), 1e-8, &mut storage).unwrap();
        check(&multipole, 1e-8, &queries, &exact_values(&owner.view(), &queries));
    }
}

#[test]
fn the_batch_call_takes_either_way_to_its_tolerance() {
    let (data, mut random) = (Layout::Uniform.data(2500), Random(8));
    let owner = fit(&data).unwrap();
    let queries: Vec<_> = (0..4000).map(|_| random.point(-0.2, 1.2)).collect();
    let exact = exact_values(&owner.view(), &queries[..100]);
    let sizes = [100, 4000].map(|count| {
        let found = owner.eval_batch_within(&queries[..count], 1e-7).unwrap();
        assert!(largest_error(&found[..100], &exact) <= 1e-7);
        let refusal = owner.eval_batch_within(&queries[..count], 1e-30);
        assert!(
            matches!(refusal, Err(Error::ToleranceUnreachable { reachable }) if reachable < 1e-9)
        );
        owner.view().batch_workspace_size(count).unwrap()
    });
    assert!(sizes[0] < 1000 && sizes[1] > Multipole::<f64>::storage_size(2500, 1).unwrap());
}

#[test]
fn rows_come_from_a_multipole_where_sites_are_dense() {
    let data = Layout::Uniform.data(2500);
    let (owner, grid) = (fit(&data).unwrap(), Grid::spanning(70, 60, [1.1, -0.1], [-0.1, 1.1]));
    let (spline, exact) = (owner.view(), direct_grid(&owner.view(), &grid));
    let prefers = |side| {
        let plan = Plan::new_gradient(&spline, &data.grid(side, side), 1e-4, &Default::default());
        plan.unwrap().prefers_multipole()
    };
    assert!(prefers(70) && !prefers(4000));
    assert!(!spline.plan(&data.grid(4000, 4000), 1e-6).unwrap().prefers_multipole());
    assert!(largest_error(&owner.eval_grid(&grid, 1e-7).unwrap(), &exact) <= 1e-7);
    let mut storage = storage(&spline);
    let multipole = Multipole::new(&spline, 1e-7, &mut storage).unwrap();
    let plan = Plan::from_multipole(&multipole, &grid).unwrap();
    check_plan(&plan, 1e-7, &exact);
    let whole = plan.to_vec().unwrap();
    let (mut band, mut workspace) = ([0.0; 3 * 70], vec![0; plan.workspace_size()]);
    assert_eq!(plan.cursor(20..23, &mut workspace).unwrap().next_rows(9, &mut band), Ok(3));
    assert_eq!(band, whole[20 * 70..23 * 70]);
}

#[test]
fn bad_input_is_named() {
    let owner = fit(&Layout::Uniform.data(100)).unwrap();
    let (spline, mut storage) = (owner.view(), storage(&owner.view()));
    let needed = storage.len();
    assert_eq!(
        Multipole::new(&spline, 1e-3, &mut storage[1..]).unwrap_err(),
        Error::BufferTooSmall { input: Input::Storage, needed }
    );
    assert!(matches!(
        Multipole::new(&spline, f64::NAN, &mut storage),
        Err(Error::NotFinite { input: Input::Tolerance, .. })
    ));
    assert!(matches!(
        Multipole::<f64>::storage_size(usize::MAX, 1),
        Err(Error::SizeOverflow { .. })
    ));
    let [sites, images] = cloud::<f64>(20);
    assert!(matches!(
        Multipole::new(
            &OwnedSpline::interpolate(&sites, &images).unwrap().view(),
            1e-3,
            &mut storage
        ),
        Err(Error::WrongShape { .. })
    ));
    let multipole = Multipole::new(&spline, 1e-3, &mut storage).unwrap();
    let eval = |query: [f64; 2]| multipole.eval_batch(&[[0.5; 2], query], &mut [0.0; 2], &mut []);
    assert_eq!(eval([0.0, f64::NAN]), Err(Error::NotFinite { input: Input::Queries, index: 1 }));
    assert!(matches!(eval([1e20, 0.0]), Err(Error::ToleranceUnreachable { .. })));
    assert!(eval([f64::MAX, f64::MIN]).is_err());
}
