//! Folds and the true inverse.

use crate::support::data::{Random, cloud, narrow, wide};
use crate::support::oracle::{Stored, on_grid};
use crate::support::{assert_close, each_backend, fit, pushed, square};
use thinplate::InverseStatus::{Converged, Folded, NotConverged};
use thinplate::{
    Error, FitOptions, Folds, Grid, Input, Inverse, InverseStatus, Kernel, OwnedSpline, Real,
    Samples, Spline, Table, Volume,
};

fn invert<T: Real>(
    spline: &OwnedSpline<T>,
    targets: &[T],
    tolerance: f64,
) -> (Vec<T>, Vec<InverseStatus>) {
    let (inverse, dims) = (Inverse::new(&spline.view()).unwrap(), spline.view().dims());
    let (mut points, mut statuses) = (targets.to_vec(), vec![NotConverged; targets.len() / dims]);
    let table = Table::strided(targets, statuses.len(), dims, dims).unwrap();
    let others = inverse.solve(table, narrow(tolerance), &mut points, &mut statuses).unwrap();
    assert_eq!(others, statuses.iter().filter(|&&status| status != Converged).count());
    (points, statuses)
}

fn folds<T: Real>(spline: &OwnedSpline<T>, grid: &Grid<T>) -> Folds<T> {
    let mut workspace =
        vec![
            0xff;
            Spline::<T>::folds_workspace_size(grid.width, spline.view().site_count()).unwrap()
        ];
    spline.view().find_folds(grid, narrow(1e-3), &mut workspace).unwrap()
}

#[test]
fn the_inverse_is_not_a_swapped_fit() {
    let spline = pushed::<f64>(0.2);
    assert_close(spline.eval(&[0.25, 0.5]).unwrap()[0], 0.401186, 1e-6);
    let (point, statuses) = invert(&spline, &[0.401186, 0.5], 1e-12);
    assert!(
        statuses == [Converged] && (point[0] - 0.25).abs() < 1e-6 && (point[1] - 0.5).abs() < 1e-12
    );
}

fn round_trips<T: Real>(tolerance: f64) {
    let ([sites, images], mut random) = (cloud::<T>(40), Random(1));
    let flat: Vec<_> = sites.iter().map(|&[x, y, _]| [x, y]).collect();
    let mirrored: Vec<_> = flat
        .iter()
        .map(|&[x, y]| {
            [narrow::<T>(50.0) * (y + narrow::<T>(0.1) * x.sin()), x + narrow::<T>(0.3) * y * y]
        })
        .collect();
    for options in each_backend() {
        let splines = [
            OwnedSpline::fit(&Samples::new(&flat, &mirrored), &options),
            OwnedSpline::fit(&Samples::new(&sites, &images), &options),
            OwnedSpline::fit(
                &Samples::new(&sites, &images),
                &options.with_kernel(Kernel::Logarithmic),
            ),
        ];
        for spline in splines.map(Result::unwrap) {
            let dims = spline.view().dims();
            let wild = (0..60).map(|_| {
                [random.between(0.0, 24.0), random.between(-5.0, 5.0), random.between(0.0, 7.0)]
                    .map(narrow)
            });
            let points: Vec<T> =
                wild.chain(sites.clone()).flat_map(|point| point.into_iter().take(dims)).collect();
            let targets =
                spline.eval_batch(Table::strided(&points, 100, dims, dims).unwrap()).unwrap();
            let (found, statuses) = invert(&spline, &targets, tolerance);
            assert_eq!(statuses, [Converged; 100]);
            found
                .iter()
                .zip(points)
                .for_each(|(&found, point)| assert_close(wide(found), wide(point), tolerance));
        }
    }
}

#[test]
fn points_come_back_in_two_and_three_dimensions() {
    round_trips::<f64>(1e-11);
    round_trips::<f32>(1e-4);
}

#[test]
fn a_fold_is_reported_and_no_ambiguous_inverse_converges() {
    let (spline, grid) = (pushed::<f64>(0.7), Grid::spanning(101, 101, [0.0; 2], [1.0; 2]));
    let (found, stored) = (folds(&spline, &grid), Stored::new(&spline.view()));
    let determinants = on_grid(&grid, |point| {
        let slopes = stored.derivatives(point, &[&[0], &[1]], 1e-9);
        vec![slopes[0] * slopes[3] - slopes[1] * slopes[2]]
    });
    let least = determinants.iter().fold(f64::MAX, |least, next| least.min(next.value()));
    assert!(
        found.is_folded() && (least + 0.11).abs() < 0.01 && found.error_bound < 0.01,
        "{found:?}"
    );
    assert_close(found.least, least, found.error_bound);
    assert_close(
        determinants[101 * found.node[1] + found.node[0]].value(),
        least,
        2.0 * found.error_bound,
    );
    assert_eq!(found.point, [0.01 * found.node[0] as f64, 0.01 * found.node[1] as f64, 0.0]);

    // The image of any point where the determinant is negative has three points that map to it.
    let inside = (0..101 * 101)
        .filter(|&node| determinants[node].value() < 0.0)
        .map(|node| [0.01 * (node % 101) as f64, 0.01 * (node / 101) as f64]);
    let targets = spline.eval_batch(&inside.collect::<Vec<_>>()).unwrap();
    let (points, statuses) = invert(&spline, &targets, 1e-9);
    assert!(statuses.len() > 100 && !statuses.contains(&Converged) && statuses.contains(&Folded));
    for ((point, target), status) in points.chunks(2).zip(targets.chunks(2)).zip(statuses) {
        assert!(if status == Folded {
            (spline.eval(point).unwrap()[0] - target[0]).abs() < 1e-8
        } else {
            point[0].is_nan()
        });
    }
    assert_eq!(invert(&spline, &[0.3, 0.5], 1e-9).1, [Converged]);
    assert!(!folds(&pushed::<f32>(0.2), &Grid::spanning(101, 101, [0.0; 2], [1.0; 2])).is_folded());
}

/// Jittered landmarks fold between close pairs, in slivers that a fixed lattice would miss.
fn small_folds<T: Real>(dims: usize, kernel: Kernel, jitter: f64) {
    let (mut random, mut counts) = (Random(5), [0; 2]);
    for _ in 0..24 {
        let sites: Vec<f64> = (0..40 * dims).map(|_| random.between(0.0, 1.0)).collect();
        let images: Vec<T> =
            sites.iter().map(|x| narrow(x + random.between(-jitter, jitter))).collect();
        // Points strewn just beside every site, and around the middle of every close pair.
        let mut probes = Vec::<T>::new();
        for (index, a) in sites.chunks(dims).enumerate() {
            for x in a.iter().cycle().take(30 * dims) {
                probes.push(narrow(x + random.between(-1e-3, 1e-3)));
            }
            for b in sites.chunks(dims).take(index) {
                let apart = (0..dims).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>().sqrt();
                for axis in (0..dims).cycle().take(if apart < 4.0 * jitter { 60 * dims } else { 0 })
                {
                    probes.push(narrow(
                        0.5 * (a[axis] + b[axis]) + random.between(-0.6, 0.6) * apart,
                    ));
                }
            }
        }
        let sites: Vec<T> = sites.into_iter().map(narrow).collect();
        let [sites, images, probes] = [&sites, &images, &probes]
            .map(|data| Table::strided(data, data.len() / dims, dims, dims).unwrap());
        let options = FitOptions::default().with_kernel(kernel);
        let spline = OwnedSpline::fit(&Samples::new(sites, images), &options).unwrap();
        let mut slopes = vec![T::zero(); probes.rows() * dims * dims];
        spline.view().gradient_batch(probes, &mut slopes).unwrap();
        let determinants = slopes.chunks(dims * dims).map(|entries| {
            let at = |row: usize, column: usize| wide(entries[row * dims + column % dims]);
            let minor = |row, c| at(row, c) * at(row + 1, c + 1) - at(row, c + 1) * at(row + 1, c);
            if dims == 2 { minor(0, 0) } else { (0..3).map(|c| at(0, c) * minor(1, c + 1)).sum() }
        });

        let (mut least, mut targets) = (1.0_f64, Vec::new());
        for (determinant, image) in
            determinants.zip(spline.eval_batch(probes).unwrap().chunks(dims))
        {
            least = least.min(determinant);
            targets.extend(image.iter().filter(|_| determinant < 0.0));
        }
        assert!(!invert(&spline, &targets, 1e-4).1.contains(&Converged));
        let has_folds = Inverse::new(&spline.view()).unwrap().has_folds();
        assert!(if has_folds { least < 0.5 } else { least > 0.0 }, "{least}: {dims}, {kernel:?}");
        counts[usize::from(has_folds)] += 1;
    }
    assert!(counts.iter().all(|&count| count >= 3), "{counts:?}");
}

#[test]
fn small_folds_between_close_landmarks_are_found() {
    small_folds::<f64>(2, Kernel::Natural, 0.025);
    small_folds::<f32>(2, Kernel::Natural, 0.025);
    small_folds::<f64>(3, Kernel::Natural, 0.05);
    small_folds::<f64>(3, Kernel::Logarithmic, 0.07);
}

#[test]
fn a_volume_shows_its_fold() {
    let sites: Vec<_> = (0..8)
        .map(|corner| [1, 2, 4].map(|bit| f64::from(corner & bit != 0)))
        .chain([[0.5; 3]])
        .collect();
    let volume = Volume { size: [35, 11, 11], origin: [0.0; 3], step: [1.0 / 34.0, 0.1, 0.1] };
    for (distance, is_folded) in [(0.0, false), (0.1, false), (0.9, true)] {
        let mut images: Vec<_> = sites.iter().map(|&[x, y, z]| [x, 2.0 * y, 3.0 * z]).collect();
        images[8][0] += distance;
        let spline = OwnedSpline::interpolate(&sites, &images).unwrap();
        let (found, mut gradient) =
            (spline.view().find_folds_in_volume(&volume).unwrap(), [0.0; 9]);
        spline.view().gradient(&found.point, &mut gradient).unwrap();
        assert_close(found.least, 6.0 * gradient[0], 1e-12);
        assert_eq!(
            (found.is_folded(), Inverse::new(&spline.view()).unwrap().has_folds()),
            (is_folded, is_folded)
        );
    }
}

#[test]
fn what_cannot_be_inverted_says_so() {
    let sites = square::<f32>().sites;
    let flattened =
        OwnedSpline::interpolate(&sites, &sites.iter().map(|&[x, _]| [x, 1.0]).collect::<Vec<_>>())
            .unwrap();
    assert_eq!(invert(&flattened, &[0.5, 2.0], 1e-3).1, [NotConverged]);
    let (points, statuses) = invert(&pushed::<f32>(0.2), &[0.4, 0.5, 3e38, -3e38], 1e-12);
    assert!(statuses == [NotConverged; 2] && points.iter().all(|at| at.is_nan()));

    assert!(matches!(
        Inverse::new(&fit(&square::<f32>()).unwrap().view()),
        Err(Error::WrongShape { input: Input::Channels, .. })
    ));
    let inverse = Inverse::new(&flattened.view()).unwrap();
    assert_eq!(
        inverse.solve(&[[0.0, f32::NAN]], 1.0, &mut [0.0; 2], &mut [Folded]),
        Err(Error::NotFinite { input: Input::Queries, index: 0 })
    );
    assert_eq!(
        inverse.solve(&[[0.0; 2]], 1.0, &mut [0.0; 2], &mut []),
        Err(Error::BufferTooSmall { input: Input::Output, needed: 1 })
    );
}
