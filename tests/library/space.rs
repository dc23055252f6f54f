//! Splines in three dimensions, against Gaussian elimination in 30 digits.

use crate::support::data::{Random, cloud, narrow, wide};
use crate::support::oracle::{Reference, Stored, exactly, largest_error};
use crate::support::{assert_close, each_backend};
use thinplate::{
    Error, FitOptions, Grid, Input, Kernel, OwnedSpline, Real, Samples, Scaling, Volume,
};

const KERNELS: [Kernel; 2] = [Kernel::Natural, Kernel::Logarithmic];

fn fits<T: Real>(tolerance: f64) {
    let ([sites, images], mut random) = (cloud::<T>(45), Random(1));
    let weights: Vec<T> = sites.iter().map(|_| narrow(random.between(0.2, 5.0))).collect();
    let mut queries = cloud::<T>(70)[0].clone();
    queries.extend(
        [[40.0, 9.0, -3.0], [1e3, -2e3, 500.0], [-1e7, 3e6, 1e7]].map(|far| far.map(narrow)),
    );
    for (kernel, smoothing) in
        KERNELS.into_iter().flat_map(|kernel| [(kernel, 0.0), (kernel, 0.25)])
    {
        let references = [0, 1, 2].map(|channel| {
            let (values, penalty) =
                (images.iter().map(|image| wide(image[channel])), |site: usize| {
                    smoothing / wide(weights[site])
                });
            Reference::solve(
                sites.iter().map(|site| exactly(site)).collect(),
                values,
                kernel == Kernel::Natural,
                penalty,
            )
        });
        for options in each_backend() {
            let options = options.with_kernel(kernel).with_smoothing(narrow(smoothing));
            let spline =
                OwnedSpline::fit(&Samples::new(&sites, &images).with_weights(&weights), &options)
                    .unwrap();
            assert_eq!((spline.view().dims(), spline.view().kernel()), (3, kernel));
            for (found, query) in spline.eval_batch(&queries).unwrap().chunks(3).zip(&queries) {
                let size = query.iter().map(|&at| wide(at).abs()).sum::<f64>();
                (0..3).for_each(|channel| {
                    assert_close(
                        wide(found[channel]),
                        references[channel].at(*query),
                        tolerance * size,
                    )
                });
            }
            let mut energies = [T::zero(); 3];
            spline.view().bending_energy(&mut energies).unwrap();
            (0..3).for_each(|channel| {
                assert_close(
                    wide(energies[channel]) / references[channel].energy(),
                    1.0,
                    1e3 * tolerance,
                )
            });
        }
    }
}

#[test]
fn both_kernels_with_smoothing_weights_and_channels() {
    fits::<f64>(1e-13);
    fits::<f32>(1e-5);
}

#[test]
fn the_unit_cube_is_a_fit_of_scaled_sites() {
    let [sites, images] = cloud::<f64>(20);
    let ends = |axis: usize| {
        sites.iter().fold([f64::MAX, f64::MIN], |[low, high], site| {
            [low.min(site[axis]), high.max(site[axis])]
        })
    };
    let scaled = |point: &[f64; 3]| {
        [0, 1, 2].map(|axis| (point[axis] - ends(axis)[0]) / (ends(axis)[1] - ends(axis)[0]))
    };
    for kernel in KERNELS {
        let options = FitOptions::default().with_kernel(kernel).with_smoothing(0.1);
        let boxed = OwnedSpline::fit(
            &Samples::new(&sites, &images),
            &options.with_scaling(Scaling::UnitBox),
        )
        .unwrap();
        let plain = OwnedSpline::fit(
            &Samples::new(&sites.iter().map(scaled).collect::<Vec<_>>(), &images),
            &options,
        )
        .unwrap();
        assert_close(
            boxed.eval(&[11.0, 0.3, 3.3]).unwrap()[1],
            plain.eval(&scaled(&[11.0, 0.3, 3.3])).unwrap()[1],
            1e-12,
        );
    }
}

fn volumes<T: Real>(tolerance: f64) {
    let [sites, images] = cloud::<T>(30);
    let volume = Volume::<T> {
        size: [37, 4, 3],
        origin: [14.5, -1.0, 3.0].map(narrow),
        step: [-0.13, 0.6, 0.45].map(narrow),
    };
    for options in each_backend() {
        let owner = OwnedSpline::fit(&Samples::new(&sites, &images), &options).unwrap();
        let (spline, stored) = (owner.view(), Stored::new(&owner.view()));
        let node = |index: usize| {
            let (indices, origin, step) = (
                [index % 37, index / 37 % 4, index / 148],
                exactly(&volume.origin),
                exactly(&volume.step),
            );
            [0, 1, 2].map(|axis| origin[axis] + step[axis] * indices[axis] as f64)
        };
        let (mut whole, mut band) = (vec![T::zero(); 3 * 444], vec![T::zero(); 3 * 74]);
        spline.eval_volume(&volume, 0..volume.rows(), &mut whole).unwrap();
        assert!(
            largest_error(
                &whole,
                &(0..444).flat_map(|index| stored.at(&node(index))).collect::<Vec<_>>()
            ) <= tolerance
        );
        spline.eval_volume(&volume, 7..9, &mut band).unwrap();
        assert!(band == whole[7 * 111..9 * 111]);
        assert_eq!(
            spline.eval_volume(&volume, 11..13, &mut band),
            Err(Error::Invalid { input: Input::Rows })
        );
        assert_eq!(
            spline.eval_volume(&Volume { size: [1, 0, 1], ..volume }, 0..0, &mut band),
            Err(Error::Invalid { input: Input::Grid })
        );
    }
}

#[test]
fn volumes_stream_the_direct_sum() {
    volumes::<f64>(1e-13);
    volumes::<f32>(2e-5);
}

#[test]
fn sites_that_do_not_span_space_are_named() {
    let error =
        |sites: &[[f64; 3]]| OwnedSpline::interpolate(sites, &vec![1.0; sites.len()]).unwrap_err();
    let mut random = Random(2);
    let tilted: Vec<_> = (0..30)
        .map(|_| random.point(0.0, 1.0))
        .map(|[u, v]| [1e6 + u + 0.3 * v, 0.7 * v - u, 0.1 * u + 0.2 * v - 5.0])
        .collect();
    assert_eq!(error(&tilted), Error::Coplanar);
    assert_eq!(
        error(&tilted.iter().map(|&[x, y, _]| [x, 2.0, y]).collect::<Vec<_>>()),
        Error::Coplanar
    );
    assert_eq!(
        error(&[0.0, 0.1, 0.7, 1.3].map(|t| [t, 2.0 * t + 1.0, -0.3 * t])),
        Error::Collinear
    );
    assert_eq!(error(&tilted[..3]), Error::TooFewPoints { found: 3, needed: 4 });

    let mut thin = tilted;
    thin[7][2] += 1e-3;
    let spline = OwnedSpline::interpolate(&thin, &thin).unwrap();
    assert_eq!(
        spline.view().plan(&Grid::pixels(9, 9), 1.0).unwrap_err(),
        Error::WrongShape { input: Input::Dims, found: 3, needed: 2 }
    );
    assert!(matches!(spline.eval(&[0.0, 0.0]), Err(Error::WrongShape { needed: 3, .. })));
}
