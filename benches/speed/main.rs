//! The speed and memory figures of docs/performance.md, as ratios within one run.
//!
//! `cargo bench` runs every section; `cargo bench -- table threads` runs those named. Each time is
//! the least of several runs, includes planning, and covers writing the whole grid to memory.

#[allow(dead_code)]
#[path = "../../tests/support/data.rs"]
mod data;
mod direct;
mod powell;

use std::hint::black_box;
use std::time::Instant;

use data::{Data, narrow, paper_grid, wide};
use direct::Terms;
use thinplate::{Backend, FitOptions, Grid, Method, OwnedSpline, Plan, PlanOptions, Real, Spline};

const TOLERANCE: f64 = 1e-6;
/// Barrodale's Table 1: the grid's side, then the ratio for each of `POINTS`.
const TABLE: [(usize, [f64; 5]); 3] = [
    (300, [51.0, 59.0, 68.0, 70.0, 72.0]),
    (1000, [143.0, 233.0, 342.0, 445.0, 525.0]),
    (2000, [156.0, 319.0, 525.0, 910.0, 1300.0]),
];
const POINTS: [usize; 5] = [25, 50, 100, 200, 400];

fn main() {
    let sections: [(&str, fn()); 8] = [
        ("table", table),
        ("powell", against_powell),
        ("precision", precision),
        ("threads", threads),
        ("backends", backends),
        ("tolerances", tolerances),
        ("memory", memory),
        ("fit", fit),
    ];
    let wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if wanted == ["peers"] {
        return for_peers();
    }
    for (name, section) in sections {
        if wanted.is_empty() || wanted.iter().any(|word| word == name) {
            println!("\n## {name}\n");
            section();
        }
    }
}

/// The least time in milliseconds, over at least two runs and 0.4 s.
fn time(mut work: impl FnMut()) -> f64 {
    let (began, mut least, mut runs) = (Instant::now(), f64::INFINITY, 0);
    while runs < 2 || began.elapsed().as_secs_f64() < 0.4 {
        let start = Instant::now();
        work();
        least = least.min(start.elapsed().as_secs_f64() * 1e3);
        runs += 1;
    }
    least
}

fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}

fn largest_difference<T: Real>(a: &[T], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(&a, b)| (wide(a) - b).abs()).max_by(f64::total_cmp).unwrap()
}

/// The paper's test spline on a square grid.
struct Case<T> {
    owner: OwnedSpline<T>,
    range: f64,
    grid: Grid<T>,
    output: Vec<T>,
}

impl<T: Real> Case<T> {
    fn on(backend: Backend, side: usize, points: usize) -> Self {
        let data = Data::paper(points).narrowed::<T>();
        let owner = OwnedSpline::fit(&data.samples(), &FitOptions::default().with_backend(backend))
            .unwrap();
        Self {
            owner,
            range: data.range(),
            grid: paper_grid(side, side),
            output: vec![T::zero(); side * side],
        }
    }

    fn new(side: usize, points: usize) -> Self {
        Self::on(Backend::Auto, side, points)
    }

    fn time(&mut self, method: Method, tolerance: f64) -> f64 {
        let (spline, options) = (self.owner.view(), PlanOptions::default().with_method(method));
        let bytes = Plan::<T>::max_workspace_size(self.grid.width, spline.site_count(), 1).unwrap();
        let mut workspace = vec![0; bytes];
        time(|| {
            let plan =
                Plan::new(&spline, black_box(&self.grid), narrow(tolerance * self.range), &options)
                    .unwrap();
            plan.fill(black_box(&mut self.output), &mut workspace).unwrap();
        })
    }
}

impl Case<f64> {
    fn exact(&self) -> Vec<f64> {
        let direct = PlanOptions::default().with_method(Method::Direct);
        Plan::new(&self.owner.view(), &self.grid, 1e-12, &direct).unwrap().to_vec().unwrap()
    }
}

fn table() {
    println!("| grid | N | ms | error | × scalar sum | target | | × vector sum | time ÷ fill |");
    println!("|---|---|---|---|---|---|---|---|---|");
    for (side, targets) in TABLE {
        for (points, target) in POINTS.into_iter().zip(targets) {
            let mut case = Case::<f64>::new(side, points);
            let (terms, mut plain) =
                (Terms::new(&case.owner.view(), &case.grid), case.output.clone());
            let scalar = time(|| terms.fill(side, black_box(&mut plain)));
            let vector = case.time(Method::Direct, TOLERANCE);
            let fill = time(|| black_box(&mut case.output).fill(black_box(1.5)));
            let ours = case.time(Method::Auto, TOLERANCE);
            let error = largest_difference(&case.output, &plain) / case.range;
            assert!(error <= TOLERANCE);
            println!(
                "| {side}² | {points} | {ours:.2} | {error:.0e} | {:.0} | {target} | {} | {:.0} | {:.1} |",
                scalar / ours,
                verdict(scalar / ours >= target),
                vector / ours,
                ours / fill
            );
        }
    }
}

fn against_powell() {
    let mut case = Case::<f64>::new(1000, 100);
    let (exact, terms) = (case.exact(), Terms::new(&case.owner.view(), &case.grid));
    let mut powell = powell::Powell::default();
    println!(
        "| Powell's ρ | its error | its ms | our error | our ms | ratio | target 4 |\n|---|---|---|---|---|---|---|"
    );
    for rho in [10.0, 20.0, 40.0] {
        let theirs = time(|| powell.fill(&terms, rho, 1000, black_box(&mut case.output)));
        let their_error = largest_difference(&case.output, &exact);
        // The error that Powell's scheme happened to have is the one that we must guarantee.
        let ours = case.time(Method::Auto, their_error / case.range);
        let our_error = largest_difference(&case.output, &exact);
        let ratio = theirs / ours;
        println!(
            "| {rho} | {their_error:.1e} | {theirs:.1} | {our_error:.1e} | {ours:.2} | {ratio:.1} | {} |",
            verdict(ratio >= 4.0 && our_error <= their_error)
        );
    }
}

fn precision() {
    println!("| grid | N | f64 ms | f32 ms | ratio | target 1.5 |\n|---|---|---|---|---|---|");
    for (side, points) in [(1000, 100), (2000, 100), (2000, 400)] {
        let double = Case::<f64>::new(side, points).time(Method::Auto, 1e-3);
        let single = Case::<f32>::new(side, points).time(Method::Auto, 1e-3);
        let ratio = double / single;
        println!(
            "| {side}² | {points} | {double:.2} | {single:.2} | {ratio:.2} | {} |",
            verdict(ratio >= 1.5)
        );
    }
}

fn threads() {
    println!(
        "| grid | N | one thread ms | two ms | ratio | target 1.7 |\n|---|---|---|---|---|---|"
    );
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    for points in [100, 400] {
        let mut case = Case::<f64>::new(4000, points);
        let one = case.time(Method::Auto, TOLERANCE);
        let two = pool.install(|| {
            time(|| {
                let plan = case.owner.view().plan(&case.grid, TOLERANCE * case.range).unwrap();
                plan.fill_parallel(black_box(&mut case.output)).unwrap();
            })
        });
        println!(
            "| 4000² | {points} | {one:.1} | {two:.1} | {:.2} | {} |",
            one / two,
            verdict(one / two >= 1.7)
        );
    }
}

fn backends() {
    println!(
        "| back end | grid ms | direct sum, ns a term | batch, ns a term |\n|---|---|---|---|"
    );
    for backend in Backend::available() {
        let grid = Case::<f64>::on(backend, 1000, 100).time(Method::Auto, TOLERANCE);
        let mut case = Case::<f64>::on(backend, 100, 100);
        let direct = case.time(Method::Direct, TOLERANCE);
        let queries = Data::paper(10_000).sites;
        let batch =
            time(|| case.owner.view().eval_batch(&queries, black_box(&mut case.output)).unwrap());
        println!("| {backend:?} | {grid:.2} | {direct:.2} | {batch:.2} |");
    }
}

fn tolerances() {
    let mut case = Case::<f64>::new(1000, 100);
    let exact = case.exact();
    println!("| tolerance | ms | planning ms | error |\n|---|---|---|---|");
    for tolerance in [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-11] {
        let total = case.time(Method::Auto, tolerance);
        let planning =
            time(|| drop(black_box(case.owner.view().plan(&case.grid, tolerance * case.range))));
        let error = largest_difference(&case.output, &exact) / case.range;
        println!("| {tolerance:.0e} | {total:.2} | {planning:.3} | {error:.0e} |");
    }
}

fn memory() {
    println!(
        "| grid | N | workspace bytes | in output rows | ÷ allowance | |\n|---|---|---|---|---|---|"
    );
    for (width, height, points) in
        [(300, 300, 400), (1000, 1000, 100), (1000, 1_000_000, 100), (4000, 4000, 400)]
    {
        let case = Case::<f64>::new(2, points);
        let plan =
            case.owner.view().plan(&paper_grid(width, height), TOLERANCE * case.range).unwrap();
        let (bytes, row) = (plan.workspace_size() as f64, (8 * width) as f64);
        let share = bytes / (24.0 * row + 64.0 * points as f64 + 16384.0);
        println!(
            "| {width}×{height} | {points} | {bytes} | {:.1} | {share:.2} | {} |",
            bytes / row,
            verdict(share <= 1.0)
        );
    }
}

fn time_fit(data: &Data<f64>) -> f64 {
    time(|| drop(black_box(OwnedSpline::fit(&data.samples(), &FitOptions::default()).unwrap())))
}

fn fit() {
    println!("| N | ms | workspace ÷ N²/2 values |\n|---|---|---|");
    for points in [100, 500, 2000] {
        let bytes = Spline::<f64>::fit_workspace_size(points, 2, 1).unwrap();
        let share = bytes as f64 / (4 * points * points) as f64;
        println!("| {points} | {:.2} | {share:.2} |", time_fit(&Data::paper(points)));
    }
}

/// Prints, as JSON for benches/peers.py, the problems, our times, and a diagonal of our answer.
fn for_peers() {
    let mut case = Case::<f64>::new(1000, 100);
    let grid_ms = case.time(Method::Auto, TOLERANCE);
    let diagonal: Vec<_> = case.output.iter().step_by(1001).collect();
    let (small, large) = (Data::paper(100), Data::paper(2000));
    println!(
        r#"{{"grid": {{"ms": {grid_ms}, "sites": {:?}, "values": {:?}, "diagonal": {diagonal:?}}},"#,
        small.sites, small.values
    );
    println!(
        r#""fit": {{"ms": {}, "sites": {:?}, "values": {:?}}}}}"#,
        time_fit(&large),
        large.sites,
        large.values
    );
}
