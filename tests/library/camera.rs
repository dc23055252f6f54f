//! Warping and resizing the formats of cameras, against each plane on its own.

use crate::resize::{means_between, resize, with_resizer};
use crate::support::data::Random;
use crate::support::pictures::Picture;
use crate::support::planes::{CAMERA_FORMATS, allowed, copy_rows, most, noise, plane, sharing};
use crate::warp::{BORDERS, FILTERS, apply, bent, interpolate};
use thinplate::{
    Backend, Error, Format, Image, ImageMut, Input, OwnedSpline, ResizeOptions, Resizer, Siting,
    Warp, WarpOptions,
};

const SITINGS: [Siting; 2] = [Siting::Centre, Siting::Left];

#[track_caller]
fn assert_plane(output: &Picture, index: usize, expected: &[f64], slack: f64, context: &str) {
    let found = plane(output, index).samples();
    assert_eq!(found.len(), expected.len());
    for (at, (found, value)) in found.iter().zip(expected).enumerate() {
        let error = (found - value.clamp(0.0, most(output.format, index))).abs();
        assert!(
            error <= 0.5 + slack,
            "{found} for {value} at {at} of {index}: {:?} {:?} {context}",
            output.size,
            output.format
        );
    }
}

/// The place in a source plane that a sample shows: the mean of those of the pixels that it lies between.
fn place(
    spline: &OwnedSpline<f64>,
    sample: [usize; 2],
    [across, down]: [usize; 2],
    siting: Siting,
) -> [f64; 2] {
    let between = [if siting == Siting::Left { 1 } else { across }, down];
    let pixels = (0..between[0] * between[1])
        .map(|at| [across * sample[0] + at % between[0], down * sample[1] + at / between[0]]);
    let places: Vec<_> =
        pixels.map(|pixel| spline.eval(&pixel.map(|at| at as f64)).unwrap()).collect();
    [0, 1].map(|axis| {
        let mean = places.iter().map(|place| place[axis]).sum::<f64>() / places.len() as f64;
        (mean - (between[axis] - 1) as f64 / 2.0) / [across, down][axis] as f64
    })
}

#[test]
fn each_plane_is_warped_at_its_own_places() {
    let mut random = Random(1);
    for (from, to, zoom) in
        [([61, 33], [77, 21], 1.2), ([120, 40], [60, 6], 0.6), ([1, 1], [5, 3], 4.0)]
    {
        for (format, siting) in
            CAMERA_FORMATS.into_iter().flat_map(|format| SITINGS.map(|siting| (format, siting)))
        {
            let [from, to] = [from, to].map(|size| allowed(format, size));
            let (spline, source) =
                (bent::<f64>(&mut random, from, to, 0.1, zoom), noise(from, format, &mut random));
            let planes = [0, 1, 2].map(|index| {
                let (shared, picture) = (sharing(format, index), plane(&source, index));
                let [columns, rows] = [0, 1].map(|axis| to[axis].div_ceil(shared[axis]));
                let places = (0..columns * rows)
                    .map(|at| place(&spline, [at % columns, at / columns], shared, siting));
                (picture.samples(), picture, Vec::from_iter(places))
            });
            for (filter, border) in
                FILTERS.into_iter().flat_map(|filter| BORDERS.map(|border| (filter, border)))
            {
                let options = WarpOptions::default()
                    .with_filter(filter)
                    .with_border(border)
                    .with_fill([9.0, 20.0, 3.0, 0.0]);
                let outputs = Vec::from_iter(Backend::available().map(|backend| {
                    let spline = spline.view().with_backend(backend).unwrap();
                    apply(
                        &Warp::new(&spline, from, to, 1e-6, &options.with_siting(siting)).unwrap(),
                        &source,
                    )
                }));
                for (index, (samples, picture, places)) in planes.iter().enumerate() {
                    let bias = if sharing(format, index) == [1, 1] { 0.0 } else { 128.0 };
                    let own = options.with_fill([options.fill[index] + bias; 4]);
                    let expected = Vec::from_iter(
                        places.iter().flat_map(|&place| interpolate(picture, samples, place, &own)),
                    );
                    outputs.iter().for_each(|output| {
                        assert_plane(
                            output,
                            index,
                            &expected,
                            1.0 / 16.0,
                            &format!("{siting:?} {own:?}"),
                        )
                    });
                }
            }
        }
    }
}

#[test]
fn bands_threads_and_rings_give_the_bytes_of_one_pass() {
    let mut random = Random(2);
    for (format, filter) in
        CAMERA_FORMATS.into_iter().flat_map(|format| FILTERS.map(|filter| (format, filter)))
    {
        let ([from, to], group) =
            ([[101, 121], [139, 77]].map(|size| allowed(format, size)), sharing(format, 1)[1]);
        let (spline, source) =
            (bent::<f32>(&mut random, from, to, 0.05, 1.1), noise(from, format, &mut random));
        let options = WarpOptions::default()
            .with_filter(filter)
            .with_border(BORDERS[random.below(3)])
            .with_siting(SITINGS[random.below(2)]);
        let warp = Warp::new(&spline.view(), from, to, 0.05, &options).unwrap();
        let (whole, mut workspace) = (apply(&warp, &source), vec![0; warp.workspace_size()]);
        let [mut threads, mut bands, mut streamed] = [0; 3].map(|_| Picture::blank(to, format));
        warp.apply_parallel(&source.view(), &mut threads.view_mut()).unwrap();
        for rows in [40..77, 2..40, 0..2] {
            let mut cursor = warp.cursor(rows.clone(), &mut workspace).unwrap();
            cursor
                .next_rows(&source.view(), &mut bands.view_mut().rows_mut(rows).unwrap())
                .unwrap();
        }

        let ring_rows = warp.schedule(|_, _| {}, &mut workspace).unwrap();
        let (mut ring, mut cursor) = (
            Picture::blank([from[0], ring_rows], format),
            warp.cursor(0..to[1], &mut workspace).unwrap(),
        );
        for first in (0..from[1]).step_by(group) {
            let arrived = from[1].min(first + group);
            copy_rows(&source, first, arrived - first, &mut ring, first % ring_rows);
            if let Ok(mut rest) = streamed.view_mut().rows_mut(cursor.remaining()) {
                cursor.next_rows_from_ring(&ring.view(), arrived, &mut rest).unwrap();
            }
        }
        assert!(
            ring_rows < 60 && threads == whole && bands == whole && streamed == whole,
            "{format:?} {options:?}"
        );
    }
}

#[test]
fn planes_may_be_padded_and_apart() {
    let (mut random, size, options) =
        (Random(3), [37, 21], WarpOptions::default().with_siting(Siting::Left));
    let spline = bent::<f64>(&mut random, size, size, 0.2, 1.0);
    let (warp, source) = (
        Warp::new(&spline.view(), size, size, 0.01, &options).unwrap(),
        noise(size, Format::NV21, &mut random),
    );
    let apart = |picture: &Picture| {
        let (luma, chroma) = picture.bytes.split_at(37 * 21);
        [(luma, 37), (chroma, 38)]
            .map(|(bytes, row)| Vec::from_iter(bytes.chunks(row)).join(&[7; 5][..]))
    };
    let ([luma, chroma], mut output) = (apart(&source), apart(&Picture::blank(size, Format::NV21)));
    let [y, vu] = &mut output;
    let image = Image::from_planes([(&luma, 42), (&chroma, 43)], size, Format::NV21).unwrap();
    let mut target = ImageMut::from_planes([(y, 42), (vu, 43)], size, Format::NV21).unwrap();
    warp.apply(&image, &mut target, &mut vec![0; warp.workspace_size()]).unwrap();
    assert!(output == apart(&apply(&warp, &source)));
}

/// Resizes each row of a plane whose samples are shared by some pixels, and transposes it. Left siting moves the
/// samples back by a quarter of their length.
fn resize_rows(
    rows: &[Vec<f64>],
    [from, to]: [usize; 2],
    sharing: usize,
    is_left: bool,
) -> Vec<Vec<f64>> {
    let shift = if is_left && sharing == 2 { 0.25 } else { 0.0 };
    let edges = (0..=to.div_ceil(sharing))
        .map(|edge| (edge as f64 - shift) * from as f64 / to as f64 + shift);
    let edges = Vec::from_iter(edges.map(|edge| edge.clamp(0.0, rows[0].len() as f64 + shift)));
    let mirrored = |row: &Vec<f64>| Vec::from_iter(row.iter().chain(row.iter().rev()).copied());
    let resized = Vec::from_iter(rows.iter().map(|row| means_between(&mirrored(row), &edges)));
    (0..edges.len() - 1).map(|column| resized.iter().map(|row| row[column]).collect()).collect()
}

fn size_pairs(random: &mut Random) -> Vec<[[usize; 2]; 2]> {
    let mut pairs = vec![
        [[1, 1], [7, 3]],
        [[2, 3], [1, 1]],
        [[60, 90], [20, 30]],
        [[33, 9], [33, 9]],
        [[150, 199], [3, 5]],
        [[4, 5], [90, 200]],
        [[900, 6], [1200, 8]],
        [[20, 135], [20, 45]],
    ];
    pairs.extend((0..12).map(|_| [0; 2].map(|_| [0; 2].map(|_| 1 + random.below(80)))));
    pairs
}

#[test]
fn each_plane_is_resized_over_its_own_cells() {
    let mut random = Random(4);
    for (format, siting) in
        CAMERA_FORMATS.into_iter().flat_map(|format| SITINGS.map(|siting| (format, siting)))
    {
        for [from, to] in
            size_pairs(&mut random).into_iter().map(|sizes| sizes.map(|size| allowed(format, size)))
        {
            let source = noise(from, format, &mut random);
            let output = resize(&source, to, &ResizeOptions::default().with_siting(siting));
            for index in 0..3 {
                let (picture, [across, down]) = (plane(&source, index), sharing(format, index));
                let rows =
                    Vec::from_iter(picture.samples().chunks(picture.size[0]).map(<[f64]>::to_vec));
                let columns = resize_rows(&rows, [from[0], to[0]], across, siting == Siting::Left);
                let expected = resize_rows(&columns, [from[1], to[1]], down, false).concat();
                assert_plane(&output, index, &expected, 0.1, &format!("from {from:?} {siting:?}"));
            }
        }
    }
}

#[test]
fn rgb565_is_averaged_as_light() {
    // Half the light is 73.5% of white in sRGB.
    let source = Picture { bytes: vec![0, 0, 255, 255], size: [2, 1], format: Format::RGB565_BE };
    let output = resize(&source, [1, 1], &ResizeOptions::default().with_linear_light(true));
    assert_eq!([0, 1, 2].map(|index| plane(&output, index).samples()[0]), [23.0, 46.0, 23.0]);
}

#[test]
fn a_streamed_resize_never_stalls_and_gives_the_same_bytes() {
    let (mut random, options) = (Random(5), ResizeOptions::default());
    for format in [Format::NV12, Format::I420, Format::UYVY] {
        for [from, to] in
            size_pairs(&mut random).into_iter().map(|sizes| sizes.map(|size| allowed(format, size)))
        {
            let (source, mut output) =
                (noise(from, format, &mut random), Picture::blank(to, format));
            with_resizer(&source, to, &options, |mut resizer| {
                let (mut pushed, mut made, mut is_hungry) = (0, 0, true);
                while made < to[1] {
                    let count = sharing(format, 1)[1] * (1 + random.below(9));
                    if pushed < from[1] && random.below(2) == 0 {
                        let taken = resizer
                            .push(&source.view().rows(pushed..from[1].min(pushed + count)).unwrap())
                            .unwrap();
                        assert!(taken > 0 || !is_hungry);
                        (pushed, is_hungry) = (pushed + taken, false);
                    } else {
                        let rows = resizer
                            .pull(
                                &mut output
                                    .view_mut()
                                    .rows_mut(made..to[1].min(made + count))
                                    .unwrap(),
                            )
                            .unwrap();
                        assert!(rows > 0 || pushed < from[1]);
                        (made, is_hungry) = (made + rows, rows == 0);
                    }
                }
            });
            assert!(output == resize(&source, to, &options));
        }
    }
}

#[test]
fn unusable_frames_are_named() {
    let (bytes, input, size) = ([0_u8; 64], Input::Image, [5, 5]);
    let short = |length: usize, format| Image::new(&bytes[..length], size, format).unwrap_err();
    assert_eq!(short(42, Format::I420), Error::PlaneTooShort { input, plane: 2, needed: 43 });
    assert_eq!(short(24, Format::NV12), Error::PlaneTooShort { input, plane: 0, needed: 43 });
    assert_eq!(short(64, Format::YUYV), Error::WrongShape { input, found: 5, needed: 6 });
    let planes =
        Image::from_planes([(&bytes, 5), (&bytes[..8], 3), (&bytes, 3)], size, Format::I420);
    assert_eq!(planes.unwrap_err(), Error::PlaneTooShort { input, plane: 1, needed: 9 });

    let (spline, source) =
        (bent::<f32>(&mut Random(6), size, size, 0.0, 1.0), Picture::blank(size, Format::NV12));
    let run = |options: WarpOptions, rows, format| {
        let (warp, mut workspace) =
            (Warp::new(&spline.view(), size, size, 0.1, &options)?, [0; 20_000]);
        warp.cursor(rows, &mut workspace)?
            .next_rows(&source.view(), &mut Picture::blank(size, format).view_mut())
    };
    let (sited, split) = (
        WarpOptions::default().with_siting(Siting::Centre),
        Err(Error::Invalid { input: Input::Rows }),
    );
    assert_eq!(run(sited, 0..5, Format::NV21), Err(Error::FormatMismatch));
    assert_eq!(
        run(WarpOptions::default(), 0..5, Format::NV12),
        Err(Error::Invalid { input: Input::Siting })
    );
    assert_eq!(
        run(sited.with_fill([0.0, 128.0, 0.0, 0.0]), 0..5, Format::NV12),
        Err(Error::Invalid { input: Input::Fill })
    );
    assert_eq!([run(sited, 1..5, Format::NV12), run(sited, 0..3, Format::NV12)], [split; 2]);

    let (options, mut row) = (ResizeOptions::default(), Picture::blank([5, 1], Format::NV12));
    with_resizer(&source, size, &options, |mut resizer| {
        assert_eq!([resizer.push(&row.view()), resizer.pull(&mut row.view_mut())], [split; 2]);
    });
    let linear =
        Resizer::workspace_size(size, size, Format::NV12, &options.with_linear_light(true));
    assert_eq!(linear, Err(Error::Invalid { input: Input::Format }));
}
