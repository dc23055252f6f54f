//! The surface over cell means, against polynomials, quadrature and the paper's formulas.

use crate::support::assert_close;
use crate::support::data::{Random, narrow, wide};
use thinplate::{Edge, Error, Grid, Input, Prefilter, Real, Surface, SurfaceOptions, Table};

fn fit<T: Real>(
    cells: &Grid<T>,
    means: &[f64],
    prefilter: Prefilter<T>,
    edge: Edge,
) -> Result<Surface<'static, T>, Error> {
    let means: Vec<T> = means.iter().copied().map(narrow).collect();
    let storage = vec![0xff; Surface::<T>::storage_size(cells.width, cells.height)?].leak();
    let options = SurfaceOptions::default().with_prefilter(prefilter).with_edge(edge);
    Surface::fit(
        cells,
        Table::strided(&means, cells.height, cells.width, cells.width)?,
        &options,
        storage,
    )
}

/// Gauss's rule of two points on each axis, which is exact for a biquadratic.
fn mean_over(centre: [f64; 2], sides: [f64; 2], function: impl Fn(f64, f64) -> f64) -> f64 {
    let nodes =
        |axis: usize| [-1.0, 1.0].map(|sign| centre[axis] + sign * sides[axis] / 12f64.sqrt());
    nodes(0).into_iter().flat_map(|x| nodes(1).map(|y| function(x, y))).sum::<f64>() / 4.0
}

fn cell_means<T: Real>(cells: &Grid<T>, function: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    let (origin, step) = (cells.origin.map(wide), cells.step.map(wide));
    let centre = |at: usize| {
        [
            origin[0] + (at % cells.width) as f64 * step[0],
            origin[1] + (at / cells.width) as f64 * step[1],
        ]
    };
    (0..cells.width * cells.height).map(|at| mean_over(centre(at), step, &function)).collect()
}

fn biquadratics<T: Real>(tolerance: f64) {
    let function = |x: f64, y: f64| 3.0 + x - 2.0 * y + 0.5 * x * y - x * x + 0.25 * x * x * y * y;
    let cells = Grid::<T> {
        width: 6,
        height: 9,
        origin: [-1.25, 1.0].map(narrow),
        step: [0.5, -0.25].map(narrow),
    };
    let mut random = Random(1);
    for prefilter in [Prefilter::Exact, Prefilter::Series { order: 3 }] {
        let surface =
            fit(&cells, &cell_means(&cells, function), prefilter, Edge::Extrapolate).unwrap();
        let mut point = || {
            [random.between(-1.5, 1.5), random.between(-1.125, 1.125)]
                .map(|at| wide(narrow::<T>(at)))
        };
        for ([x, y], other) in
            (0..50).map(|_| (point(), point())).chain([([-1.5, 1.125], [1.5, -1.125])])
        {
            let found = surface.eval([x, y].map(narrow)).unwrap();
            let gradient =
                [1.0 + 0.5 * y - 2.0 * x + 0.5 * x * y * y, -2.0 + 0.5 * x + 0.5 * x * x * y];
            let hessian = [-2.0 + 0.5 * y * y, 0.5 + x * y, 0.5 * x * x];
            assert_close(wide(found.value), function(x, y), tolerance);
            (0..2).for_each(|at| {
                assert_close(wide(found.gradient[at]), gradient[at], 10.0 * tolerance)
            });
            (0..3).for_each(|at| {
                assert_close(wide(found.hessian[at]), hessian[at], 100.0 * tolerance)
            });

            let sides = [other[0] - x, other[1] - y];
            let integral = (sides[0] * sides[1]).abs()
                * mean_over([x + sides[0] / 2.0, y + sides[1] / 2.0], sides, function);
            assert_close(
                wide(surface.integrate([x, y].map(narrow), other.map(narrow)).unwrap()),
                integral,
                tolerance,
            );
        }
    }
}

#[test]
fn a_biquadratic_is_reproduced_up_to_the_edges() {
    biquadratics::<f64>(1e-13);
    biquadratics::<f32>(2e-5);
}

#[test]
fn the_residual_is_the_true_miss_of_the_cell_means() {
    let mut random = Random(2);
    for [width, height] in [[1, 1], [1, 5], [2, 2], [3, 2], [3, 4], [5, 1], [23, 40]] {
        let cells = Grid { width, height, origin: [100.0, -7.0], step: [30.0, 2.0] };
        let means: Vec<_> = (0..width * height).map(|_| random.between(-1.0, 1.0)).collect();
        for edge in [Edge::Extrapolate, Edge::Mirror] {
            let exact = fit(&cells, &means, Prefilter::Exact, edge).unwrap();
            let longest = Prefilter::Series { order: Prefilter::<f64>::MAX_ORDER };
            for (prefilter, most) in [
                (Prefilter::Exact, 1e-13),
                (longest, 1e-13),
                (Prefilter::Within { tolerance: 1e-6 }, 1e-6),
                (Prefilter::ONE_TERM, 2.0),
            ] {
                let surface = fit(&cells, &means, prefilter, edge).unwrap();
                let found = cell_means(&cells, |x, y| surface.eval([x, y]).unwrap().value);
                assert_close(
                    found.iter().zip(&means).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max),
                    surface.residual(),
                    1e-12,
                );
                assert!(surface.residual() <= most, "{prefilter:?} {edge:?} {cells:?}");
                for (a, b) in surface.coefficients().iter().zip(exact.coefficients()) {
                    assert_close(*a, *b, 1e3 * most);
                }
            }
        }
    }
}

#[test]
fn the_one_term_form_is_the_papers_stencil() {
    let mut impulse = [0.0; 49];
    impulse[24] = 36.0;
    let surface = fit(&Grid::pixels(7, 7), &impulse, Prefilter::ONE_TERM, Edge::Mirror).unwrap();
    for (row, expected) in
        [(3, [0.0, -1.0, -4.0, -1.0, 0.0]), (4, [0.0, -4.0, 56.0, -4.0, 0.0]), (6, [0.0; 5])]
    {
        (0..5).for_each(|column| {
            assert_close(surface.coefficients()[9 * row + 2 + column], expected[column], 1e-13)
        });
    }
}

#[test]
fn the_one_term_form_misses_by_the_papers_fourth_order_term() {
    for side in [20, 40, 80] {
        let (h, k) = (1.0 / f64::from(side), 1.5 / f64::from(side));
        let cells = Grid {
            width: side as usize + 1,
            height: side as usize + 1,
            origin: [-0.5, -0.75],
            step: [h, k],
        };
        let means = cell_means(&cells, |x, y| (x + 2.0 * y).exp());
        let surface = fit(&cells, &means, Prefilter::ONE_TERM, Edge::Extrapolate).unwrap();
        let miss = surface.integrate([-h / 2.0, -k / 2.0], [h / 2.0, k / 2.0]).unwrap() / (h * k)
            - means[means.len() / 2];
        assert_close(miss / (-(h * h + 4.0 * k * k).powi(2) / 36.0), 1.0, 10.0 * h * h);
    }
}

#[test]
fn unusable_surfaces_and_points_are_named() {
    let (cells, means) = (Grid::<f32>::pixels(3, 2), [1.0, 0.3, 0.7, 0.1, 0.9, 0.2]);
    let error = |cells: &Grid<f32>, means: &[f64], prefilter| {
        fit(cells, means, prefilter, Edge::Extrapolate).unwrap_err()
    };
    assert_eq!(
        error(&Grid { width: 1, step: [0.0, 1.0], ..cells }, &means, Prefilter::Exact),
        Error::Invalid { input: Input::Step }
    );
    assert_eq!(
        error(&cells, &[0.0, 0.0, 0.0, 0.0, f64::NAN, 0.0], Prefilter::Exact),
        Error::NotFinite { input: Input::Values, index: 1 }
    );
    assert_eq!(
        error(&cells, &[3e38, -3e38, 3e38, 0.0, 0.0, 0.0], Prefilter::Exact),
        Error::OutOfRange { input: Input::Values, index: 0 }
    );
    assert!(matches!(
        error(&cells, &means, Prefilter::Series { order: usize::MAX }),
        Error::SizeOverflow { .. }
    ));
    let rough: Vec<_> = (0..400).map(|at| f64::from(at * at).sin()).collect();
    let Error::ToleranceUnreachable { reachable } =
        error(&Grid::pixels(20, 20), &rough, Prefilter::Within { tolerance: 0.0 })
    else {
        panic!()
    };
    assert!(
        fit(
            &Grid::pixels(20, 20),
            &rough,
            Prefilter::Within { tolerance: reachable as f32 },
            Edge::Extrapolate
        )
        .is_ok()
    );

    let surface = fit(&cells, &means, Prefilter::Exact, Edge::Mirror).unwrap();
    assert_eq!(surface.eval([0.0, 1.51]), Err(Error::OutsideCells { axis: 1 }));
    assert_eq!(surface.integrate([0.0, 0.0], [-1e30, 0.0]), Err(Error::OutsideCells { axis: 0 }));
    assert_eq!(
        surface.eval([f32::NAN, 0.0]),
        Err(Error::NotFinite { input: Input::Queries, index: 0 })
    );
}
