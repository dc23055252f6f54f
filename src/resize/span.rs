//! How output pixels lie over source pixels along one axis, in exact integers.

/// Which samples of an axis are resized.
#[derive(Clone, Copy)]
pub(super) enum Sampling {
    Pixels,
    /// Chroma whose sample covers two pixels.
    Centred,
    /// The same, half a pixel to the left.
    Left,
}

/// A walk over the *pieces* into which both sets of pixel edges cut an axis.
///
/// Chroma may stick out of the frame, at an odd side or with left siting. An output sample that the source does
/// not cover is the mean over the part that it covers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Walk {
    /// The pixels of the source and of the output.
    counts: [u32; 2],
    /// The length of a pixel of each, in a common unit.
    lengths: [u32; 2],
    /// The covered lengths of the first output pixel and of the last.
    ends: [u32; 2],
    /// How far into the first source pixel the output starts.
    start: u32,
    /// The source pixel and the output pixel that the next piece is in.
    pixels: [u32; 2],
    /// How far into each it starts.
    offsets: [u32; 2],
}

/// A piece of a source pixel. Its coordinate f runs from 0 to 1 across that pixel.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// Its fraction of the output pixel.
    pub share: f32,
    /// The means of f and of f² over it.
    pub moments: [f32; 2],
    pub is_whole: bool,
    /// Whether it is the first, and the last, of its output pixel.
    pub is_first: bool,
    pub is_last: bool,
}

impl Walk {
    /// For a source and an output whose sides, in whole pixels, are within the limit for images.
    pub const fn new([source, output]: [usize; 2], sampling: Sampling) -> Self {
        let (halving, shift) = (
            !matches!(sampling, Sampling::Pixels) as u32,
            matches!(sampling, Sampling::Left) as i64,
        );
        let counts = [(source as u32 + halving) >> halving, (output as u32 + halving) >> halving];
        let lengths = [4 * output as u32, 4 * source as u32];
        // Left siting moves each side's samples by a quarter of their length. The source's mirror image makes up
        // for that at its end, where a piece may thus be in the pixel past the last.
        let (start, step) = (shift * (output as i64 - source as i64), lengths[1] as i64);
        let cover = [0, counts[0] as i64 * lengths[0] as i64 + shift * output as i64];
        let last = start + (counts[1] as i64 - 1) * step;
        let ends = [overlap([start, start + step], cover), overlap([last, last + step], cover)];
        let start = if start > 0 { start as u32 } else { 0 };
        Self { counts, lengths, ends, start, pixels: [0; 2], offsets: [start, 0] }
    }

    pub fn restart(&mut self) {
        (self.pixels, self.offsets) = ([0; 2], [self.start, 0]);
    }

    pub const fn counts(&self) -> [usize; 2] {
        [self.counts[0] as usize, self.counts[1] as usize]
    }

    pub fn pixels(&self) -> [usize; 2] {
        self.pixels.map(|pixel| pixel as usize)
    }

    /// Whether the first and the last output pixel are like the others, and span the source.
    pub const fn is_flush(&self) -> bool {
        self.start == 0 && self.ends[0] == self.lengths[1] && self.ends[1] == self.lengths[1]
    }

    /// Whether every piece is a whole source pixel, so that the spline's shape does not matter.
    pub const fn is_blocks(&self) -> bool {
        self.is_flush() && self.lengths[1].is_multiple_of(self.lengths[0])
    }

    /// The most source pixels that one output pixel touches.
    pub const fn most_pieces(&self) -> usize {
        let [source, output] = self.lengths;
        let is_nested = self.is_blocks() || self.is_flush() && source.is_multiple_of(output);
        output.div_ceil(source) as usize + !is_nested as usize
    }

    /// The source pixels and the output pixels after which the pieces repeat.
    pub fn period(&self) -> [u32; 2] {
        let [mut divisor, mut rest] = self.lengths;
        while let Some(next) = divisor.checked_rem(rest) {
            (divisor, rest) = (rest, next);
        }
        [self.lengths[1], self.lengths[0]].map(|length| length / divisor.max(1))
    }

    /// The lengths of the two pixels that the next piece is in, and of that piece.
    fn lengths(&self) -> ([u32; 2], u32) {
        let output = match self.pixels[1] {
            0 => self.ends[0],
            pixel if pixel + 1 == self.counts[1] => self.ends[1],
            _ => self.lengths[1],
        };
        (
            [self.lengths[0], output],
            (self.lengths[0] - self.offsets[0]).min(output - self.offsets[1]),
        )
    }

    /// The next piece, unless the axis has ended.
    pub fn piece(&self) -> Option<Piece> {
        let ([source, output], length) = self.lengths();
        let [from, to] =
            [self.offsets[0], self.offsets[0] + length].map(|end| end as f32 / source as f32);
        (self.pixels[1] < self.counts[1]).then_some(Piece {
            share: length as f32 / output as f32,
            moments: [0.5 * (from + to), (from * from + from * to + to * to) / 3.0],
            is_whole: length == source,
            is_first: self.offsets[1] == 0,
            is_last: self.offsets[1] + length == output,
        })
    }

    pub fn advance(&mut self) {
        let (wholes, length) = self.lengths();
        for (side, whole) in wholes.into_iter().enumerate() {
            self.offsets[side] += length;
            if self.offsets[side] == whole {
                self.offsets[side] = 0;
                self.pixels[side] += 1;
            }
        }
    }
}

const fn overlap(first: [i64; 2], second: [i64; 2]) -> u32 {
    let from = if first[0] > second[0] { first[0] } else { second[0] };
    (if first[1] < second[1] { first[1] } else { second[1] } - from) as u32
}
