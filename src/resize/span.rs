//! How output pixels lie over source pixels along one axis, in exact integers.

/// A walk over the *pieces* into which both sets of pixel edges cut an axis.
///
/// Lengths are in units that make a source pixel as long as the output has pixels, and the reverse.
#[derive(Clone, Copy, Debug)]
pub(super) struct Walk {
    /// The pixels of the source and of the output.
    pub counts: [usize; 2],
    /// The source pixel and the output pixel that the next piece is in.
    pub pixels: [usize; 2],
    /// How far into each it starts.
    offsets: [usize; 2],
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
    pub const fn new(counts: [usize; 2]) -> Self {
        Self { counts, pixels: [0; 2], offsets: [0; 2] }
    }

    /// Whether every piece is a whole source pixel, so that the spline's shape does not matter.
    pub const fn is_blocks(&self) -> bool {
        self.counts[0].is_multiple_of(self.counts[1])
    }

    /// The most source pixels that one output pixel touches.
    pub const fn most_pieces(&self) -> usize {
        let [source, output] = self.counts;
        source.div_ceil(output) + !(self.is_blocks() || output.is_multiple_of(source)) as usize
    }

    fn length(&self) -> usize {
        (self.counts[1] - self.offsets[0]).min(self.counts[0] - self.offsets[1])
    }

    /// The next piece, unless the axis has ended.
    pub fn piece(&self) -> Option<Piece> {
        let ([source, output], length) = (self.counts, self.length());
        let [from, to] =
            [self.offsets[0], self.offsets[0] + length].map(|end| end as f32 / output as f32);
        (self.pixels[1] < output).then_some(Piece {
            share: length as f32 / source as f32,
            moments: [0.5 * (from + to), (from * from + from * to + to * to) / 3.0],
            is_whole: length == output,
            is_first: self.offsets[1] == 0,
            is_last: self.offsets[1] + length == source,
        })
    }

    pub fn advance(&mut self) {
        let length = self.length();
        for side in 0..2 {
            self.offsets[side] += length;
            if self.offsets[side] == self.counts[1 - side] {
                self.offsets[side] = 0;
                self.pixels[side] += 1;
            }
        }
    }
}
