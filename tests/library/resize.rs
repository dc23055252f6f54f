//! Resizing against the cubic spline through the running sums, which is another way to the same means.

use crate::support::assert_close;
use crate::support::data::Random;
use crate::support::pictures::{Picture, formats, white};
use thinplate::{Alpha, Backend, Error, Format, Image, Input, ResizeOptions, Resizer, SampleType};

pub fn with_resizer<R>(
    source: &Picture,
    size: [usize; 2],
    options: &ResizeOptions,
    run: impl FnOnce(Resizer) -> R,
) -> R {
    let mut workspace =
        vec![0xff; 1 + Resizer::workspace_size(source.size, size, source.format, options).unwrap()];
    run(Resizer::new(source.size, size, source.format, options, &mut workspace[1..]).unwrap())
}

pub fn resize(source: &Picture, size: [usize; 2], options: &ResizeOptions) -> Picture {
    let mut output = Picture::blank(size, source.format);
    with_resizer(source, size, options, |mut resizer| {
        resizer.apply(&source.view(), &mut output.view_mut()).unwrap()
    });
    output
}

/// The means over `count` equal parts.
fn resize_line(means: &[f64], count: usize) -> Vec<f64> {
    means_between(
        means,
        &Vec::from_iter((0..=count).map(|part| (part * means.len()) as f64 / count as f64)),
    )
}

/// The means between neighbouring edges. The running sum's second derivative is 0 at mirrored ends.
pub fn means_between(means: &[f64], edges: &[f64]) -> Vec<f64> {
    let mut bends = vec![0.0; means.len() + 1];
    for _ in 0..40 {
        for edge in 1..means.len() {
            bends[edge] =
                (6.0 * (means[edge] - means[edge - 1]) - bends[edge - 1] - bends[edge + 1]) / 4.0;
        }
    }
    let sum_to = |place: f64| {
        let cell = (place as usize).min(means.len() - 1);
        let (f, g) = (place - cell as f64, 1.0 + cell as f64 - place);
        means[..cell].iter().sum::<f64>()
            + f * means[cell]
            + ((g.powi(3) - g) * bends[cell] + (f.powi(3) - f) * bends[cell + 1]) / 6.0
    };
    edges.windows(2).map(|ends| (sum_to(ends[1]) - sum_to(ends[0])) / (ends[1] - ends[0])).collect()
}

fn resize_samples(samples: &[f64], [width, height]: [usize; 2], size: [usize; 2]) -> Vec<f64> {
    let (channels, mut output) = (samples.len() / (width * height), Vec::new());
    let columns: Vec<_> = (0..width * channels)
        .map(|at| {
            resize_line(
                &samples[at..].iter().step_by(width * channels).copied().collect::<Vec<_>>(),
                size[1],
            )
        })
        .collect();
    for y in 0..size[1] {
        let line = |channel: usize| {
            columns[channel..].iter().step_by(channels).map(|column| column[y]).collect::<Vec<_>>()
        };
        let lines: Vec<_> =
            (0..channels).map(|channel| resize_line(&line(channel), size[0])).collect();
        output.extend((0..size[0] * channels).map(|at| lines[at % channels][at / channels]));
    }
    output
}

fn size_pairs(random: &mut Random) -> Vec<[[usize; 2]; 2]> {
    let mut pairs = vec![
        [[1, 1], [7, 3]],
        [[2, 3], [1, 1]],
        [[50, 30], [100, 60]],
        [[51, 30], [17, 10]],
        [[150, 70], [3, 3]],
        [[33, 9], [33, 9]],
        [[70, 3], [300, 2]],
        [[303, 6], [404, 8]],
        [[309, 6], [206, 4]],
    ];
    pairs.extend((0..6).map(|_| [0; 2].map(|_| [0; 2].map(|_| 1 + random.below(60)))));
    pairs
}

#[test]
fn every_format_and_size_gives_the_splines_means() {
    let mut random = Random(1);
    for format in formats() {
        for [from, to] in size_pairs(&mut random) {
            let source = Picture::noise(from, format, &mut random);
            let mut samples = source.samples();
            for pixel in
                samples.chunks_mut(format.channels).filter(|_| format.alpha == Alpha::Straight)
            {
                let (opacity, colours) = pixel.split_last_mut().unwrap();
                colours.iter_mut().for_each(|colour| *colour *= *opacity);
            }
            let output = resize(&source, to, &ResizeOptions::default());
            let slack = if format.sample == SampleType::U8 { 0.1 / 255.0 } else { 2e-6 };
            output.assert_shows(
                &resize_samples(&samples, from, to),
                slack,
                &format!("from {from:?}"),
            );
            for backend in Backend::available() {
                assert!(
                    resize(&source, to, &ResizeOptions::default().with_backend(backend)) == output
                );
            }
        }
    }
}

#[test]
fn linear_light_averages_light() {
    let light = |value: f64| {
        if value > 0.04045 { ((value + 0.055) / 1.055).powf(2.4) } else { value / 12.92 }
    };
    let encoded = |value: f64| {
        if value > 0.0031308 { 1.055 * value.powf(1.0 / 2.4) - 0.055 } else { 12.92 * value }
    };
    let (mut random, options) = (Random(2), ResizeOptions::default().with_linear_light(true));
    for format in formats() {
        let (source, white) = (Picture::noise([41, 30], format, &mut random), white(format));
        // Takes colours to fractions of white, applies a function, and multiplies them by the opacity.
        let convert = |mut samples: Vec<f64>, is_weighed: bool, function: &dyn Fn(f64) -> f64| {
            for pixel in samples.chunks_mut(format.channels) {
                let opacity =
                    if format.alpha == Alpha::None { white } else { pixel[format.channels - 1] };
                let full = if is_weighed { opacity.max(1e-30) } else { white };
                let colours = format.channels - usize::from(format.alpha != Alpha::None);
                pixel[..colours]
                    .iter_mut()
                    .for_each(|colour| *colour = function(*colour / full) * opacity);
            }
            samples
        };
        let linear = convert(source.samples(), format.alpha == Alpha::Premultiplied, &light);
        let mut expected = convert(resize_samples(&linear, source.size, [17, 11]), true, &encoded);
        if format.alpha == Alpha::Straight {
            expected.chunks_mut(format.channels).for_each(|pixel| {
                pixel[..format.channels - 1].iter_mut().for_each(|colour| *colour *= white)
            });
        }
        let slack = if format.sample == SampleType::U8 { 0.1 / 255.0 } else { 1e-5 };
        resize(&source, [17, 11], &options).assert_shows(&expected, slack, "linear");
    }
}

#[test]
fn the_field_cases_have_their_values() {
    let red_and_clear_green =
        Picture { bytes: vec![255, 0, 0, 255, 0, 255, 0, 0], size: [2, 1], format: Format::RGBA8 };
    assert_eq!(
        resize(&red_and_clear_green, [1, 1], &ResizeOptions::default()).bytes,
        [255, 0, 0, 128]
    );
    let black_and_white = Picture { bytes: vec![0, 255], size: [1, 2], format: Format::GREY8 };
    assert_eq!(
        resize(&black_and_white, [1, 1], &ResizeOptions::default().with_linear_light(true)).bytes,
        [188]
    );
}

#[test]
fn the_mean_is_kept_borders_included() {
    let (mut random, format) = (Random(3), Format::new(SampleType::F32, 1));
    let mean = |picture: &Picture| {
        picture.samples().iter().sum::<f64>() / (picture.size[0] * picture.size[1]) as f64
    };
    for [from, to] in size_pairs(&mut random) {
        let corner = Picture::from_fn(from, format, |x, y, _| f64::from(x + y == 0));
        for source in [corner, Picture::noise(from, format, &mut random)] {
            assert_close(
                mean(&resize(&source, to, &ResizeOptions::default())) / mean(&source),
                1.0,
                1e-6,
            );
        }
    }
}

#[test]
fn a_flat_image_stays_flat_at_any_ratio() {
    for [from, to] in [
        [[300_007, 1], [2, 1]],
        [[1, 300_007], [1, 2]],
        [[2, 1], [300_007, 1]],
        [[1, 2], [1, 300_007]],
    ] {
        let flat =
            |size| Picture::from_fn(size, Format::new(SampleType::U16, 1), |_, _, _| 65_521.0);
        for is_linear in [false, true] {
            assert!(
                resize(&flat(from), to, &ResizeOptions::default().with_linear_light(is_linear))
                    == flat(to)
            );
        }
    }
}

#[test]
fn any_order_of_pushes_and_pulls_gives_the_same_bytes() {
    let (mut random, options) = (Random(4), ResizeOptions::default());
    for [from, to] in size_pairs(&mut random) {
        let source = Picture::noise(from, Format::RGB8, &mut random);
        let whole = resize(&source, to, &options);
        with_resizer(&source, to, &options, |mut resizer| {
            for _frame in 0..2 {
                let (mut pushed, mut bytes, mut is_hungry) = (0, Vec::<u8>::new(), true);
                while bytes.len() < whole.bytes.len() {
                    let count = 1 + random.below(20);
                    if pushed < from[1] && random.below(2) == 0 {
                        let rows = Image::new(
                            &source.bytes[pushed * source.row_bytes()..],
                            [from[0], count.min(from[1] - pushed)],
                            source.format,
                        );
                        let taken = resizer.push(&rows.unwrap()).unwrap();
                        assert!(taken > 0 || !is_hungry);
                        (pushed, is_hungry) = (pushed + taken, false);
                    } else {
                        let mut rows = Picture::blank([to[0], count], source.format);
                        let made = resizer.pull(&mut rows.view_mut()).unwrap();
                        bytes.extend(&rows.bytes[..made * whole.row_bytes()]);
                        is_hungry = made == 0;
                    }
                }
                assert!(bytes == whole.bytes);
                assert_eq!(
                    resizer.push(&source.view()),
                    Err(Error::Invalid { input: Input::Rows })
                );
                resizer.restart();
            }
        });
    }
}

#[test]
fn the_workspace_is_small_whatever_the_height() {
    for (height, is_linear) in [(1080, false), (1080, true), (999_999, false)] {
        for to in [[3840, 2 * height], [640, height / 3]] {
            let options = ResizeOptions::default().with_linear_light(is_linear);
            assert!(
                Resizer::workspace_size([1920, height], to, Format::RGB8, &options).unwrap()
                    <= 255 << 10
            );
        }
    }
}

#[test]
fn unusable_resizes_are_named() {
    let (options, source) = (ResizeOptions::default(), Picture::blank([4, 4], Format::RGB8));
    let start = |to| Resizer::new([4, 4], to, Format::RGB8, &options, &mut []).unwrap_err();
    assert_eq!(start([0, 1]), Error::EmptyImage { input: Input::Output });
    assert!(matches!(start([1, usize::MAX]), Error::SizeOverflow { .. }));
    assert!(matches!(start([2, 2]), Error::BufferTooSmall { input: Input::Workspace, .. }));
    with_resizer(&source, [2, 2], &options, |mut resizer| {
        assert_eq!(
            resizer.push(&Picture::blank([4, 1], Format::GREY8).view()),
            Err(Error::Invalid { input: Input::Format })
        );
        let wrong =
            resizer.apply(&source.view(), &mut Picture::blank([2, 3], Format::RGB8).view_mut());
        assert_eq!(wrong, Err(Error::WrongShape { input: Input::Output, found: 3, needed: 2 }));
    });
}
