//! The baseline: a plain scalar direct sum with the platform's logarithm.

use thinplate::{Grid, Spline, Table};

/// One channel of a spline, in the coordinates of a grid's nodes.
pub struct Terms {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// Of r² ln r².
    pub weights: Vec<f64>,
    pub affine: [f64; 3],
    /// The side of a grid cell, which must be square.
    pub cell: f64,
}

impl Terms {
    /// Sites are relative to the grid's origin.
    pub fn new(spline: &Spline<f64>, grid: &Grid<f64>) -> Self {
        let mut buffer = vec![0.0; spline.coefficients_len()];
        let c = spline.export_coefficients(&mut buffer).unwrap();
        let origin = [0, 1].map(|axis| (grid.origin[axis] - c.centre[axis]) * c.scale[axis]);
        let column = |table: Table<f64>, column| {
            (0..table.rows()).map(|row| table.get(row, column).unwrap()).collect::<Vec<_>>()
        };
        let affine = column(c.affine, 0);
        Self {
            x: column(c.sites, 0).iter().map(|x| x - origin[0]).collect(),
            y: column(c.sites, 1).iter().map(|y| y - origin[1]).collect(),
            weights: column(c.weights, 0).iter().map(|weight| 0.5 * weight).collect(),
            affine: [
                affine[0] + affine[1] * origin[0] + affine[2] * origin[1],
                affine[1],
                affine[2],
            ],
            cell: grid.step[0] * c.scale[0],
        }
    }

    pub fn plane(&self, x: f64, y: f64) -> f64 {
        self.affine[0] + self.affine[1] * x + self.affine[2] * y
    }

    /// Fills every `row_step`-th row.
    pub fn fill(&self, width: usize, row_step: usize, output: &mut [f64]) {
        for (row, values) in output.chunks_mut(width).enumerate().step_by(row_step) {
            for (column, value) in values.iter_mut().enumerate() {
                let (x, y) = (column as f64 * self.cell, row as f64 * self.cell);
                let mut sum = self.plane(x, y);
                for ((site_x, site_y), weight) in self.x.iter().zip(&self.y).zip(&self.weights) {
                    let squared = (x - site_x) * (x - site_x) + (y - site_y) * (y - site_y);
                    if squared > 0.0 {
                        sum += weight * squared * squared.ln();
                    }
                }
                *value = sum;
            }
        }
    }
}
