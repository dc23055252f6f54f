//! Stored models, conversion between precisions, and coefficients.

use crate::support::data::{Data, Random, cloud, narrow, wide};
use crate::support::oracle::{Stored, exactly, sweep};
use crate::support::{assert_close, fit, square, value_at};
use thinplate::{
    Coefficients, Error, FitOptions, Input, Kernel, ModelInfo, OwnedSpline, Real, Samples, Scaling,
    Spline, Table,
};

/// The bytes at an address that is a multiple of 8, plus a shift.
fn placed(bytes: &[u8], shift: usize) -> &'static [u8] {
    let buffer = vec![0; bytes.len() + 16].leak();
    let start = buffer.as_ptr().align_offset(8) + shift;
    buffer[start..start + bytes.len()].copy_from_slice(bytes);
    &buffer[start..start + bytes.len()]
}

/// Splines of every kind, each with points among its sites.
fn splines<T: Real>() -> Vec<(OwnedSpline<T>, Vec<Vec<T>>)> {
    let ([sites, images], options) = (cloud::<T>(30), FitOptions::default());
    let flat: Vec<_> = sites.iter().map(|&[x, y, _]| [x + narrow(1000.0), y]).collect();
    let constant: Vec<_> = images.iter().map(|&[x, ..]| [x, narrow(0.1)]).collect();
    let between = |a: &[T], b: &[T]| {
        a.iter().zip(b).map(|(&a, &b)| (a + b) * narrow(0.5)).collect::<Vec<_>>()
    };
    let (plane, space) = (
        flat.windows(2).map(|pair| between(&pair[0], &pair[1])).collect::<Vec<_>>(),
        sites.windows(2).map(|pair| between(&pair[0], &pair[1])).collect::<Vec<_>>(),
    );
    [
        (Samples::new(&flat, &constant), options, &plane),
        (
            Samples::new(&flat, &images),
            options.with_scaling(Scaling::UnitBox).with_smoothing(narrow(1e-3)),
            &plane,
        ),
        (Samples::new(&sites, &images), options, &space),
        (Samples::new(&sites, &images), options.with_kernel(Kernel::Logarithmic), &space),
    ]
    .map(|(samples, options, points)| {
        (OwnedSpline::fit(&samples, &options).unwrap(), points.clone())
    })
    .into()
}

fn round_trip<T: Real>() {
    for (owner, points) in splines::<T>() {
        let model = owner.save().unwrap();
        let (info, spline) =
            (ModelInfo::read(&[&model[..], b"more"].concat()).unwrap(), owner.view());
        assert_eq!(
            (info.bytes, info.bits as usize, info.dims, info.kernel),
            (model.len(), 8 * size_of::<T>(), spline.dims(), spline.kernel())
        );
        assert_eq!(
            Spline::<T>::load_in_place(placed(&model, 1)).unwrap_err(),
            Error::ModelMisaligned
        );
        let viewed =
            OwnedSpline::copy_of(&Spline::load_in_place(placed(&model, 0)).unwrap()).unwrap();
        for other in [viewed, OwnedSpline::load(placed(&model, 1)).unwrap()] {
            assert!(
                points.iter().all(|point| other.eval(point) == owner.eval(point))
                    && other.save().unwrap() == model
            );
        }
    }
}

#[test]
fn a_loaded_model_gives_the_same_bits() {
    round_trip::<f64>();
    round_trip::<f32>();
}

#[test]
fn files_of_version_1_open() {
    let square = OwnedSpline::<f64>::load(include_bytes!("../fixtures/square_v1.tps")).unwrap();
    assert_close(value_at(&square, 0.25, 0.25), 0.5885707, 1e-7);
    assert_close(value_at(&square, 2.0, 2.0), -1.0267718, 1e-7);
    sweep(&square.view(), &thinplate::Grid::spanning(90, 90, [0.0; 2], [1.0; 2]), 1.0);

    let (space, [sites, images]) = (
        OwnedSpline::<f32>::load(include_bytes!("../fixtures/cloud_v1.tps")).unwrap(),
        cloud::<f32>(12),
    );
    assert_eq!(space.view().kernel(), Kernel::Logarithmic);
    space
        .eval_batch(&sites)
        .unwrap()
        .iter()
        .zip(images.as_flattened())
        .for_each(|(&a, &b)| assert_close(a.into(), b.into(), 1e-5));
}

/// Mends both checksums, by the definition of CRC-32.
fn sealed(mut model: Vec<u8>) -> Vec<u8> {
    for (at, covered) in [(16, 24..model.len()), (20, 0..20)] {
        let step = |crc: u32, &byte: &u8| {
            (0..8).fold(crc ^ u32::from(byte), |crc, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1)))
        };
        let checksum = !model[covered].iter().fold(!0, step);
        model[at..at + 4].copy_from_slice(&checksum.to_le_bytes());
    }
    model
}

#[test]
fn truncated_damaged_and_newer_files_have_their_own_errors() {
    let model = fit(&square::<f64>()).unwrap().save().unwrap();
    let error = |model: &[u8]| OwnedSpline::<f64>::load(model).unwrap_err();
    assert!(sealed(model.clone()) == model);
    for length in 0..model.len() {
        assert_eq!(
            error(&model[..length]),
            Error::ModelTruncated { needed: if length < 24 { 24 } else { model.len() } }
        );
    }
    for bit in 0..8 * model.len() {
        let mut damaged = model.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(error(&damaged), Error::ModelDamaged);
    }
    let changed = |at: usize, bytes: &[u8]| {
        sealed([&model[..at], bytes, &model[at + bytes.len()..]].concat())
    };
    assert_eq!(error(&changed(4, &[2])), Error::ModelTooNew { version: 2 });
    assert_eq!(OwnedSpline::<f32>::load(&model).unwrap_err(), Error::ModelPrecision { bits: 64 });
    // A sound checksum over unsound numbers: the scale, the gain, the weights' sum, a y, a weight.
    for (number, value) in [(3, 0.0), (9, 3.0), (15, 0.0), (24, 9.0), (30, f64::NAN)] {
        assert_eq!(error(&changed(40 + 8 * number, &f64::to_le_bytes(value))), Error::ModelDamaged);
    }
    assert_eq!(error(&changed(28, &[255; 4])), Error::ModelDamaged);
}

#[test]
fn narrowing_reports_the_error_that_it_adds() {
    for (owner, points) in splines::<f64>() {
        let (mut storage, mut wide_storage) = ([0; 2048], [0; 4096]);
        let (narrowed, bound) = owner.view().convert::<f32>(&mut storage).unwrap();
        let (before, after) = (Stored::new(&owner.view()), Stored::new(&narrowed));
        let errors = points.iter().flat_map(|point| {
            before.at(&exactly(point)).into_iter().zip(after.at(&exactly(point)))
        });
        let error = errors.fold(0.0, |most, (a, b)| (a - b).value().abs().max(most));
        assert!(error <= bound && bound < 1e-3 && bound < 300.0 * error, "{error:e} {bound:e}");

        let (widened, none) = narrowed.convert::<f64>(&mut wide_storage).unwrap();
        let point = exactly(&points[0]);
        assert!(
            none == 0.0
                && Stored::new(&widened).at(&point)[0].value() == after.at(&point)[0].value()
        );
        OwnedSpline::<f32>::load(&OwnedSpline::copy_of(&narrowed).unwrap().save().unwrap())
            .unwrap();
    }
    let data = Data::paper(30);
    sweep(
        &fit(&data).unwrap().view().convert::<f32>(&mut [0; 1024]).unwrap().0,
        &data.narrowed().grid(120, 100),
        1.0,
    );
    let huge = Data::from_fn(data.sites, |x, y| [1e300 * x * y]);
    assert!(matches!(
        fit(&huge).unwrap().view().convert::<f32>(&mut [0; 1024]),
        Err(Error::OutOfRange { input: Input::Values, .. })
    ));
}

fn import<T: Real>(coefficients: &Coefficients<T>) -> Result<OwnedSpline<T>, Error> {
    let shape =
        (coefficients.sites.rows(), coefficients.sites.columns(), coefficients.weights.columns());
    let mut workspace = vec![0xff; Spline::<T>::import_workspace_size(shape.0, shape.1, shape.2)?];
    OwnedSpline::copy_of(&Spline::import_coefficients(
        coefficients,
        &mut vec![0; Spline::<T>::storage_size(shape.0, shape.1, shape.2)?],
        &mut workspace,
    )?)
}

/// The documented formula.
fn by_formula<T: Real>(c: &Coefficients<T>, point: &[T], channel: usize) -> f64 {
    let entry = |table: &Table<T>, row, column| wide(table.get(row, column).unwrap());
    let p: Vec<_> = (0..point.len())
        .map(|axis| (wide(point[axis]) - wide(c.centre[axis])) * wide(c.scale[axis]))
        .collect();
    let bends = (0..c.sites.rows()).map(|site| {
        let r = (0..p.len())
            .map(|axis| (p[axis] - entry(&c.sites, site, axis)).powi(2))
            .sum::<f64>()
            .sqrt();
        entry(&c.weights, site, channel)
            * if p.len() == 3 && c.kernel == Kernel::Natural {
                -r
            } else {
                r * r * r.max(1e-300).ln()
            }
    });
    entry(&c.affine, 0, channel)
        + (0..p.len())
            .map(|axis| entry(&c.affine, 1 + axis, channel) * p[axis])
            .chain(bends)
            .sum::<f64>()
}

fn coefficients<T: Real>(tolerance: f64) {
    for (owner, points) in splines::<T>() {
        let mut buffer = vec![T::zero(); owner.view().coefficients_len()];
        let coefficients = owner.view().export_coefficients(&mut buffer).unwrap();
        let copy = import(&coefficients).unwrap();
        for point in &points {
            for (channel, (&own, copied)) in
                owner.eval(point).unwrap().iter().zip(copy.eval(point).unwrap()).enumerate()
            {
                assert_close(by_formula(&coefficients, point, channel), wide(own), tolerance);
                assert_close(wide(copied), wide(own), tolerance);
            }
        }
    }
}

#[test]
fn coefficients_follow_their_formula_out_and_in() {
    coefficients::<f64>(1e-12);
    coefficients::<f32>(1e-4);
}

#[test]
fn coefficients_in_any_frame_can_be_passed_in() {
    let mut random = Random(1);
    // A parallelogram's alternating corners meet the side conditions. One corner is given twice.
    let sites = [[500.0, -90.0], [530.0, -85.0], [537.0, -60.0], [507.0, -65.0], [500.0, -90.0]];
    let (weights, affine) = ([1.5, -2.0, 2.0, -2.0, 0.5], [3.0, -0.25, 7.0]);
    for (centre, scale) in [([0.0; 3], [1.0; 3]), ([0.1, 7.3, 0.0], [0.7, 3.1, 0.0])] {
        let mut given = Coefficients::new(&sites, &weights, &affine);
        (given.centre, given.scale) = (centre, scale);
        let spline = import(&given).unwrap();
        let [first, last] = [[490.0, -100.0], [550.0, -50.0]]
            .map(|end| [0, 1].map(|axis| centre[axis] + end[axis] / scale[axis]));
        for _ in 0..20 {
            let point = [0, 1].map(|axis| random.between(first[axis], last[axis]));
            assert_close(spline.eval(&point).unwrap()[0], by_formula(&given, &point, 0), 1e-9);
        }
        assert!(
            sweep(&spline.view(), &thinplate::Grid::spanning(100, 90, first, last), 1e3).0 <= -10
        );
    }
    let unbalanced = [1.5, -2.0, 2.0, -2.0, 0.500001];
    assert_eq!(
        import(&Coefficients::new(&sites, &unbalanced, &affine)).unwrap_err(),
        Error::Unbalanced { channel: 0 }
    );
    assert!(matches!(
        import(&Coefficients::new(&sites, &weights, &affine[..2])),
        Err(Error::WrongShape { input: Input::Coefficients, .. })
    ));
}
