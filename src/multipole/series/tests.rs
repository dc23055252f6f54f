//! Each operator alone against the direct sum. What it starts from, and what reads its result, are
//! written here from the definitions.

use super::{Complex, FACTORIALS, LEAF, Series, TERMS, terms_for};
use crate::Backend;
use crate::precise::Precise;
use crate::simd::{Token, dispatch};

const CENTRE: [f64; 2] = [0.3, -0.2];
const RADIUS: f64 = 1e-3;

/// x, y and the weights. They fill the disc, the first on its edge.
fn sites() -> [[f64; LEAF]; 3] {
    let way = |i: usize, axis: usize| {
        RADIUS
            * (1.0 - i as f64 / LEAF as f64).sqrt()
            * (2.4 * i as f64 - axis as f64 * core::f64::consts::FRAC_PI_2).cos()
    };
    [0, 1, 2].map(|part| {
        core::array::from_fn(|i| {
            if part < 2 { CENTRE[part] + way(i, part) } else { 1e6 * (i as f64 + 0.5).cos() }
        })
    })
}

fn weight() -> f64 {
    sites()[2].iter().map(|weight| weight.abs()).sum()
}

fn direct(point: [f64; 2]) -> f64 {
    let [x, y, weights] = sites();
    let square = |a: f64, b: f64| (Precise::from(a) - b) * (Precise::from(a) - b);
    (0..LEAF)
        .fold(Precise::default(), |sum, i| {
            sum + (square(point[0], x[i]) + square(point[1], y[i])).kernel() * weights[i]
        })
        .value()
}

fn around(centre: [f64; 2], distance: f64) -> impl Iterator<Item = [f64; 2]> {
    (0..12)
        .map(move |step| f64::from(step) * core::f64::consts::TAU / 12.0)
        .map(move |angle| [centre[0] + distance * angle.cos(), centre[1] + distance * angle.sin()])
}

fn power(z: Complex, n: usize) -> Complex {
    (0..n).fold(Complex(1.0, 0.0), |product, _| product * z)
}

/// The n-th derivative of v log v, on the principal branch.
fn g(v: Complex, n: usize) -> Complex {
    let log = Complex(v.0.hypot(v.1).ln(), v.1.atan2(v.0));
    match n {
        0 => v * log,
        1 => log + Complex(1.0, 0.0),
        _ => power(v.conjugate() * -(v.0 * v.0 + v.1 * v.1).recip(), n - 1) * -FACTORIALS[n - 2],
    }
}

fn from_sites(term: impl Fn([f64; 2], usize) -> [Complex; 2]) -> Series {
    let [x, y, weights] = sites();
    Series::from_fn(|k| {
        (0..LEAF).fold([Complex::default(); 2], |[a, b], i| {
            let [c, d] = term([x[i], y[i]], k);
            [a + c * weights[i], b + d * weights[i]]
        })
    })
}

fn multipole() -> Series {
    from_sites(|site, k| {
        let t = Complex::between(CENTRE, site);
        let a = power(t * RADIUS.recip(), k) * FACTORIALS[k].recip();
        [a, t.conjugate() * a]
    })
}

fn local(centre: [f64; 2], radius: f64) -> Series {
    from_sites(|site, j| {
        let v = Complex::between(site, centre);
        let f = g(v, j) * radius.powi(j as i32);
        [f, v.conjugate() * f]
    })
}

fn multipole_value(series: &Series, centre: [f64; 2], radius: f64, point: [f64; 2]) -> f64 {
    let z = Complex::between(centre, point);
    (0..TERMS)
        .map(|k| {
            ((z.conjugate() * series.term(k)[0] - series.term(k)[1]) * g(z, k)).0
                * (-radius).powi(k as i32)
        })
        .sum()
}

fn tokens() -> impl Iterator<Item = Token> {
    Backend::available().map(|backend| backend.token().unwrap())
}

#[track_caller]
fn assert_exact(found: f64, point: [f64; 2]) {
    assert!(
        (found - direct(point)).abs() <= 1e-16 * weight() * 1e-2,
        "{found} for {}",
        direct(point)
    );
}

#[test]
fn p2m() {
    for token in tokens() {
        let series =
            dispatch!(token, isa => Series::of_sites(isa, sites().each_ref(), CENTRE, RADIUS));
        around(CENTRE, 3.0 * RADIUS)
            .for_each(|point| assert_exact(multipole_value(&series, CENTRE, RADIUS, point), point));
    }
}

#[test]
fn m2m() {
    let (centre, radius) = ([CENTRE[0] + 0.6 * RADIUS, CENTRE[1] - 0.8 * RADIUS], 2.0 * RADIUS);
    for token in tokens() {
        let mut series = Series::ZERO;
        dispatch!(token, isa => series.add_child(isa, &multipole(), Complex::between(centre, CENTRE), [RADIUS, radius]));
        around(centre, 3.0 * radius)
            .for_each(|point| assert_exact(multipole_value(&series, centre, radius, point), point));
    }
}

#[test]
fn l2p() {
    let (centre, step) = ([CENTRE[0] + 4.0 * RADIUS, CENTRE[1] + RADIUS], 1e-7);
    let series = local(centre, RADIUS);
    for point in around(centre, RADIUS) {
        assert_exact(series.value(Complex::between(centre, point), RADIUS, TERMS), point);
        for (axis, slope) in
            series.gradient(Complex::between(centre, point), RADIUS, TERMS).into_iter().enumerate()
        {
            let [before, after] = [-step, step]
                .map(|step| [0, 1].map(|a| point[a] + if a == axis { step } else { 0.0 }));
            assert!(
                (slope - (direct(after) - direct(before)) / (after[axis] - before[axis])).abs()
                    < 1e-4
            );
        }
    }
}

#[test]
fn l2l() {
    let parent = [CENTRE[0] + 4.0 * RADIUS, CENTRE[1] + RADIUS];
    let (centre, radius) = ([parent[0] - 0.3 * RADIUS, parent[1] + 0.4 * RADIUS], 0.5 * RADIUS);
    for token in tokens() {
        let mut series = Series::ZERO;
        dispatch!(token, isa => series.add_parent(isa, &local(parent, RADIUS), Complex::between(parent, centre), [RADIUS, radius], TERMS));
        around(centre, radius).for_each(|point| {
            assert_exact(series.value(Complex::between(centre, point), radius, TERMS), point)
        });
    }
}

#[test]
fn m2l_is_within_its_bound_at_every_order() {
    check_m2l(3.0 * RADIUS, 0.8 * RADIUS);
    check_m2l(2.0 * RADIUS, 0.7 * RADIUS);
}

fn check_m2l(distance: f64, radius: f64) {
    let (ratio, mut tightest) = ((RADIUS + radius) / distance, 0.0_f64);
    for (token, centre) in
        tokens().flat_map(|token| around(CENTRE, distance).map(move |centre| (token, centre)))
    {
        let exact = local(centre, radius);
        for (power, of_slope) in (-9..3).flat_map(|power| [(power, false), (power, true)]) {
            let allowed = 10f64.powi(power) * if of_slope { 1e5 } else { 1.0 };
            let Some((terms, bound)) = terms_for(weight(), distance, ratio, allowed, of_slope)
            else {
                continue;
            };
            let mut series = Series::ZERO;
            dispatch!(token, isa => series.add_far(isa, &multipole(), (Complex::between(CENTRE, centre), distance), [RADIUS, radius], terms));
            for point in around(centre, radius) {
                let way = Complex::between(centre, point);
                let [found, slopes] =
                    [&series, &exact].map(|series| series.gradient(way, radius, TERMS));
                let error = if of_slope {
                    (found[0] - slopes[0]).hypot(found[1] - slopes[1])
                } else {
                    (series.value(way, radius, terms) - direct(point)).abs()
                };
                assert!(error <= bound && bound <= allowed, "{error:e} {bound:e} {terms}");
                tightest = tightest.max(error / bound);
            }
        }
    }
    assert!(tightest > 3e-3, "{tightest}");
}
