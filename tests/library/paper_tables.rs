//! The errors in Tables 2 to 4 of Luner and Flusser, "Fast Evaluation of Thin-Plate Splines on Fine
//! Square Grids". Their random points are not ours, so an error may be up to ten times theirs.

use crate::support::data::{Data, Random, paper_grid};
use crate::support::fit;
use thinplate::{Grid, Method, Plan, PlanOptions};

/// The paper's K and ρ, then the error of Table 2 and that of Table 4.
const RULES: [(usize, usize, f64, f64); 6] = [
    (4, 13, 2.6e-7, 9.6e-7),
    (5, 15, 2.3e-8, 8.4e-8),
    (5, 18, 6.1e-9, 1.3e-8),
    (6, 20, 1.7e-9, 9.7e-10),
    (7, 22, 1.4e-10, 8.4e-11),
    (8, 24, 1.2e-11, 7.3e-11),
];

/// Compares every `row_step`-th row with the library's direct sum, which other tests hold to its bound.
fn check(data: &Data<f64>, grid: &Grid<f64>, row_step: usize, cases: &[(usize, usize, f64)]) {
    let owner = fit(data).unwrap();
    let plan = |method, tolerance| {
        Plan::new(&owner.view(), grid, tolerance, &PlanOptions::default().with_method(method))
            .unwrap()
    };
    let least = cases.iter().fold(1.0, |least, case| case.2.min(least));
    let direct = plan(Method::Direct, least);
    let mut workspace = vec![0; direct.workspace_size()];
    let mut exact = Vec::new();
    for y in (0..grid.height).step_by(row_step) {
        let mut row = vec![0.0; grid.width];
        direct.cursor(y..y + 1, &mut workspace).unwrap().next_row(&mut row).unwrap();
        exact.extend(row);
    }
    for &(reach, radius, published) in cases {
        let fixed = plan(Method::Fixed { reach, radius }, f64::MAX);
        let values = fixed.to_vec().unwrap();
        let found = values.chunks(grid.width).step_by(row_step).flatten();
        let error = found.zip(&exact).map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap();
        println!(
            "N {}, K {reach}, ρ {radius}: {error:.1e}; the paper has {published:.1e}",
            data.sites.len()
        );
        assert!(fixed.stages() >= 3 && error <= fixed.error_bound());
        assert!(error <= 10.0 * published && error >= published / 1000.0);
    }
}

#[test]
fn table_2() {
    check(
        &Data::paper(100),
        &paper_grid(1000, 1000),
        1,
        &RULES.map(|rule| (rule.0, rule.1, rule.2)),
    );
}

#[test]
fn table_3() {
    for (points, published) in [(200, 1.2e-7), (300, 1.5e-7), (400, 2.6e-7), (500, 1.5e-7)] {
        check(&Data::paper(points), &paper_grid(1000, 1000), 3, &[(4, 13, published)]);
    }
}

/// The paper's depth map of a face is not public; this one is a dome with a ridge and two hollows.
#[test]
fn table_4() {
    let mut random = Random(2206);
    let sites =
        (0..2206).map(|_| [random.between(0.0, 1199.0), random.between(0.0, 1999.0)]).collect();
    let data = Data::from_fn(sites, |x, y| {
        let bump = |cx: f64, cy: f64, sx: f64, sy: f64| {
            (-((x - cx) / sx).powi(2) - ((y - cy) / sy).powi(2)).exp()
        };
        let hollows = bump(380.0, 750.0, 110.0, 70.0) + bump(820.0, 750.0, 110.0, 70.0);
        [0.75 * bump(600.0, 1000.0, 500.0, 850.0) + 0.25 * bump(600.0, 1050.0, 80.0, 200.0)
            - 0.12 * hollows]
    });
    check(&data, &Grid::pixels(1200, 2000), 23, &RULES.map(|rule| (rule.0, rule.1, rule.3)));
}
