//! Lookup tables against the direct sum in higher precision, and their warps against a plain sampler.

use crate::support::data::{Data, Layout, Random, narrow, wide};
use crate::support::fit;
use crate::support::oracle::{check_lut, make_lut};
use crate::support::pictures::Picture;
use crate::support::planes::{CAMERA_FORMATS, allowed, copy_rows, noise, plane, sharing};
use crate::warp::{BORDERS, bent, interpolate};
use thinplate::{
    Error, Filter, Format, Input, Lut, LutOptions, LutSampler, LutWarp, Outside, OwnedSpline, Real,
    Siting, WarpOptions,
};

/// Smooth values, noise, a close opposite pair, three channels far from the origin, and a plane of tiny numbers.
fn cases() -> Vec<(Data<f64>, [[f64; 2]; 2])> {
    let mut random = Random(1);
    let mut sites = |count: usize, low: f64, high: f64| {
        Vec::from_iter((0..count).map(|_| random.point(low, high)))
    };
    let mut pair = sites(10, 0.0, 1.0);
    pair.extend([[0.5, 0.5], [0.51, 0.5]]);
    vec![
        (Data::paper(30), [[-10.0, -9.0], [9.5, 12.0]]),
        (
            Data::from_fn(sites(20, 0.0, 200.0), |x, y| [(1e3 * x * y).sin()]),
            [[0.1, 3.3], [220.0, 128.0]],
        ),
        (Data::from_fn(pair, |x, _| [f64::from(x == 0.51)]), [[0.4, 0.45], [0.7, 0.55]]),
        (
            Data::from_fn(sites(12, 9e3, 1e4), |x, y| {
                [3.0 * x + (y / 200.0).sin() * 90.0, -y, x * y / 1e4]
            }),
            [[9e3, 9e3], [1e4, 1e4]],
        ),
        (Data::from_fn(sites(5, 0.0, 1e-4), |x, y| [1e-5 * (x - y)]), [[-1e-2, 0.0], [1e-2, 1e-4]]),
    ]
}

#[test]
fn the_bound_holds_and_is_close() {
    fn check<T: Real>(shares: &[f64]) {
        for (data, rectangle) in cases() {
            let spline = fit(&data.narrowed::<T>()).unwrap();
            for &share in shares {
                let tolerance =
                    share * data.range().max(if data.range() < 1e-6 { 2e-7 } else { 0.0 });
                let bytes =
                    make_lut(&spline.view(), rectangle, tolerance, &LutOptions::default()).unwrap();
                let (error, bound) =
                    check_lut(&spline.view(), &Lut::open(&bytes).unwrap(), rectangle, &data.sites);
                assert!(
                    bound <= tolerance && (bound < 4.0 * error || data.sites.len() == 5),
                    "{error} {bound} {tolerance}"
                );
            }
        }
    }
    check::<f64>(&[0.1, 0.01, 2e-3]);
    check::<f32>(&[0.1, 0.01]);
}

#[test]
fn the_cells_are_coarse_and_the_integers_narrow() {
    let (spline, rectangle) = (fit(&Layout::Uniform.data(40)).unwrap(), [[0.0, 0.0], [0.99, 0.99]]);
    let info = |tolerance, options: &LutOptions| {
        make_lut(&spline.view(), rectangle, tolerance, options)
            .map(|bytes| Lut::open(&bytes).unwrap().info())
    };
    for (tolerance, node_bytes) in [(0.05, 1), (1e-3, 2)] {
        let chosen @ thinplate::LutInfo { cell: [x, y], .. } =
            info(tolerance, &LutOptions::default()).unwrap();
        assert_eq!(chosen.node_bytes, node_bytes);
        let coarser = info(0.0, &LutOptions::default().with_cell([2.0 * x, 2.0 * y])).unwrap();
        assert!(f64::from(coarser.error_bound) > tolerance && coarser.cell == [2.0 * x, 2.0 * y]);
    }
    // A plane needs one cell, and at this tolerance the widest integers.
    let plane =
        OwnedSpline::interpolate(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[0.0, 1.0, 2.0]).unwrap();
    let bytes = make_lut(&plane.view(), rectangle, 1e-7, &LutOptions::default()).unwrap();
    let lut = Lut::open(&bytes).unwrap();
    assert_eq!((lut.info().nodes, lut.info().node_bytes), ([2, 2], 4));
    check_lut(&plane.view(), &lut, rectangle, &[]);
    assert_eq!(
        lut.query([0.5_f32; 2], Outside::Refuse, &mut [0.0]),
        Err(Error::ModelPrecision { bits: 64 })
    );
}

#[test]
fn a_short_buffer_learns_the_size_and_what_it_can_reach() {
    for (data, rectangle) in cases().into_iter().take(4) {
        let (spline, options) = (fit(&data).unwrap(), LutOptions::default());
        let make = |tolerance: f64, bytes: usize| {
            Lut::make(&spline.view(), rectangle, tolerance, &options, &mut vec![7; bytes])
                .map(|lut| lut.bytes().len())
        };
        let tolerance = 3e-3 * data.range();
        let Err(Error::LutTooLarge { needed, reachable }) = make(tolerance, 150) else { panic!() };
        assert!(make(tolerance, needed) == Ok(needed) && make(tolerance, needed - 1).is_err());
        assert!(make(reachable, 150).is_ok() && reachable > tolerance);
        assert_eq!(
            make(tolerance, 0),
            Err(Error::LutTooLarge { needed, reachable: f64::INFINITY })
        );
        let Err(Error::ToleranceUnreachable { reachable }) = make(0.0, 1000) else { panic!() };
        assert!(matches!(make(reachable, 1000), Err(Error::LutTooLarge { .. })));
    }
}

#[test]
fn integers_have_the_formats_that_are_asked_for() {
    // A galvanometer's field: whole counts in and out.
    let sites =
        Vec::from_iter((0..25).map(|at| [at % 5, at / 5].map(|index| 16_383.0 * f64::from(index))));
    let data = Data::from_fn(sites, |x, y| [x + 1e-12 * (x - 3e4) * (y - 3e4).powi(2) * 30.0, y]);
    let (spline, rectangle) = (fit(&data).unwrap(), [[0.0, 0.0], [65_535.0; 2]]);
    let bytes =
        make_lut(&spline.view(), rectangle, 2.0, &LutOptions::default().with_fraction_bits(0, 0))
            .unwrap();
    let (lut, mut values) = (Lut::open(&bytes).unwrap(), [0; 2]);
    check_lut(&spline.view(), &lut, rectangle, &data.sites);
    lut.query_fixed([-9, 16_383], Outside::Clamp, &mut values).unwrap();
    assert!(
        (f64::from(values[0]) - data.values[10]).abs() <= 2.0 && (values[1] - 16_383).abs() <= 2
    );
    assert_eq!(
        lut.query_fixed([5, 65_536], Outside::Refuse, &mut values),
        Err(Error::OutsideCells { axis: 1 })
    );
    assert_eq!(
        lut.query([65_535.01, 0.0], Outside::Refuse, &mut [0.0; 2]),
        Err(Error::OutsideCells { axis: 0 })
    );
    let [mut far, mut edge] = [[0.0; 2]; 2];
    lut.query([1e300, -0.5], Outside::Clamp, &mut far).unwrap();
    lut.query([65_535.0, 0.0], Outside::Refuse, &mut edge).unwrap();
    assert_eq!(far, edge);
    assert_eq!(
        lut.query([f64::NAN, 0.0], Outside::Clamp, &mut far),
        Err(Error::NotFinite { input: Input::Queries, index: 0 })
    );
    assert_eq!(
        lut.query_fixed([0; 2], Outside::Clamp, &mut [0]),
        Err(Error::BufferTooSmall { input: Input::Output, needed: 2 })
    );
}

#[test]
fn version_1_opens_and_damage_is_found() {
    // The unit square's corners with the places (x + 1, y), and its centre with (1.75, 0.5).
    let stored = include_bytes!("../fixtures/square_v1.lut");
    let (shifted, mut place) = ([&[0][..], stored, &[9]].concat(), [0.0; 2]);
    let lut = Lut::open(&shifted[1..]).unwrap();
    lut.query([0.5, 0.5], Outside::Refuse, &mut place).unwrap();
    assert!(
        lut.bytes() == stored
            && lut.info().error_bound <= 0.01
            && (place[0] - 1.75_f32).hypot(place[1] - 0.5) < 0.01
    );
    for at in 0..stored.len() {
        let mut damaged = stored.to_vec();
        damaged[at] ^= 4;
        assert_eq!(Lut::open(&damaged).unwrap_err(), Error::ModelDamaged);
        assert!(matches!(Lut::open(&stored[..at]), Err(Error::ModelTruncated { .. })));
    }
    assert_eq!(
        Lut::open(include_bytes!("../fixtures/square_v1.tps")).unwrap_err(),
        Error::ModelDamaged
    );
}

#[test]
fn unusable_tables_are_named() {
    let (spline, unit, options) =
        (fit(&Data::paper(9)).unwrap(), [[0.0, 0.0], [1.0, 1.0]], LutOptions::default());
    let error = |rectangle, options: LutOptions| {
        make_lut(&spline.view(), rectangle, 0.1, &options).unwrap_err()
    };
    assert_eq!(
        error([[1.0, 0.0], [1.0, 1.0]], options),
        Error::Invalid { input: Input::Rectangle }
    );
    assert!(matches!(
        error([[0.0, 0.0], [f64::NAN, 1.0]], options),
        Error::NotFinite { input: Input::Rectangle, .. }
    ));
    assert!(matches!(
        error(unit, options.with_fraction_bits(31, 16)),
        Error::OutOfRange { input: Input::Rectangle, .. }
    ));
    assert!(matches!(
        error(unit, options.with_fraction_bits(16, 50)),
        Error::OutOfRange { input: Input::Values, .. }
    ));
    assert_eq!(error(unit, options.with_cell([0.3, 1.0])), Error::Invalid { input: Input::Lut });
    assert!(matches!(
        error(unit, options.with_cell([1.0 / 4096.0; 2])),
        Error::SizeOverflow { input: Input::Lut, .. }
    ));

    let warp = |bytes: &[u8], size, options: WarpOptions| {
        let lut = Lut::open(bytes).unwrap();
        let (source, mut output) =
            (Picture::blank(size, Format::RGB8), Picture::blank(size, Format::RGB8));
        LutWarp::new(&lut, LutSampler::GREY8, size, size, &options)?
            .apply(&source.view(), &mut output.view_mut())
    };
    let (stored, usual) = (include_bytes!("../fixtures/square_v1.lut"), WarpOptions::default());
    assert_eq!(
        warp(&make_lut(&spline.view(), unit, 0.1, &options).unwrap(), [2, 2], usual),
        Err(Error::LutCannotWarp)
    );
    assert_eq!(warp(stored, [2, 3], usual), Err(Error::OutsideCells { axis: 1 }));
    assert_eq!(
        warp(stored, [2, 2], usual.with_filter(Filter::Bicubic)),
        Err(Error::Invalid { input: Input::Filter })
    );
    assert_eq!(
        warp(stored, [2, 2], usual.with_fill([255.1; 4])),
        Err(Error::Invalid { input: Input::Fill })
    );
    assert_eq!(warp(stored, [2, 2], usual), Err(Error::FormatMismatch));
}

fn sampler_for(format: Format) -> LutSampler {
    match format {
        Format::GREY8 => LutSampler::GREY8,
        Format::RGB8 => LutSampler::RGB8,
        Format::RGB565 | Format::RGB565_BE => LutSampler::RGB565,
        _ => LutSampler::YUV,
    }
}

/// A warp shows the places that the table's queries give, within the error of its steps.
#[test]
fn warps_follow_the_table_in_every_format_and_from_a_ring() {
    let mut random = Random(2);
    let cells = [[8.0, 4.0], [128.0, 64.0], [1.0, 2.0], [0.25, 0.5]];
    for (format, cell) in [Format::GREY8, Format::RGB8]
        .into_iter()
        .chain(CAMERA_FORMATS)
        .flat_map(|format| cells.map(|cell| (format, cell)))
    {
        let [from, to] = [[61, 73], if cell[0] < 2.0 { [13, 9] } else { [301, 21] }]
            .map(|size| allowed(format, size));
        let (angle, zoom) = [(0.05, 0.9), (0.3, 1.4), (3.0, 1.1)][random.below(3)];
        let (spline, source) =
            (bent::<f64>(&mut random, from, to, angle, zoom), noise(from, format, &mut random));
        let options = LutOptions::default().with_cell(cell).with_fraction_bits(16, 16);
        let bytes = make_lut(&spline.view(), [[0.0; 2], to.map(|side| side as f64)], 0.0, &options)
            .unwrap();
        let (lut, siting) =
            (Lut::open(&bytes).unwrap(), [Siting::Centre, Siting::Left][random.below(2)]);
        for (filter, border) in [Filter::Nearest, Filter::Bilinear]
            .into_iter()
            .flat_map(|filter| BORDERS.map(|border| (filter, border)))
        {
            let options = WarpOptions::default()
                .with_filter(filter)
                .with_border(border)
                .with_fill([9.0, 20.0, 3.0, 0.0])
                .with_siting(siting);
            let mut warp = LutWarp::new(&lut, sampler_for(format), from, to, &options).unwrap();
            let [mut whole, mut streamed] = [0; 2].map(|_| Picture::blank(to, format));
            warp.apply(&source.view(), &mut whole.view_mut()).unwrap();
            for index in 0..format.channels {
                let (shared, [before, after]) = (
                    sharing(format, index),
                    [&source, &whole].map(|picture| plane(picture, index)),
                );
                let own = options.with_fill(
                    [options.fill[index] + if shared == [1, 1] { 0.0 } else { 128.0 }; 4],
                );
                let (samples, shift) = (
                    before.samples(),
                    [if siting == Siting::Left { 1 } else { shared[0] }, shared[1]]
                        .map(|pixels| (pixels - 1) as f64 / 2.0),
                );
                for (at, found) in after.samples().into_iter().enumerate() {
                    let (sample, mut place) = ([at % after.size[0], at / after.size[0]], [0.0; 2]);
                    lut.query(
                        [0, 1].map(|axis| (shared[axis] * sample[axis]) as f64 + shift[axis]),
                        Outside::Refuse,
                        &mut place,
                    )
                    .unwrap();
                    let place =
                        [0, 1].map(|axis| (place[axis] - shift[axis]) / shared[axis] as f64);
                    let is_tie = filter == Filter::Nearest
                        && place.iter().any(|at| (at - at.floor() - 0.5).abs() < 1e-3);
                    let expected = interpolate(&before, &samples, place, &own)[0];
                    assert!(
                        is_tie || (found - expected).abs() < 0.8,
                        "{found} for {expected} at {sample:?} of {index}: {format:?} {cell:?} {options:?}"
                    );
                }
            }

            let (ring_rows, group) = (warp.ring_rows(), sharing(format, 1)[1]);
            let mut ring = Picture::blank([from[0], ring_rows], format);
            for band in [4..to[1], 0..4] {
                warp.start(band).unwrap();
                for first in (0..from[1]).step_by(group) {
                    let arrived = from[1].min(first + group);
                    copy_rows(&source, first, arrived - first, &mut ring, first % ring_rows);
                    if let Ok(mut rest) = streamed.view_mut().rows_mut(warp.remaining()) {
                        warp.next_rows(&ring.view(), arrived, &mut rest).unwrap();
                    }
                }
            }
            assert!(streamed == whole, "{format:?} {cell:?} {options:?}");
        }
    }
}

/// Warping a picture of its own x shows the places to within half a level.
#[test]
fn a_warps_places_are_within_the_bound() {
    let (from, to) = ([64, 64], [200, 30]);
    let spline = bent::<f32>(&mut Random(3), from, to, 0.2, 0.6);
    let bytes =
        make_lut(&spline.view(), [[0.0; 2], [199.0, 29.0]], 0.1, &LutOptions::default()).unwrap();
    let (lut, mut output) = (Lut::open(&bytes).unwrap(), Picture::blank(to, Format::RGB8));
    let source =
        Picture::from_fn(from, Format::RGB8, |x, y, channel| 4.0 * [x, y, 0][channel] as f64);
    LutWarp::new(&lut, LutSampler::RGB8, from, to, &WarpOptions::default())
        .unwrap()
        .apply(&source.view(), &mut output.view_mut())
        .unwrap();
    for (at, pixel) in output.samples().chunks(3).enumerate() {
        let exact = spline.eval(&[at % to[0], at / to[0]].map(|at| narrow(at as f64))).unwrap();
        assert!((0..2).all(|axis| (pixel[axis] - 4.0 * wide(exact[axis])).abs()
            <= 0.51 + 4.0 * f64::from(lut.info().error_bound)));
    }
}
