//! The two claims of Shumeiko and Kravtsov: fourth order, and PSNR.

use fast_image_resize as peer;
use thinplate::{Edge, Format, Grid, Prefilter, ResizeOptions, Surface, SurfaceOptions, Table};

use crate::common::heading;
use crate::common::pictures::Picture;
use crate::{our_resize, peer_resize};

/// In scikit-image's data folder.
const PHOTOGRAPHS: [&str; 5] =
    ["astronaut.png", "camera.png", "chelsea.png", "coffee.png", "motorcycle_left.png"];

/// The one-term form's largest miss of a cell mean of cos πx · cos 2πy, with unequal sides.
pub fn convergence() {
    use std::f64::consts::PI;
    heading("cells | largest miss | order");
    let mut last: Option<f64> = None;
    for side in [8, 16, 32, 64, 128, 256] {
        let (width, height) = (side, side * 3 / 2);
        let mean = |cell: usize, cells: usize, rate: f64| {
            let at = |edge: usize| (rate * edge as f64 / cells as f64).sin() * cells as f64 / rate;
            at(cell + 1) - at(cell)
        };
        let means: Vec<_> = (0..width * height)
            .map(|at| mean(at % width, width, PI) * mean(at / width, height, 2.0 * PI))
            .collect();
        let options =
            SurfaceOptions::default().with_prefilter(Prefilter::ONE_TERM).with_edge(Edge::Mirror);
        let mut storage = vec![0; Surface::<f64>::storage_size(width, height).unwrap()];
        let table = Table::strided(&means, height, width, width).unwrap();
        let miss = Surface::fit(&Grid::pixels(width, height), table, &options, &mut storage)
            .unwrap()
            .residual();
        let order = last.replace(miss).map(|last| format!("{:.2}", (last / miss).log2()));
        println!("| {width}×{height} | {miss:.2e} | {} |", order.unwrap_or_default());
    }
}

/// Resizes each channel through a surface, by area means or by its values at the pixels' centres.
fn by_surface(
    source: &Picture,
    size: [usize; 2],
    prefilter: Prefilter<f64>,
    interpolates: bool,
    averages: bool,
) -> Picture {
    let ([width, height], samples) = (source.size, source.samples());
    let mut storage = [0; 3].map(|_| vec![0; Surface::<f64>::storage_size(width, height).unwrap()]);
    let options = SurfaceOptions::default().with_prefilter(prefilter).with_edge(Edge::Mirror);
    let surfaces: Vec<_> = storage
        .iter_mut()
        .enumerate()
        .map(|(channel, storage)| {
            let mut plane: Vec<_> = samples[channel..].iter().step_by(3).copied().collect();
            if interpolates {
                (0..height).for_each(|row| interpolate(&mut plane[row * width..], 1, width));
                (0..width).for_each(|column| interpolate(&mut plane[column..], width, height));
            }
            let table = Table::strided(&plane, height, width, width).unwrap();
            Surface::fit(&Grid::pixels(width, height), table, &options, storage).unwrap()
        })
        .collect();
    let scale = width as f64 / size[0] as f64;
    Picture::from_fn(size, source.format, |x, y, channel| {
        let at = |offset: f64| [x, y].map(|pixel| (pixel as f64 + offset) * scale - 0.5);
        if averages {
            surfaces[channel].integrate(at(0.0), at(1.0)).unwrap() / (scale * scale)
        } else {
            surfaces[channel].eval(at(0.5)).unwrap().value
        }
    })
}

/// The coefficients of the quadratic spline through some values: the inverse of (1, 6, 1)/8.
fn interpolate(values: &mut [f64], step: usize, count: usize) {
    let targets: Vec<_> = values.iter().step_by(step).take(count).copied().collect();
    for _ in 0..20 {
        for (at, target) in targets.iter().enumerate() {
            let sides =
                values[at.saturating_sub(1) * step] + values[(at + 1).min(count - 1) * step];
            values[at * step] = (8.0 * target - sides) / 6.0;
        }
    }
}

/// Every method rounds to 8 bits after each step.
pub fn psnr() {
    let Some(folder) = std::env::var_os("THINPLATE_PHOTOGRAPHS") else {
        return println!(
            "skipped: benches/run.sh sets THINPLATE_PHOTOGRAPHS to scikit-image's data"
        );
    };
    let resized = |method: usize, source: &Picture, size: [usize; 2]| {
        let (mut output, plain) =
            (Picture::blank(size, Format::RGB8), Prefilter::Series { order: 0 });
        match method {
            0 => _ = our_resize(source, &mut output, &ResizeOptions::default()),
            1 => output = by_surface(source, size, Prefilter::ONE_TERM, false, true),
            2 | 3 => output = by_surface(source, size, plain, method == 2, false),
            4 => peer_resize(
                &mut peer::Resizer::new(),
                peer::FilterType::CatmullRom,
                source,
                &mut output,
            ),
            _ => peer_resize(
                &mut peer::Resizer::new(),
                peer::FilterType::Lanczos3,
                source,
                &mut output,
            ),
        }
        output
    };
    for (trip, quarters) in [("halve, then double", 2), ("double, then halve", 8)] {
        heading(&format!(
            "{trip} | average, exact | average, one term | interpolating | B-spline | bicubic | Lanczos-3"
        ));
        for name in PHOTOGRAPHS {
            let file = image::open(std::path::Path::new(&folder).join(name)).unwrap().into_rgb8();
            let size = [file.width(), file.height()].map(|side| side as usize / 2 * 2);
            let original = Picture::from_fn(size, Format::RGB8, |x, y, channel| {
                file[(x as u32, y as u32)][channel].into()
            });
            let decibels = (0..6).map(|method| {
                let back = resized(
                    method,
                    &resized(method, &original, size.map(|side| side * quarters / 4)),
                    size,
                );
                let squares: f64 = back
                    .samples()
                    .iter()
                    .zip(original.samples())
                    .map(|(a, b)| (a - b).powi(2))
                    .sum();
                format!(
                    "{:.2}",
                    10.0 * (255.0_f64.powi(2) * back.bytes.len() as f64 / squares).log10()
                )
            });
            println!(
                "| {} | {} |",
                name.trim_end_matches(".png"),
                decibels.collect::<Vec<_>>().join(" | ")
            );
        }
        println!();
    }
}
