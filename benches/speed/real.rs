//! Grids of public data, if `THINPLATE_SHARED` names their folder.

use std::hint::black_box;

use thinplate::{FitOptions, Grid, Method, OwnedSpline, Plan, PlanOptions};

use crate::common::{heading, race};
use crate::data::Data;
use crate::{SAMPLED_ROWS, TOLERANCE};

const SETS: [&str; 5] =
    ["meuse_zinc", "sic97_rainfall", "north_american_rainfall", "gcps_2115", "glacier"];

pub fn real() {
    let Ok(folder) = std::env::var("THINPLATE_SHARED") else { return };
    heading("data | N | channels | grid | ms | error | × vector sum");
    for name in SETS {
        let data = Data::from_csv(&format!("{folder}/data/{name}.csv"));
        let owner = OwnedSpline::fit(&data.samples(), &FitOptions::default()).unwrap();
        let (spline, tolerance, channels) =
            (owner.view(), TOLERANCE * data.range(), data.channels());
        let job = |grid: Grid<f64>, method: Method, tolerance: f64| {
            let options = PlanOptions::default().with_method(method);
            let mut workspace =
                vec![
                    0;
                    Plan::<f64>::max_workspace_size(grid.width, data.sites.len(), channels)
                        .unwrap()
                ];
            move |output: &mut [f64]| {
                let plan = Plan::new(&spline, black_box(&grid), tolerance, &options).unwrap();
                plan.fill(black_box(output), &mut workspace).unwrap();
            }
        };
        for side in [1000, 2000] {
            let (grid, row, every) = (data.grid(side, side), side * channels, side / SAMPLED_ROWS);
            let few = Grid {
                height: SAMPLED_ROWS,
                step: [grid.step[0], grid.step[1] * every as f64],
                ..grid
            };
            let (mut whole, mut rows) = (vec![0.0; side * row], vec![0.0; SAMPLED_ROWS * row]);
            let (mut ladder, mut direct) =
                (job(grid, Method::Auto, tolerance), job(few, Method::Direct, tolerance));
            let [ours, vector] = race([&mut || ladder(&mut whole), &mut || direct(&mut rows)]);

            job(few, Method::Direct, 1e-3 * tolerance)(&mut rows);
            let pairs = whole.chunks(row).step_by(every).flatten().zip(&rows);
            let error =
                pairs.map(|(a, b)| (a - b).abs()).max_by(f64::total_cmp).unwrap() / data.range();
            assert!(error <= TOLERANCE);
            let (points, ratio) = (data.sites.len(), vector * every as f64 / ours);
            println!(
                "| {name} | {points} | {channels} | {side}² | {ours:.1} | {error:.0e} | {ratio:.0} |"
            );
        }
    }
}
