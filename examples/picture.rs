//! Draws the README's picture, before and after a warp: `picture docs/warp.png`.

use std::error::Error;

use thinplate::{
    FitOptions, Format, Image, ImageMut, OwnedSpline, ResizeOptions, Resizer, Samples, Warp,
    WarpOptions,
};

/// Each half is drawn at twice its final size.
const SIZE: [usize; 2] = [840, 560];
const GAP: usize = 40;
const MOVES: [[[f64; 2]; 2]; 8] = [
    [[60.0, 60.0], [60.0, 60.0]],
    [[780.0, 60.0], [780.0, 60.0]],
    [[60.0, 500.0], [60.0, 500.0]],
    [[780.0, 500.0], [780.0, 500.0]],
    [[300.0, 280.0], [230.0, 210.0]],
    [[420.0, 160.0], [470.0, 110.0]],
    [[540.0, 280.0], [640.0, 330.0]],
    [[420.0, 400.0], [400.0, 380.0]],
];

/// A chequerboard with a ring through the moving landmarks, and a dot on each landmark.
fn scene(x: usize, y: usize) -> [u8; 3] {
    let distance = |[to_x, to_y]: [f64; 2]| (x as f64 - to_x).hypot(y as f64 - to_y);
    if MOVES.iter().any(|pair| distance(pair[0]) < 10.0) {
        [200, 40, 40]
    } else if (distance([420.0, 280.0]) - 120.0).abs() < 16.0 {
        [245, 190, 60]
    } else if (x / 40 + y / 40).is_multiple_of(2) {
        [50, 95, 150]
    } else {
        [220, 232, 242]
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: picture OUT")?;
    let (format, [width, height]) = (Format::RGB8, SIZE);
    let before: Vec<u8> =
        (0..width * height).flat_map(|at| scene(at % width, at / width)).collect();
    let (both_size, stride) = ([2 * width + GAP, height], 3 * (2 * width + GAP));
    let mut both = vec![255; stride * height];
    for (row, source) in both.chunks_mut(stride).zip(before.chunks(3 * width)) {
        row[..3 * width].copy_from_slice(source);
    }

    let [source, destination] = [0, 1].map(|end| MOVES.map(|pair| pair[end]));
    let spline =
        OwnedSpline::fit(&Samples::landmarks(&source, &destination), &FitOptions::default())?;
    let warp =
        Warp::new(&spline.view(), SIZE, SIZE, 0.01, &WarpOptions::default().with_fill([255.0; 4]))?;
    let mut right_half = ImageMut::strided(&mut both[3 * (width + GAP)..], SIZE, format, stride)?;
    warp.apply(
        &Image::new(&before, SIZE, format)?,
        &mut right_half,
        &mut vec![0; warp.workspace_size()],
    )?;

    let (size, options) = (both_size.map(|side| side / 2), ResizeOptions::default());
    let mut picture = image::RgbImage::new(size[0] as u32, size[1] as u32);
    let mut workspace = vec![0; Resizer::workspace_size(both_size, size, format, &options)?];
    Resizer::new(both_size, size, format, &options, &mut workspace)?.apply(
        &Image::new(&both, both_size, format)?,
        &mut ImageMut::new(&mut picture, size, format)?,
    )?;
    Ok(picture.save(path)?)
}
