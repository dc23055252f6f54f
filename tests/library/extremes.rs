//! Numbers from all over the exponent range give an error or a right answer, never a panic.

use crate::support::data::{Data, Random, narrow, wide};
use crate::support::oracle::{check_plan, direct_grid, direct_sum};
use thinplate::{Backend, FitOptions, Grid, Method, OwnedSpline, Plan, PlanOptions, Real, Scaling};

/// Usually 1, sometimes a few decades off, and sometimes anything.
fn magnitude(random: &mut Random, decades: f64) -> f64 {
    let reach = [0.0, 0.0, 0.0, 3.0, 8.0, decades][random.below(6)];
    10f64.powf(random.between(-reach, reach))
}

fn extremes<T: Real>(decades: f64) {
    let (mut random, mut checked) = (Random(77), 0);
    let backends: Vec<_> = Backend::available().collect();
    for _ in 0..ROUNDS {
        let [length, stretch, shift, height, level, smoothing, zoom, aspect, away, accuracy] =
            [0; 10].map(|_| magnitude(&mut random, decades));
        let sites = (0..3 + random.below(8)).map(|_| random.point(0.0, 1.0));
        let sites =
            sites.map(|[x, y]| [length * (x + shift - 1.0), length * stretch * y]).collect();
        let data = Data::from_fn(sites, |_, _| [height * (level + random.between(-1.0, 1.0)), 1.0])
            .narrowed::<T>();
        let weights: Vec<T> =
            data.sites.iter().map(|_| narrow(magnitude(&mut random, decades))).collect();
        let options = FitOptions::default()
            .with_backend(backends[random.below(backends.len())])
            .with_smoothing(narrow([0.0, smoothing][random.below(2)]))
            .with_scaling([Scaling::None, Scaling::UnitBox][random.below(2)]);
        let Ok(owner) = OwnedSpline::fit(&data.samples().with_weights(&weights), &options) else {
            continue;
        };
        let (spline, report) = (owner.view(), owner.report());
        assert!(
            report.residual <= report.error_estimate && report.condition >= T::one(),
            "{report:?}"
        );
        if options.smoothing == T::zero() && data.range() < 1e290 {
            let miss = direct_sum(&spline, data.sites[0].map(|x| wide(x).into()))[0]
                - wide(data.values[0]);
            let allowed = 2.0 * wide(report.residual) + 1e-22 * wide(data.values[0]).abs();
            assert!(
                miss.value().abs() <= allowed + wide(T::min_positive_value()),
                "{miss:?} {owner:?}"
            );
        }

        let step = [length * zoom / 60.0, -length * stretch * zoom * aspect / 60.0].map(narrow);
        let origin =
            [wide(data.sites[0][0]) + length * (away - 1.3), wide(data.sites[0][1])].map(narrow);
        let grid =
            Grid::<T> { width: 1 + random.below(90), height: 1 + random.below(90), origin, step };
        assert!(owner.eval(&origin).iter().flatten().all(|value| value.is_finite()));
        let method = [Method::Auto, Method::Fixed { reach: 3, radius: 7 }][random.below(5) / 4];
        let tolerance = narrow(1e-3 * height * accuracy);
        if let Ok(plan) =
            Plan::new(&spline, &grid, tolerance, &PlanOptions::default().with_method(method))
        {
            check_plan(&plan, tolerance, &direct_grid(&spline, &grid));
            checked += 1;
        }
    }
    assert!(checked > ROUNDS / 20, "{checked}");
}

const ROUNDS: usize = 3000;

#[test]
fn in_f64() {
    extremes::<f64>(308.0);
}

#[test]
fn in_f32() {
    extremes::<f32>(40.0);
}

/// Weights of zero, or a step too large to split, leave the bound finite while a product is not.
#[test]
fn huge_steps_give_no_nan() {
    let flat = Data::from_fn(Data::paper(8).sites, |_, _| [4.5]).narrowed::<f32>();
    let grid = Grid { step: [1e27; 2], ..Grid::pixels(60, 60) };
    assert_eq!(crate::support::fit(&flat).unwrap().eval_grid(&grid, 1.0).unwrap(), [4.5; 3600]);

    let mut tall = crate::support::square::<f64>();
    tall.sites.iter_mut().for_each(|site| *site = site.map(|x| x * 1e290));
    let grid = Grid { step: [1.0, 1e301], ..Grid::pixels(2, 2) };
    let outcome = crate::support::fit(&tall).unwrap().eval_grid(&grid, f64::MAX);
    assert!(matches!(outcome, Err(thinplate::Error::OutOfRange { .. })), "{outcome:?}");
}
