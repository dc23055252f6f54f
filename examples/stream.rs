//! Streams a tall grid through one row of memory, and finds the spline's highest node.

use thinplate::{Error, FitOptions, Grid, OwnedSpline, Samples};

fn main() -> Result<(), Error> {
    let sites = [[0.0, 0.0], [4.0, 0.0], [0.0, 90.0], [4.0, 90.0], [1.0, 30.0], [3.0, 55.0]];
    let heights = [0.0, 1.0, 2.0, 0.0, 7.0, 8.0];
    let spline = OwnedSpline::fit(
        &Samples::new(&sites, &heights),
        &FitOptions::default().with_smoothing(0.1),
    )?;
    println!("{:?}", spline.report());

    let grid = Grid::spanning(2000, 45_000, [0.0, 0.0], [4.0, 90.0]);
    let plan = spline.view().plan(&grid, 1e-6)?;
    let (mut workspace, mut row) = (vec![0; plan.workspace_size()], vec![0.0; grid.width]);
    let mut cursor = plan.cursor(0..grid.height, &mut workspace)?;

    let (mut highest, mut node) = (f64::NEG_INFINITY, (0, 0));
    while let Some(y) = cursor.next_row(&mut row)? {
        for (x, &height) in row.iter().enumerate() {
            if height > highest {
                (highest, node) = (height, (x, y));
            }
        }
    }
    println!("highest: {highest:.6} ± {:.1e} at column and row {node:?}", plan.error_bound());
    println!("workspace: {} bytes", plan.workspace_size());
    Ok(())
}
