//! Warps against a plain sampler at the exact places, and every way of streaming them.

use crate::support::data::{Random, narrow, wide};
use crate::support::oracle::direct_grid;
use crate::support::pictures::{Picture, face, formats, white};
use thinplate::{
    Alpha, Backend, Border, Error, Filter, FitOptions, Format, Grid, Image, ImageMut, Input, Mesh,
    Morph, OwnedSpline, Real, SampleType, Samples, Warp, WarpOptions,
};

pub const FILTERS: [Filter; 3] = [Filter::Nearest, Filter::Bilinear, Filter::Bicubic];
pub const BORDERS: [Border; 3] = [Border::Fill, Border::Clamp, Border::Mirror];

/// As a fraction of white, before rounding. The manual gives 8-bit samples a sixteenth of a level.
pub fn arithmetic_error(format: Format) -> f64 {
    if format.sample == SampleType::U8 && format.alpha != Alpha::Straight {
        1.0 / 16.0 / 255.0
    } else {
        4e-6
    }
}

fn fit<T: Real>(source: &[[f64; 2]], destination: &[[f64; 2]]) -> OwnedSpline<T> {
    let [source, destination] = [source, destination]
        .map(|points| points.iter().map(|point| point.map(narrow)).collect::<Vec<[T; 2]>>());
    OwnedSpline::fit(&Samples::landmarks(&source, &destination), &FitOptions::default()).unwrap()
}

/// A bent map that is turned by an angle, and shows some way past every side of the source.
pub fn bent<T: Real>(
    random: &mut Random,
    from: [usize; 2],
    to: [usize; 2],
    angle: f64,
    zoom: f64,
) -> OwnedSpline<T> {
    let (mut source, mut destination) = (Vec::new(), Vec::new());
    for index in 0..9 {
        let ([x, y], [dx, dy]) =
            ([index % 3, index / 3].map(|at| f64::from(at) / 2.0 - 0.5), random.point(-0.05, 0.05));
        let turned =
            [x * angle.cos() - y * angle.sin() + dx, x * angle.sin() + y * angle.cos() + dy];
        source.push([0, 1].map(|axis| (0.5 + zoom * turned[axis]) * from[axis] as f64));
        destination.push([(x + 0.5) * to[0] as f64, (y + 0.5) * to[1] as f64]);
    }
    fit(&source, &destination)
}

pub fn apply<T: Real>(warp: &Warp<T>, source: &Picture) -> Picture {
    let mut output = Picture::blank(warp.output_size(), source.format);
    warp.apply(&source.view(), &mut output.view_mut(), &mut vec![0xff; warp.workspace_size()])
        .unwrap();
    output
}

/// The pixel at a place, by the definitions, with colours multiplied by a straight alpha.
pub fn interpolate(
    source: &Picture,
    samples: &[f64],
    place: [f64; 2],
    options: &WarpOptions,
) -> Vec<f64> {
    let kernel = |d: f64| match (options.filter, d.abs()) {
        (Filter::Nearest, d) => f64::from(d < 0.5),
        (Filter::Bilinear, d) => (1.0 - d).max(0.0),
        (_, d) if d < 1.0 => 1.5 * d.powi(3) - 2.5 * d * d + 1.0,
        (_, d) if d < 2.0 => -0.5 * d.powi(3) + 2.5 * d * d - 4.0 * d + 2.0,
        _ => 0.0,
    };
    let index = |at: i64, length: usize| match (options.border, length as i64) {
        (Border::Fill, length) => (0..length).contains(&at).then_some(at as usize),
        (Border::Clamp, length) => Some(at.clamp(0, length - 1) as usize),
        (_, length) => {
            Some(at.rem_euclid(2 * length).min((-1 - at).rem_euclid(2 * length)) as usize)
        }
    };
    let (channels, mut sum) = (source.format.channels, vec![0.0; source.format.channels]);
    for tap in 0..16 {
        let [x, y] = [place[0].floor() as i64 + tap % 4 - 1, place[1].floor() as i64 + tap / 4 - 1];
        let sample = |channel: usize| match (index(x, source.size[0]), index(y, source.size[1])) {
            (Some(x), Some(y)) => samples[(y * source.size[0] + x) * channels + channel],
            _ => options.fill[channel].into(),
        };
        for (channel, sum) in sum.iter_mut().enumerate() {
            let is_weighed = source.format.alpha == Alpha::Straight && channel < channels - 1;
            let opacity = if is_weighed { sample(channels - 1) } else { 1.0 };
            *sum += kernel(place[0] - x as f64)
                * kernel(place[1] - y as f64)
                * sample(channel)
                * opacity;
        }
    }
    sum
}

#[test]
fn every_format_filter_and_border_follows_its_definition() {
    let mut random = Random(4);
    for (from, to, zoom) in
        [([90, 40], [150, 31], 1.2), ([1, 1], [5, 3], 4.0), ([3, 2], [70, 5], 9.0)]
    {
        let owner = bent::<f64>(&mut random, from, to, 0.1, zoom);
        let places: Vec<_> = direct_grid(&owner.view(), &Grid::pixels(to[0], to[1]))
            .iter()
            .map(|place| place.value())
            .collect();
        for format in formats() {
            let source = Picture::noise(from, format, &mut random);
            let (samples, fill) =
                (source.samples(), [0.2, 0.4, 0.6, 0.8].map(|part| (part * white(format)) as f32));
            for (filter, border) in
                FILTERS.into_iter().flat_map(|filter| BORDERS.map(|border| (filter, border)))
            {
                let options =
                    WarpOptions::default().with_filter(filter).with_border(border).with_fill(fill);
                let expected = places
                    .as_chunks()
                    .0
                    .iter()
                    .flat_map(|&place| interpolate(&source, &samples, place, &options));
                let expected: Vec<_> = expected.collect();
                for backend in Backend::available() {
                    let spline = owner.view().with_backend(backend).unwrap();
                    let output =
                        apply(&Warp::new(&spline, from, to, 1e-6, &options).unwrap(), &source);
                    output.assert_shows(
                        &expected,
                        arithmetic_error(format),
                        &format!("{options:?} {backend:?}"),
                    );
                }
            }
        }
    }
}

/// Runs that lie wholly inside the source have a path of their own.
#[test]
fn the_inside_is_right_at_any_angle_and_zoom() {
    fn check<T: Real>(random: &mut Random, format: Format, angle: f64, zoom: f64) {
        let (from, to, options) = ([400, 300], [150, 9], WarpOptions::default());
        let (owner, source) =
            (bent::<T>(random, from, to, angle, zoom), Picture::noise(from, format, random));
        let warp = Warp::new(&owner.view(), from, to, T::from(1e-3).unwrap(), &options).unwrap();
        let [mut x, mut y] = [0; 2].map(|_| vec![0.0; to[0] * to[1]]);
        warp.maps(&mut x, &mut y, &mut vec![0; warp.workspace_size()]).unwrap();
        let samples = source.samples();
        let expected = x
            .iter()
            .zip(y)
            .flat_map(|(&x, y)| interpolate(&source, &samples, [x.into(), y.into()], &options));
        apply(&warp, &source).assert_shows(
            &expected.collect::<Vec<_>>(),
            1e-4 + arithmetic_error(format),
            &format!("{angle} {zoom}"),
        );
    }
    let mut random = Random(9);
    for format in (1..=4).map(|channels| Format::new(thinplate::SampleType::U8, channels)) {
        for (angle, zoom) in [(0.0, 0.37), (0.1, 0.1), (-0.3, 0.5), (3.1, 0.9), (1.5, 0.2)] {
            check::<f64>(&mut random, format, angle, zoom);
            check::<f32>(&mut random, format, angle, zoom);
        }
    }
}

#[test]
fn a_landmark_moves_from_its_source_to_its_destination() {
    let source = [[0.0, 0.0], [7.0, 0.0], [0.0, 7.0], [7.0, 7.0]];
    let spline = fit::<f32>(&source, &source.map(|[x, y]| [x + 2.0, y]));
    let dot =
        |at| Picture::from_fn([8, 8], Format::GREY8, |x, y, _| 255.0 * f64::from([x, y] == at));
    for filter in FILTERS {
        let warp = Warp::new(
            &spline.view(),
            [8, 8],
            [8, 8],
            0.01,
            &WarpOptions::default().with_filter(filter),
        )
        .unwrap();
        assert_eq!(apply(&warp, &dot([3, 3])), dot([5, 3]));
    }
}

#[test]
fn places_far_outside_get_the_border() {
    let source = Picture::from_fn([5, 3], Format::GREY8, |x, y, _| (10 + 10 * x + y) as f64);
    let corners = [[0.0, 0.0], [4.0, 0.0], [0.0, 2.0]];
    for (shift, border, first_row) in [
        (3e9, Border::Fill, [7; 5]),
        (3e9, Border::Clamp, [50; 5]),
        (-3e9, Border::Clamp, [10; 5]),
        (3e9 + 2.0, Border::Mirror, [30, 40, 50, 50, 40]),
    ] {
        let spline = fit::<f64>(&corners.map(|[x, y]| [x + shift, y]), &corners);
        let options = WarpOptions::default().with_border(border).with_fill([7.0; 4]);
        let warp = Warp::new(&spline.view(), [5, 3], [5, 3], 0.01, &options).unwrap();
        assert_eq!(apply(&warp, &source).bytes[..5], first_row);
    }
}

#[test]
fn strides_bands_and_threads_give_the_same_bytes() {
    let (mut random, from, to) = (Random(5), [200, 90], [333, 190]);
    let spline = bent::<f64>(&mut random, from, to, 0.3, 1.1);
    for format in [Format::RGB8, Format::new(SampleType::U16, 1), Format::new(SampleType::F32, 3)] {
        let (source, warp) = (
            Picture::noise(from, format, &mut random),
            Warp::new(&spline.view(), from, to, 0.01, &WarpOptions::default()).unwrap(),
        );
        assert!(warp.stages() > 0);
        let whole = apply(&warp, &source);
        let mut parallel = Picture::blank(to, format);
        warp.apply_parallel(&source.view(), &mut parallel.view_mut()).unwrap();
        assert!(parallel == whole);

        // An odd stride puts wide samples at every alignment.
        let padded = |picture: &Picture| {
            picture.bytes.chunks(picture.row_bytes()).collect::<Vec<_>>().join(&[9; 3][..])
        };
        let (bytes, mut output) = (padded(&source), padded(&Picture::blank(to, format)));
        let (image, stride) = (
            Image::strided(&bytes, from, format, source.row_bytes() + 3).unwrap(),
            whole.row_bytes() + 3,
        );
        let mut workspace = vec![0; warp.workspace_size()];
        for rows in [77..190, 1..77, 0..1] {
            let mut band = ImageMut::strided(
                &mut output[rows.start * stride..],
                [to[0], rows.len()],
                format,
                stride,
            )
            .unwrap();
            assert_eq!(
                warp.cursor(rows.clone(), &mut workspace).unwrap().next_rows(&image, &mut band),
                Ok(rows.len())
            );
        }
        assert!(output == padded(&whole));
    }
}

/// Feeds a ring one row at a time, as a camera does.
fn from_ring<T: Real>(
    warp: &Warp<T>,
    source: &Picture,
    ring_rows: usize,
) -> Result<Vec<u8>, Error> {
    let (mut ring, mut row) = (
        Picture::blank([source.size[0], ring_rows], source.format),
        Picture::blank([warp.output_size()[0], 1], source.format),
    );
    let (mut workspace, mut bytes) = (vec![0; warp.workspace_size()], Vec::new());
    let mut cursor = warp.cursor(0..warp.output_size()[1], &mut workspace)?;
    for (y, line) in source.bytes.chunks(source.row_bytes()).enumerate() {
        ring.bytes[y % ring_rows * line.len()..][..line.len()].copy_from_slice(line);
        while cursor.next_rows_from_ring(&ring.view(), y + 1, &mut row.view_mut())? > 0 {
            bytes.extend(&row.bytes);
        }
    }
    Ok(bytes)
}

#[test]
fn a_ring_of_the_scheduled_rows_is_enough_and_no_smaller_one_is() {
    let (mut random, from, to) = (Random(6), [101, 120], [140, 77]);
    let source = Picture::noise(from, Format::RGB8, &mut random);
    for (angle, zoom, most) in [(0.0, 0.8, 20), (0.1, 1.3, 60), (3.1, 1.0, 120), (0.4, 5.0, 120)] {
        let spline = bent::<f32>(&mut random, from, to, angle, zoom);
        for (filter, border) in
            FILTERS.into_iter().flat_map(|filter| BORDERS.map(|border| (filter, border)))
        {
            let options = WarpOptions::default().with_filter(filter).with_border(border);
            let warp = Warp::new(&spline.view(), from, to, 0.05, &options).unwrap();
            let (whole, mut spans) = (apply(&warp, &source), Vec::new());
            let ring_rows = warp
                .schedule(|_, rows| spans.push(rows), &mut vec![0; warp.workspace_size()])
                .unwrap();
            assert!(
                ring_rows <= most && spans.iter().all(|rows| rows.len() <= ring_rows),
                "{ring_rows}"
            );
            assert!(from_ring(&warp, &source, ring_rows).unwrap() == whole.bytes);
            assert!(matches!(
                from_ring(&warp, &source, ring_rows - 1),
                Err(Error::RowOverwritten { .. })
            ));

            let (y, mut spoilt) = (random.below(to[1]), source.clone());
            let unread = spoilt
                .bytes
                .chunks_mut(source.row_bytes())
                .enumerate()
                .filter(|(row, _)| !spans[y].contains(row));
            unread.for_each(|(_, line)| line.fill(0));
            let row = y * whole.row_bytes()..(y + 1) * whole.row_bytes();
            assert_eq!(apply(&warp, &spoilt).bytes[row.clone()], whole.bytes[row]);
        }
    }
}

fn maps_and_meshes<T: Real>(tolerance: f64) {
    let size = [320, 243];
    let owner = fit::<T>(&face(size, 1), &face(size, 2));
    let exact = direct_grid(&owner.view(), &Grid::pixels(size[0], size[1]));
    for backend in Backend::available() {
        let warp = Warp::new(
            &owner.view().with_backend(backend).unwrap(),
            size,
            size,
            narrow(tolerance),
            &WarpOptions::default(),
        )
        .unwrap();
        assert!(
            warp.stages() > 1
                && warp.workspace_size() <= Warp::<T>::max_workspace_size(size[0]).unwrap()
        );
        let (mut workspace, [mut x, mut y]) =
            (vec![0; warp.workspace_size()], [0; 2].map(|_| vec![0.0; size[0] * size[1]]));
        let bound = wide(warp.maps(&mut x, &mut y, &mut workspace).unwrap());
        let places = x.iter().zip(&y).flat_map(|(&x, &y)| [x, y]);
        assert!(
            bound <= tolerance + 1e-4
                && places
                    .zip(&exact)
                    .all(|(place, exact)| (exact.value() - f64::from(place)).abs() <= bound)
        );

        let mesh = Mesh { cell: [16, 9], fraction_bits: 4 };
        assert_eq!(mesh.nodes(size), Ok([21, 28]));
        let mut nodes = vec![[0; 2]; 21 * 28];
        let bound = wide(warp.mesh(&mesh, &mut nodes, &mut workspace).unwrap());
        let errors = exact.iter().enumerate().map(|(index, exact)| {
            let [u, v] = [(index / 2 % size[0]) as f64 / 16.0, (index / 2 / size[0]) as f64 / 9.0];
            let corners = (0..4).map(|corner| [u as usize + corner % 2, v as usize + corner / 2]);
            let terms = corners.map(|[i, j]| {
                (1.0 - (u - i as f64).abs())
                    * (1.0 - (v - j as f64).abs())
                    * f64::from(nodes[21 * j + i][index % 2])
            });
            (terms.sum::<f64>() / 16.0 - exact.value()).abs()
        });
        let error = errors.fold(0.0, f64::max);
        assert!(error <= bound && bound <= error + 2.1 * tolerance, "{error} {bound}");
        let too_fine = warp.mesh(&Mesh { fraction_bits: 24, ..mesh }, &mut nodes, &mut workspace);
        assert!(matches!(too_fine, Err(Error::OutOfRange { input: Input::Mesh, .. })));
    }
}

#[test]
fn maps_and_meshes_are_within_their_bounds() {
    maps_and_meshes::<f64>(0.01);
    maps_and_meshes::<f32>(0.2);
}

#[test]
fn a_full_hd_face_warps_in_256_kib_with_a_deep_ladder() {
    let size = [1920, 1080];
    let spline = fit::<f64>(&face(size, 1), &face(size, 2));
    for height in [1080, 100_000] {
        let warp =
            Warp::new(&spline.view(), size, [1920, height], 0.01, &WarpOptions::default()).unwrap();
        assert!(warp.workspace_size() <= 255 << 10 && warp.stages() >= 4, "{warp:?}");
    }
}

#[test]
fn a_morph_mixes_two_warps_and_ends_at_the_originals() {
    let (mut random, size) = (Random(7), [90, 70]);
    let (from, to) = (face(size, 1), face(size, 2));
    let mut workspace = vec![0xff; Morph::<f64>::workspace_size(68, size[0]).unwrap()];
    for format in formats() {
        let images = [0; 2].map(|_| Picture::noise(size, format, &mut random));
        let morph = Morph::new(images[0].view(), &from, images[1].view(), &to);
        let options = WarpOptions::default()
            .with_filter(FILTERS[random.below(3)])
            .with_border(BORDERS[random.below(3)]);
        let mut render = |blend| {
            let mut output = Picture::blank(size, format);
            morph
                .render(blend, 1e-6, &options, &mut output.view_mut(), &mut workspace)
                .map(|bound| (output, bound))
        };
        assert!(
            render(0.0) == Ok((images[0].clone(), 0.0))
                && render(1.0) == Ok((images[1].clone(), 0.0))
        );
        assert_eq!(render(1.5).unwrap_err(), Error::Invalid { input: Input::Blend });

        let middle: Vec<_> = from
            .iter()
            .zip(&to)
            .map(|(a, b)| [0, 1].map(|axis| 0.7 * a[axis] + 0.3 * b[axis]))
            .collect();
        let [first, second] = [(&images[0], &from), (&images[1], &to)].map(|(image, landmarks)| {
            let (places, samples) = (
                fit::<f64>(landmarks, &middle)
                    .eval_grid(&Grid::pixels(size[0], size[1]), 1e-7)
                    .unwrap(),
                image.samples(),
            );
            places
                .as_chunks()
                .0
                .iter()
                .flat_map(|&place| interpolate(image, &samples, place, &options))
                .collect::<Vec<_>>()
        });
        let expected: Vec<_> = first.iter().zip(second).map(|(a, b)| 0.7 * a + 0.3 * b).collect();
        let (output, bound) = render(0.3).unwrap();
        assert!(bound <= 1e-6);
        output.assert_shows(&expected, arithmetic_error(format), "morph");
    }
}

#[test]
fn unusable_images_and_warps_are_named() {
    let (bytes, image, rgb) = ([0_u8; 48], Input::Image, Format::RGB8);
    assert_eq!(Image::new(&bytes, [0, 4], rgb).unwrap_err(), Error::EmptyImage { input: image });
    assert_eq!(
        Image::new(&bytes, [4, 5], rgb).unwrap_err(),
        Error::BufferTooSmall { input: image, needed: 60 }
    );
    assert_eq!(
        Image::strided(&bytes, [4, 2], rgb, 11).unwrap_err(),
        Error::StrideTooShort { input: image, needed: 12 }
    );
    assert!(matches!(Image::new(&bytes, [usize::MAX, 1], rgb), Err(Error::SizeOverflow { .. })));
    assert!(matches!(
        Image::strided(&bytes, [4, 3], rgb, usize::MAX),
        Err(Error::SizeOverflow { .. })
    ));
    for format in [
        Format::new(SampleType::U8, 0),
        Format::new(SampleType::U8, 5),
        Format::GREY8.with_alpha(Alpha::Straight),
    ] {
        assert_eq!(
            Image::new(&bytes, [1, 1], format).unwrap_err(),
            Error::Invalid { input: Input::Format }
        );
    }
    assert_eq!(
        Image::new(&[0.0_f32; 9], [1, 1], rgb).unwrap_err(),
        Error::Invalid { input: Input::Format }
    );

    let (spline, options) =
        (bent::<f32>(&mut Random(8), [4, 4], [4, 4], 0.0, 1.0), WarpOptions::default());
    let plan = |tolerance, options: &WarpOptions| {
        Warp::new(&spline.view(), [4, 4], [4, 4], tolerance, options)
    };
    let Err(Error::ToleranceUnreachable { reachable }) = plan(0.0, &options) else { panic!() };
    assert!(wide(plan(narrow(reachable), &options).unwrap().error_bound()) <= reachable);
    let Err(Error::BufferTooSmall { needed, .. }) = plan(0.1, &options.with_workspace_limit(1))
    else {
        panic!()
    };
    assert_eq!(plan(0.1, &options.with_workspace_limit(needed)).unwrap().workspace_size(), needed);
    let one_channel = crate::support::fit(&crate::support::square::<f32>()).unwrap();
    assert!(matches!(
        Warp::new(&one_channel.view(), [4, 4], [4, 4], 0.1, &options),
        Err(Error::WrongShape { needed: 2, .. })
    ));

    let run = |options: &WarpOptions, from, to, format| {
        let mut output = Picture::blank(to, format);
        let error = plan(0.1, options).unwrap().apply(
            &Image::new(&[1_u8; 60], from, rgb).unwrap(),
            &mut output.view_mut(),
            &mut [0; 20_000],
        );
        assert!(output.bytes.iter().all(|&byte| byte == 0));
        error.unwrap_err()
    };
    assert_eq!(
        run(&options, [4, 3], [4, 4], rgb),
        Error::WrongShape { input: Input::Source, found: 3, needed: 4 }
    );
    assert_eq!(
        run(&options, [4, 4], [5, 4], rgb),
        Error::WrongShape { input: Input::Output, found: 5, needed: 4 }
    );
    assert_eq!(
        run(&options, [4, 4], [4, 4], Format::GREY8),
        Error::Invalid { input: Input::Format }
    );
    assert_eq!(
        run(&options.with_fill([256.0; 4]), [4, 4], [4, 4], rgb),
        Error::Invalid { input: Input::Fill }
    );
}
