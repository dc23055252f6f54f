//! Resizes a PNG or JPEG in linear light: `resize IN OUT WIDTH HEIGHT`.

use std::error::Error;

use thinplate::{Format, Image, ImageMut, ResizeOptions, Resizer};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [input, output, width, height] = &arguments[..] else {
        return Err("usage: resize IN OUT WIDTH HEIGHT".into());
    };
    let side =
        |text: &str| text.parse::<u16>().map_err(|_| format!("'{text}' is not a size up to 65535"));
    let (width, height) = (side(width)?, side(height)?);
    let before = image::open(input).map_err(|error| format!("{input}: {error}"))?;
    let (has_alpha, before) = (before.color().has_alpha(), before.into_rgba8());

    let (from, to) =
        ([before.width() as usize, before.height() as usize], [width.into(), height.into()]);
    let (format, options) = (Format::RGBA8, ResizeOptions::default().with_linear_light(true));
    let mut workspace = vec![0; Resizer::workspace_size(from, to, format, &options)?];
    let mut after = image::RgbaImage::new(width.into(), height.into());
    Resizer::new(from, to, format, &options, &mut workspace)?
        .apply(&Image::new(&before, from, format)?, &mut ImageMut::new(&mut after, to, format)?)?;
    let after = image::DynamicImage::from(after);
    Ok(if has_alpha { after.save(output) } else { after.into_rgb8().save(output) }?)
}
