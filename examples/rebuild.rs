//! Rebuilds a picture from some of its pixels, as Zandifar and others do in "Multi-level Fast Multipole
//! Method for Thin Plate Spline Evaluation": `rebuild IN OUT [STEP]`.
//!
//! It keeps every STEP-th pixel of every STEP-th row, by default every third, and prints the PSNR of
//! the spline and of bilinear interpolation. OUT shows the original and those two, side by side.

use std::error::Error;

use image::{GrayImage, Luma};
use thinplate::{FitOptions, Grid, OwnedSpline, Samples};

/// In grey levels.
const TOLERANCE: f64 = 0.01;

fn level(value: f64) -> Luma<u8> {
    Luma([value.round() as u8])
}

fn by_spline(original: &GrayImage, step: u32) -> Result<GrayImage, thinplate::Error> {
    let kept = original.enumerate_pixels().filter(|(x, y, _)| x % step == 0 && y % step == 0);
    let (sites, values): (Vec<_>, Vec<_>) =
        kept.map(|(x, y, pixel)| ([f64::from(x), f64::from(y)], f64::from(pixel[0]))).unzip();
    let options = FitOptions::default().with_tolerance(TOLERANCE);
    let spline = OwnedSpline::fit(&Samples::new(&sites, &values), &options)?;
    println!(
        "{} of {} pixels, {} iterations",
        sites.len(),
        original.len(),
        spline.report().iterations
    );
    let (width, height) = original.dimensions();
    let rebuilt = spline.eval_grid(&Grid::pixels(width as usize, height as usize), TOLERANCE)?;
    Ok(GrayImage::from_fn(width, height, |x, y| {
        level(rebuilt[y as usize * width as usize + x as usize])
    }))
}

fn bilinear(original: &GrayImage, step: u32) -> GrayImage {
    let ends = |at: u32| {
        let past = f64::from(at % step) / f64::from(step);
        [(at - at % step, 1.0 - past), (at.next_multiple_of(step), past)]
    };
    GrayImage::from_fn(original.width(), original.height(), |x, y| {
        let row = |y| {
            ends(x)
                .into_iter()
                .map(|(x, share)| share * f64::from(original[(x, y)][0]))
                .sum::<f64>()
        };
        level(ends(y).into_iter().map(|(y, share)| share * row(y)).sum())
    })
}

fn psnr(a: &GrayImage, b: &GrayImage) -> f64 {
    let squares: f64 =
        a.iter().zip(b.iter()).map(|(&a, &b)| f64::from(a.abs_diff(b)).powi(2)).sum();
    10.0 * (255.0 * 255.0 * a.len() as f64 / squares).log10()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (input, output, step) = match &arguments[..] {
        [input, output] => (input, output, 3),
        [input, output, step] => (input, output, step.parse().unwrap_or(0)),
        _ => return Err("usage: rebuild IN OUT [STEP]".into()),
    };
    let picture = image::open(input).map_err(|error| format!("{input}: {error}"))?;
    if step < 2 || step >= picture.width().min(picture.height()) {
        return Err("STEP must be a whole number from 2 to below the picture's shorter side".into());
    }
    // It ends at the last pixels that are kept, so neither method extrapolates.
    let [width, height] =
        [picture.width(), picture.height()].map(|side| (side - 1) / step * step + 1);
    let original = picture.crop_imm(0, 0, width, height).into_luma8();
    let panels = [original.clone(), by_spline(&original, step)?, bilinear(&original, step)];
    println!(
        "PSNR: spline {:.2} dB, bilinear {:.2} dB",
        psnr(&original, &panels[1]),
        psnr(&original, &panels[2])
    );
    Ok(GrayImage::from_fn(3 * width, height, |x, y| panels[(x / width) as usize][(x % width, y)])
        .save(output)?)
}
