//! Warps a PNG or JPEG: `warp IN OUT X,Y:X,Y ...` moves what is at each first point to the second.
//! The corners stay where they are.

use std::error::Error;

use thinplate::{
    Border, Filter, FitOptions, Format, Image, ImageMut, OwnedSpline, Samples, Warp, WarpOptions,
};

fn point(text: &str) -> Option<[f64; 2]> {
    let (x, y) = text.split_once(',')?;
    Some([x.parse().ok()?, y.parse().ok()?])
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output, moves @ ..] = &arguments[..] else {
        return Err("usage: warp IN OUT X,Y:X,Y ...".into());
    };
    let before = image::open(input).map_err(|error| format!("{input}: {error}"))?;
    let (has_alpha, before) = (before.color().has_alpha(), before.into_rgba8());
    let size = [before.width() as usize, before.height() as usize];

    let [right, bottom] = size.map(|side| side as f64 - 1.0);
    let mut source = vec![[0.0, 0.0], [right, 0.0], [0.0, bottom], [right, bottom]];
    let mut destination = source.clone();
    for text in moves {
        let pair = text.split_once(':').and_then(|(from, to)| point(from).zip(point(to)));
        let (from, to) = pair.ok_or(format!("'{text}' is not X,Y:X,Y"))?;
        source.push(from);
        destination.push(to);
    }

    let spline =
        OwnedSpline::fit(&Samples::landmarks(&source, &destination), &FitOptions::default())?;
    let options = WarpOptions::default().with_filter(Filter::Bicubic).with_border(Border::Mirror);
    let warp = Warp::new(&spline.view(), size, size, 0.01, &options)?;
    let mut after = before.clone();
    warp.apply(
        &Image::new(&before, size, Format::RGBA8)?,
        &mut ImageMut::new(&mut after, size, Format::RGBA8)?,
        &mut vec![0; warp.workspace_size()],
    )?;
    let after = image::DynamicImage::from(after);
    Ok(if has_alpha { after.save(output) } else { after.into_rgb8().save(output) }?)
}
