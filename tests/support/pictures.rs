//! Seeded images and landmarks, shared by the tests and the benchmarks.

use std::f64::consts::{PI, TAU};

use thinplate::{Alpha, Format, Image, ImageMut, SampleType};

use super::data::Random;

/// An image that owns its bytes.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub bytes: Vec<u8>,
    pub size: [usize; 2],
    pub format: Format,
}

pub fn white(format: Format) -> f64 {
    match format.sample {
        SampleType::U8 => 255.0,
        SampleType::U16 => 65535.0,
        _ => 1.0,
    }
}

/// Every type with every count of channels, and with each kind of alpha.
pub fn formats() -> impl Iterator<Item = Format> {
    let layouts = [
        (1, Alpha::None),
        (2, Alpha::Straight),
        (3, Alpha::None),
        (4, Alpha::Straight),
        (4, Alpha::Premultiplied),
    ];
    [SampleType::U8, SampleType::U16, SampleType::F32].into_iter().flat_map(move |sample| {
        layouts.map(|(channels, alpha)| Format::new(sample, channels).with_alpha(alpha))
    })
}

impl Picture {
    pub fn blank(size: [usize; 2], format: Format) -> Self {
        Self { bytes: vec![0; format.image_bytes(size)], size, format }
    }

    /// `sample(x, y, channel)` is in the format's own units.
    pub fn from_fn(
        size: [usize; 2],
        format: Format,
        mut sample: impl FnMut(usize, usize, usize) -> f64,
    ) -> Self {
        let mut bytes = Vec::new();
        for index in 0..size[0] * size[1] * format.channels {
            let pixel = index / format.channels;
            let value = sample(pixel % size[0], pixel / size[0], index % format.channels);
            match format.sample {
                SampleType::U8 => bytes.push(value.round() as u8),
                SampleType::U16 => bytes.extend((value.round() as u16).to_ne_bytes()),
                _ => bytes.extend((value as f32).to_ne_bytes()),
            }
        }
        Self { bytes, size, format }
    }

    pub fn noise(size: [usize; 2], format: Format, random: &mut Random) -> Self {
        let mut opacity = 1.0;
        Self::from_fn(size, format, |_, _, channel| {
            if format.alpha != Alpha::Premultiplied {
                return random.between(0.0, white(format));
            } else if channel == 0 {
                opacity = random.between(0.0, white(format));
            }
            opacity * if channel + 1 < format.channels { random.between(0.0, 1.0) } else { 1.0 }
        })
    }

    pub fn row_bytes(&self) -> usize {
        self.size[0] * self.format.pixel_bytes()
    }

    /// Checks that these are the expected pixels, whose colours are multiplied by a straight alpha,
    /// after an error of `slack` times white and then rounding and clamping.
    #[track_caller]
    pub fn assert_shows(&self, expected: &[f64], slack: f64, context: &str) {
        let (found, Format { channels, alpha, .. }, white) =
            (self.samples(), self.format, white(self.format));
        assert_eq!(found.len(), expected.len());
        for (index, (&found, &value)) in found.iter().zip(expected).enumerate() {
            let opacity = expected[index / channels * channels + channels - 1];
            let (mut value, mut slack, mut most) = (value, slack * white, white);
            match alpha {
                _ if index % channels == channels - 1 => {}
                Alpha::Straight if opacity < 0.02 * white => continue,
                Alpha::Straight => {
                    (value, slack) =
                        (value / opacity, slack * (white + (value / opacity).abs()) / opacity)
                }
                Alpha::Premultiplied => most = opacity.clamp(0.0, white),
                _ => {}
            }
            if self.format.sample != SampleType::F32 {
                (value, slack) = (value.clamp(0.0, most), slack + 0.5);
            }
            assert!(
                (found - value).abs() <= slack,
                "{found} for {value} at {index}: {:?} {:?} {context}",
                self.size,
                self.format
            );
        }
    }

    pub fn samples(&self) -> Vec<f64> {
        match self.format.sample {
            SampleType::U8 => self.bytes.iter().map(|&byte| byte.into()).collect(),
            SampleType::U16 => self
                .bytes
                .as_chunks()
                .0
                .iter()
                .map(|&pair| u16::from_ne_bytes(pair).into())
                .collect(),
            _ => self
                .bytes
                .as_chunks()
                .0
                .iter()
                .map(|&word| f32::from_ne_bytes(word).into())
                .collect(),
        }
    }

    pub fn view(&self) -> Image<'_> {
        Image::new(&self.bytes, self.size, self.format).unwrap()
    }

    pub fn view_mut(&mut self) -> ImageMut<'_> {
        ImageMut::new(&mut self.bytes, self.size, self.format).unwrap()
    }
}

/// 68 landmarks laid out as a face's are, in the middle of an image and over 70% of its height. The
/// seed changes its proportions by a few percent, and moves each point by up to 0.3% of the height.
pub fn face([width, height]: [usize; 2], seed: u64) -> Vec<[f64; 2]> {
    // The jaw, brows, nose, eyes and lips: count, centre, half axes, and the angles of the arc.
    let arcs = [
        (17, [0.0, -0.1], [0.3, 0.45], [0.0, PI * 17.0 / 16.0]),
        (5, [-0.14, -0.17], [0.1, 0.05], [PI, 2.2 * PI]),
        (5, [0.14, -0.17], [0.1, 0.05], [PI, 2.2 * PI]),
        (9, [0.0, -0.02], [0.05, 0.1], [0.0, TAU]),
        (6, [-0.13, -0.11], [0.05, 0.02], [0.0, TAU]),
        (6, [0.13, -0.11], [0.05, 0.02], [0.0, TAU]),
        (12, [0.0, 0.18], [0.11, 0.05], [0.0, TAU]),
        (8, [0.0, 0.18], [0.08, 0.012], [0.0, TAU]),
    ];
    let (mut random, mut points, scale) = (Random(seed), Vec::new(), height as f64);
    for (count, centre, axes, [from, to]) in arcs {
        let (shift, stretch) = (random.point(-0.01, 0.01), random.point(0.92, 1.08));
        for index in 0..count {
            let (sine, cosine) =
                (from + (to - from) * f64::from(index) / f64::from(count)).sin_cos();
            let (jitter, middle) = (random.point(-0.003, 0.003), [width as f64 / 2.0, scale / 2.0]);
            points.push([(0, cosine), (1, sine)].map(|(axis, turn)| {
                middle[axis]
                    + scale
                        * (centre[axis]
                            + shift[axis]
                            + axes[axis] * stretch[axis] * turn
                            + jitter[axis])
            }));
        }
    }
    points
}
