//! The header of a stored table, which `docs/lookup-tables.md` specifies.

use crate::MAX_CHANNELS;
use crate::model::envelope::{ENVELOPE, put_words, word};

pub(super) const MAGIC: [u8; 4] = *b"TPLT";
/// The word at which the channels' offsets start.
pub(super) const OFFSETS: usize = ENVELOPE / 4 + 8;
/// A node is read as a number of this many bits, whatever its width. The difference of two can then be doubled.
pub(super) const NODE_BITS: u32 = 30;
/// Coordinates and offsets are under this in magnitude, which leaves room for a node and some rounding.
pub(super) const LIMIT: i32 = (1 << 30) - (1 << 17);
/// The most fraction bits of either sign. Their powers of two are then normal in `f32`, with 30 bits to spare.
pub(super) const MOST_BITS: i32 = 90;
/// The fraction bits of the values of a table that can warp.
pub(crate) const PLACE_BITS: i8 = 16;
/// A warp adds up its steps along at most 2⁵ pixels.
pub(crate) const SPAN_BITS: i32 = 5;

/// The nodes that cover a rectangle. Coordinates are in fixed point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lattice {
    pub low: [i32; 2],
    pub high: [i32; 2],
    /// The side of a cell is 2 to this power, which is at most 30.
    pub shifts: [u8; 2],
    pub point_bits: i8,
}

impl Lattice {
    /// The index, from the origin, of the first node on an axis.
    #[inline(always)]
    pub fn first(&self, axis: usize) -> i32 {
        self.low[axis % 2] >> self.shifts[axis % 2]
    }

    /// The same for the last. Every point of the rectangle has a node after it.
    #[inline(always)]
    pub fn last(&self, axis: usize) -> i32 {
        (self.high[axis % 2] >> self.shifts[axis % 2]) + 1
    }

    #[inline(never)]
    pub fn nodes(&self) -> [usize; 2] {
        let count = |axis: usize| (self.last(axis) - self.first(axis)) as usize + 1;
        [count(0), count(1)]
    }

    /// Saturating.
    #[inline(never)]
    pub fn count(&self) -> usize {
        self.nodes()[0].saturating_mul(self.nodes()[1])
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub lattice: Lattice,
    pub channels: u16,
    pub node_bytes: u8,
    pub value_bits: i8,
    /// The fraction bits that a node has beyond those of a value.
    pub extra_bits: u8,
    /// Whether the bound covers rounding a value to `f32`.
    pub suits_f32: bool,
    pub error_bound: f32,
}

impl Shape {
    /// The bytes before the nodes.
    pub fn head_bytes(&self) -> usize {
        4 * (OFFSETS + usize::from(self.channels))
    }

    /// The length of the stored form, saturating.
    #[inline(never)]
    pub fn bytes(&self) -> usize {
        let nodes = self
            .lattice
            .count()
            .saturating_mul(usize::from(self.channels) * usize::from(self.node_bytes));
        nodes.saturating_add(self.head_bytes() + 3) & !3
    }

    /// Whether its values can be the places of a warp.
    pub fn can_warp(&self) -> bool {
        let Lattice { low, point_bits, .. } = self.lattice;
        self.channels == 2
            && self.value_bits == PLACE_BITS
            && (1..=25).contains(&point_bits)
            && low[0].max(low[1]) <= 0
    }

    pub fn write(&self, stored: &mut [u8]) {
        let Lattice { low, high, shifts, point_bits } = self.lattice;
        let words = [
            u32::from_le_bytes([self.node_bytes, self.extra_bits, shifts[0], shifts[1]]),
            u32::from_le_bytes([point_bits as u8, self.value_bits as u8, self.suits_f32.into(), 0]),
            self.channels.into(),
            low[0] as u32,
            low[1] as u32,
            high[0] as u32,
            high[1] as u32,
            self.error_bound.to_bits(),
        ];
        put_words(stored, ENVELOPE / 4, &words);
    }

    /// Checks all that queries and warps rely on, which a checksum cannot vouch for.
    pub fn read(stored: &[u8]) -> Option<Self> {
        let own = |index: usize| word(stored, ENVELOPE / 4 + index);
        let ([node_bytes, extra_bits, across, down], [point_bits, value_bits, flags, spare]) =
            (own(0).to_le_bytes(), own(1).to_le_bytes());
        let (channels, low, high) =
            (own(2), [own(3) as i32, own(4) as i32], [own(5) as i32, own(6) as i32]);
        let shape = Self {
            lattice: Lattice { low, high, shifts: [across, down], point_bits: point_bits as i8 },
            channels: channels as u16,
            node_bytes,
            value_bits: value_bits as i8,
            extra_bits,
            suits_f32: flags == 1,
            error_bound: f32::from_bits(own(7)),
        };
        let is_within = |index: usize| (own(index) as i32).unsigned_abs() < LIMIT as u32;
        let is_sound = matches!((node_bytes, flags, spare), (1 | 2 | 4, 0 | 1, 0))
            && extra_bits.max(across).max(down) <= 30
            && (point_bits as i8).unsigned_abs().max((value_bits as i8).unsigned_abs())
                <= MOST_BITS as u8
            && (1..=MAX_CHANNELS as u32).contains(&channels)
            && (3..8 + channels as usize).all(|index| index == 7 || is_within(index))
            && low[0] <= high[0]
            && low[1] <= high[1]
            && own(7) < f32::INFINITY.to_bits()
            && shape.bytes() == stored.len();
        is_sound.then_some(shape)
    }
}
