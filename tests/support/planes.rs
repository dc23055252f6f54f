//! The formats of cameras, taken apart and put together by their definitions.

use thinplate::{Format, SampleType};

use super::data::Random;
use super::pictures::Picture;

pub const CAMERA_FORMATS: [Format; 7] = [
    Format::NV12,
    Format::NV21,
    Format::I420,
    Format::YUYV,
    Format::UYVY,
    Format::RGB565,
    Format::RGB565_BE,
];

/// The pixels on each axis that share a sample of a plane. The planes are Y, U, V or R, G, B.
pub fn sharing(format: Format, plane: usize) -> [usize; 2] {
    match format {
        Format::NV12 | Format::NV21 | Format::I420 if plane > 0 => [2, 2],
        Format::YUYV | Format::UYVY if plane > 0 => [2, 1],
        _ => [1, 1],
    }
}

pub fn most(format: Format, plane: usize) -> f64 {
    if matches!(format, Format::RGB565 | Format::RGB565_BE) {
        [31.0, 63.0, 31.0][plane]
    } else {
        255.0
    }
}

/// The nearest size that the format allows.
pub fn allowed(format: Format, [width, height]: [usize; 2]) -> [usize; 2] {
    [if sharing(format, 1) == [2, 1] { width.next_multiple_of(2) } else { width }, height]
}

pub fn noise(size: [usize; 2], format: Format, random: &mut Random) -> Picture {
    let bytes = (0..format.image_bytes(size)).map(|_| random.below(256) as u8).collect();
    Picture { bytes, size, format }
}

/// One plane, as a grey picture of its levels.
pub fn plane(Picture { bytes, size, format }: &Picture, plane: usize) -> Picture {
    let own = [0, 1].map(|axis| size[axis].div_ceil(sharing(*format, plane)[axis]));
    Picture::from_fn(own, Format::new(SampleType::F32, 1), |x, y, _| {
        let (index, luma) = (y * own[0] + x, size[0] * size[1]);
        let field = |word: u16| f64::from([word / 2048, word / 32 % 64, word % 32][plane]);
        let byte = match (*format, plane) {
            (Format::RGB565, _) => {
                return field(u16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]]));
            }
            (Format::RGB565_BE, _) => {
                return field(u16::from_be_bytes([bytes[2 * index], bytes[2 * index + 1]]));
            }
            (Format::RGB8, _) => 3 * index + plane,
            (Format::YUYV, _) => [2 * index, 4 * index + 1, 4 * index + 3][plane],
            (Format::UYVY, _) => [2 * index + 1, 4 * index, 4 * index + 2][plane],
            (_, 0) => index,
            (Format::NV12, _) => luma + 2 * index + plane - 1,
            (Format::NV21, _) => luma + 2 * index + 2 - plane,
            _ => luma + (plane - 1) * own[0] * own[1] + index,
        };
        bytes[byte].into()
    })
}

/// Copies rows from one picture to another, with their chroma.
pub fn copy_rows(from: &Picture, first: usize, count: usize, to: &mut Picture, target: usize) {
    // The bytes in a row of each buffer, and the image's rows that share it.
    let (width, half) = (from.size[0], from.size[0].div_ceil(2));
    let buffers = match from.format {
        Format::NV12 | Format::NV21 => vec![(width, 1), (2 * half, 2)],
        Format::I420 => vec![(width, 1), (half, 2), (half, 2)],
        _ => vec![(from.row_bytes(), 1)],
    };
    let mut starts = [0, 0];
    for (bytes, sharing) in buffers {
        let length = count.div_ceil(sharing) * bytes;
        to.bytes[starts[1] + target / sharing * bytes..][..length]
            .copy_from_slice(&from.bytes[starts[0] + first / sharing * bytes..][..length]);
        starts = [
            starts[0] + from.size[1].div_ceil(sharing) * bytes,
            starts[1] + to.size[1].div_ceil(sharing) * bytes,
        ];
    }
}
