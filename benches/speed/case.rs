//! The paper's test spline on a square grid.

use std::hint::black_box;

use thinplate::{Backend, FitOptions, Grid, Method, OwnedSpline, Plan, PlanOptions, Real};

use crate::data::{Data, narrow, paper_grid, wide};

pub struct Case<T> {
    pub owner: OwnedSpline<T>,
    pub range: f64,
    pub grid: Grid<T>,
    pub output: Vec<T>,
    workspace: Vec<u8>,
}

impl<T: Real> Case<T> {
    pub fn on(backend: Backend, side: usize, points: usize) -> Self {
        Self::of(&Data::paper(points), backend, side)
    }

    /// Other values over the paper's square.
    pub fn of(data: &Data<f64>, backend: Backend, side: usize) -> Self {
        let (points, data) = (data.sites.len(), data.narrowed::<T>());
        Self {
            owner: OwnedSpline::fit(&data.samples(), &FitOptions::default().with_backend(backend))
                .unwrap(),
            range: data.range(),
            grid: paper_grid(side, side),
            output: vec![T::zero(); side * side],
            workspace: vec![0; Plan::<T>::max_workspace_size(side, points, 1).unwrap()],
        }
    }

    pub fn new(side: usize, points: usize) -> Self {
        Self::on(Backend::Auto, side, points)
    }

    /// Plans, and writes the whole grid. The tolerance is a fraction of the range.
    pub fn run(&mut self, method: Method, tolerance: f64) {
        let (spline, options) = (self.owner.view(), PlanOptions::default().with_method(method));
        let plan =
            Plan::new(&spline, black_box(&self.grid), narrow(tolerance * self.range), &options)
                .unwrap();
        plan.fill(black_box(&mut self.output), &mut self.workspace).unwrap();
    }

    /// The largest difference of `output` from `exact`, as a fraction of the range.
    pub fn error(&self, exact: &[f64]) -> f64 {
        let differences = self.output.iter().zip(exact).map(|(&a, b)| (wide(a) - b).abs());
        differences.max_by(f64::total_cmp).unwrap() / self.range
    }

    pub fn exact(&mut self, tolerance: f64) -> Vec<T> {
        self.run(Method::Direct, tolerance);
        self.output.clone()
    }
}
