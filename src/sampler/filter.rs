//! The filters' arithmetic, written once for every pixel layout and every kind of vector.
//!
//! A *sum* is a channel's result before it is rounded and stored. 8-bit and RGB565 samples have integer sums,
//! which are within 1/16 of a level of the exact ones. Other samples have `f32`
//! sums, and so have colours that are weighed by a straight alpha. Nothing is fused, so a pixel gets the same
//! bits in a vector as alone.

use super::lanes::Lanes;
use super::{FRACTION_BITS, each};
use crate::image::Packing;
use crate::{Alpha, Format};

/// The bits after the binary point of an integer sum, and of an integer weight.
pub(super) const SUM_BITS: u32 = 22;
const WEIGHT_BITS: u32 = 15;
/// The same for the weights of bilinear RGB565.
const BITS_565: u32 = 11;
/// The bits that a row's sum loses, so that its product with a weight fits.
const DROPPED: u32 = 2 * WEIGHT_BITS - SUM_BITS;

/// What the sampler needs to know about a plane's pixels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Layout {
    /// The bytes of a sample: 1 or 2 for integers, and 4 for `f32`. RGB565 has 0.
    pub size: usize,
    pub channels: usize,
    /// The bytes from a pixel to the next.
    pub step: usize,
    pub alpha: Alpha,
    /// Whether RGB565 is in the other byte order than the processor's.
    pub is_swapped: bool,
}

impl Layout {
    #[inline(always)]
    pub fn new(format: Format, step: usize) -> Self {
        Self {
            size: if format.is_565() { 0 } else { format.sample.bytes() },
            channels: format.channels,
            step,
            alpha: format.alpha,
            is_swapped: (format.packing == Packing::Rgb565Be) == cfg!(target_endian = "little"),
        }
    }

    #[inline(always)]
    pub fn pixel_bytes(self) -> usize {
        if self.size == 0 { 2 } else { self.size * self.channels }
    }

    #[inline(always)]
    pub fn is_straight(self) -> bool {
        self.channels > 1 && self.alpha == Alpha::Straight
    }

    #[inline(always)]
    pub fn has_integer_sums(self) -> bool {
        self.size < 2 && !self.is_straight()
    }

    /// A channel of a pixel, given how to read the number of a size at one of its bytes. `f32` comes as its bits.
    /// Channel 3 of RGB565 is the whole word.
    #[inline(always)]
    pub fn sample<L: Lanes>(
        self,
        lanes: L,
        channel: usize,
        number: impl Fn(usize, usize) -> L::Int,
    ) -> L::Int {
        if self.size > 0 {
            return number(channel * self.size, self.size);
        }
        let mut word = number(0, 2);
        if self.is_swapped {
            word = ((word << 8) | (word >> 8)) & lanes.int(0xffff);
        }
        match channel {
            0 => word >> 11,
            1 => (word >> 5) & lanes.int(63),
            2 => word & lanes.int(31),
            _ => word,
        }
    }
}

/// The sums of each channel, as bits, for places with these offsets. `row` fetches a row of taps, and `sample`
/// picks a column and a channel from it.
#[inline(always)]
pub(super) fn sums<L: Lanes, Row, const UNROLL: bool>(
    lanes: L,
    (layout, taps): (Layout, usize),
    offsets: [L::Int; 2],
    row: impl Fn(usize) -> Row,
    sample: impl Fn(&Row, usize, usize) -> L::Int,
) -> [L::Int; 4] {
    let (mut sums, mask) = ([lanes.int(0); 4], lanes.int((1 << FRACTION_BITS) - 1));
    let [across, down] = [offsets[0] & mask, offsets[1] & mask];
    if layout.size == 0 && taps == 2 {
        let ([pair, green], low, bits) = (
            bilinear_565(lanes, offsets, [row(0), row(1)], sample, false),
            lanes.int(0xffff),
            SUM_BITS - BITS_565,
        );
        return [
            ((pair >> 16) & low) << bits,
            green << (bits - 5),
            (pair & low) << bits,
            lanes.int(0),
        ];
    } else if layout.has_integer_sums() {
        let [across, down] =
            [across >> (FRACTION_BITS - WEIGHT_BITS), down >> (FRACTION_BITS - WEIGHT_BITS)];
        if taps == 2 {
            let (above, below) = (row(0), row(1));
            each::<UNROLL>(
                layout.channels,
                #[inline(always)]
                |channel| {
                    let between = {
                        #[inline(always)]
                        |row: &Row| {
                            let left = sample(row, 0, channel);
                            (left << WEIGHT_BITS) + (sample(row, 1, channel) - left) * across
                        }
                    };
                    let top = between(&above);
                    sums[channel] = (top << (SUM_BITS - WEIGHT_BITS))
                        + ((between(&below) - top) >> DROPPED) * down;
                },
            );
            return sums;
        }
        let across = integer_weights(lanes, taps, across);
        for (tap, weight) in integer_weights(lanes, taps, down).into_iter().enumerate().take(taps) {
            let row = row(tap);
            each::<UNROLL>(
                layout.channels,
                #[inline(always)]
                |channel| {
                    let mut sum = lanes.int(0);
                    each::<UNROLL>(
                        taps,
                        #[inline(always)]
                        |column| sum = sum + sample(&row, column, channel) * across[column],
                    );
                    sums[channel] = sums[channel] + (sum >> DROPPED) * weight;
                },
            );
        }
        return sums;
    }

    let (across, last) = (float_weights(lanes, taps, across), layout.channels - 1);
    for (tap, weight) in float_weights(lanes, taps, down).into_iter().enumerate().take(taps) {
        let (row, mut weights) = (row(tap), across);
        // The last channel comes first, because a straight alpha joins the weights of the others.
        each::<UNROLL>(
            layout.channels,
            #[inline(always)]
            |index| {
                let (channel, mut terms) = (last - index, weights);
                let mut sum = lanes.float(-0.0);
                each::<UNROLL>(
                    taps,
                    #[inline(always)]
                    |column| {
                        let bits = sample(&row, column, channel);
                        terms[column] = weights[column]
                            * if layout.size == 4 {
                                lanes.as_float(bits)
                            } else {
                                lanes.convert(bits)
                            };
                        sum = sum + terms[column];
                    },
                );
                if index == 0 && layout.is_straight() {
                    weights = terms;
                }
                sums[channel % 4] = lanes.as_int(lanes.as_float(sums[channel % 4]) + sum * weight);
            },
        );
    }
    sums
}

/// The sums of red and of blue, which fit in the two halves of a word and share a product, and that of green times
/// 32. Each has [`BITS_565`] fraction bits, and half a level more if it is to be rounded.
#[inline(always)]
pub(super) fn bilinear_565<L: Lanes, Row>(
    lanes: L,
    [x, y]: [L::Int; 2],
    rows: [Row; 2],
    sample: impl Fn(&Row, usize, usize) -> L::Int,
    is_rounded: bool,
) -> [L::Int; 2] {
    let (one, half) = (lanes.int(1), lanes.int(1 << (BITS_565 - 1)));
    let fraction = {
        #[inline(always)]
        |offset: L::Int| {
            (((offset >> (FRACTION_BITS - BITS_565 - 1)) & lanes.int((2 << BITS_565) - 1)) + one)
                >> 1
        }
    };
    let (across, down) = (fraction(x), fraction(y));
    let both = (across * down + half) >> BITS_565;
    let weights =
        [lanes.int(1 << BITS_565) - down - (across - both), across - both, down - both, both];
    let [mut pair, mut green] =
        if is_rounded { [half | (half << 16), half << 5] } else { [lanes.int(0); 2] };
    each::<true>(
        4,
        #[inline(always)]
        |tap| {
            let word = sample(&rows[tap / 2], tap % 2, 3);
            pair = pair + ((word | (word << 5)) & lanes.int(0x001f_001f)) * weights[tap];
            green = green + (word & lanes.int(0x07e0)) * weights[tap];
        },
    );
    [pair, green]
}

/// The weights of 1 or 4 taps. With a = −½, Keys' outer weights are −½t(1 − t)² and −½t²(1 − t), and the inner
/// ones follow from these, since the filter reproduces straight lines.
#[inline(always)]
fn integer_weights<L: Lanes>(lanes: L, taps: usize, t: L::Int) -> [L::Int; 4] {
    let one = lanes.int(1 << WEIGHT_BITS);
    if taps == 1 {
        return [one; 4];
    }
    let half = ((t - one) * t + lanes.int(1 << WEIGHT_BITS)) >> (WEIGHT_BITS + 1);
    let after = (half * t + lanes.int(1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS;
    let before = half - after;
    [before, one - t - before - before + after, t - after - after + before, after]
}

/// The weights of 1, 2 or 4 taps.
#[inline(always)]
fn float_weights<L: Lanes>(lanes: L, taps: usize, fraction: L::Int) -> [L::Float; 4] {
    let (one, t) = (
        lanes.float(1.0),
        lanes.convert(fraction) * lanes.float(1.0 / (1 << FRACTION_BITS) as f32),
    );
    let half = (t - one) * t * lanes.float(0.5);
    let (before, after) = (half * (one - t), half * t);
    match taps {
        1 => [one; 4],
        2 => [one - t, t, t, t],
        _ => [before, one - t - before - before + after, t - after - after + before, after],
    }
}
