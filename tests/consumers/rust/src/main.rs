//! The README's Rust program.

use thinplate::{Error, Grid, OwnedSpline};

fn main() -> Result<(), Error> {
    let sites = [[0.0, 0.0], [99.0, 0.0], [0.0, 99.0], [99.0, 99.0], [50.0, 50.0]];
    let spline = OwnedSpline::interpolate(&sites, &[0.0, 0.0, 0.0, 0.0, 1.0])?;
    let image = spline.eval_grid(&Grid::pixels(100, 100), 1e-6)?;
    println!("success: {:.4}", image[50 * 100 + 50]);
    Ok(())
}
