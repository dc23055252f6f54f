//! Interpolating between a table's nodes.
//!
//! A node of any width is read as the top of the word that ends with it, which the header makes room for. One check
//! covers all the words of a cell or of a row, because a check for each would cost as much as the arithmetic.
#![allow(unsafe_code)]

use super::shape::{NODE_BITS, OFFSETS, Shape};

/// A cell on one axis: its index from the origin, and a fraction of it with 31 bits.
pub(crate) type Part = (i32, i32);

/// Part of the way between two nodes, rounded down.
#[inline(always)]
fn between(from: i32, to: i32, fraction: i32) -> i32 {
    let twice = (to - from) << 1;
    if cfg!(short_multiply) {
        from + high_product_by_halves(twice, fraction)
    } else {
        from + ((i64::from(twice) * i64::from(fraction)) >> 32) as i32
    }
}

/// The high word of a product, for a fraction that is not negative. The compiler's routine takes three times as long.
#[inline(always)]
fn high_product_by_halves(number: i32, fraction: i32) -> i32 {
    let ([high, low], [large, small]) =
        ([number >> 16, number & 0xffff], [fraction >> 16, fraction & 0xffff]);
    let middle = high * small + ((low as u32 * small as u32) >> 16) as i32;
    high * large + (middle >> 16) + (((low * large) as u32 + (middle & 0xffff) as u32) >> 16) as i32
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Nodes<'a> {
    /// The whole stored form.
    pub bytes: &'a [u8],
    /// The bytes from a node to the next in its row, and in its column.
    steps: [usize; 2],
    /// Where the word of the node at the origin would start, wrapping.
    origin: usize,
    /// The words of a cell are all within the bytes if its first starts before this.
    limit: usize,
    /// The bits of a word that are a node's, once it is shifted.
    mask: u32,
    /// The bits that a node has beyond a value's. It holds half a unit more than its value, so dropping them rounds.
    extra_bits: u32,
    width: usize,
}

impl<'a> Nodes<'a> {
    /// The bytes must be as many as the shape says.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], shape: &Shape) -> Self {
        let (width, lattice) = (usize::from(shape.node_bytes), &shape.lattice);
        let step = width * usize::from(shape.channels);
        let steps = [step, step * lattice.nodes()[0]];
        let before = |axis: usize| (lattice.first(axis) as usize).wrapping_mul(steps[axis]);
        Self {
            bytes,
            steps,
            origin: (shape.head_bytes() + width - 4)
                .wrapping_sub(before(0))
                .wrapping_sub(before(1)),
            limit: (bytes.len() + width).saturating_sub(steps[1] + 2 * step + 3),
            mask: u32::MAX << (32 - 8 * width) >> (32 - NODE_BITS),
            extra_bits: shape.extra_bits.into(),
            width,
        }
    }

    /// What is added to each channel's results to give values.
    #[inline(always)]
    pub fn offsets(&self) -> impl Iterator<Item = i32> {
        self.bytes
            .as_chunks()
            .0
            .get(OFFSETS..)
            .unwrap_or_default()
            .iter()
            .map(|&word| i32::from_le_bytes(word))
    }

    #[inline(always)]
    fn address(&self, column: i32, row: i32) -> usize {
        let part = |index: i32, step: usize| (index as usize).wrapping_mul(step);
        self.origin.wrapping_add(part(column, self.steps[0])).wrapping_add(part(row, self.steps[1]))
    }

    /// Part of the way from a node to the one below it.
    ///
    /// # Safety
    ///
    /// Both their words must be within the bytes.
    #[inline(always)]
    unsafe fn down(&self, word: *const u8, fraction: i32) -> i32 {
        // SAFETY: the caller's promise.
        let words = unsafe {
            [
                word.cast::<u32>().read_unaligned(),
                word.add(self.steps[1]).cast::<u32>().read_unaligned(),
            ]
        };
        let node = |word: u32| (u32::from_le(word) >> (32 - NODE_BITS) & self.mask) as i32;
        between(node(words[0]), node(words[1]), fraction)
    }

    /// The same number for nodes of two bytes and a fraction whose low half is zero, by one short product.
    ///
    /// # Safety
    ///
    /// As for [`Self::down`].
    #[inline(always)]
    unsafe fn down_short(&self, word: *const u8, fraction: i32) -> i32 {
        // SAFETY: the caller's promise.
        let node = |at: usize| i32::from(u16::from_le_bytes(unsafe { *word.add(at + 2).cast() }));
        (node(0) << (NODE_BITS - 16)) + (((node(self.steps[1]) - node(0)) * (fraction >> 16)) >> 1)
    }

    /// Writes the value of each channel in a cell of the table, for as many as `values` holds. It writes nothing for
    /// a cell that is past the bytes.
    #[inline(always)]
    pub fn values<V>(
        &self,
        [(column, x), (row, y)]: [Part; 2],
        values: &mut [V],
        convert: impl Fn(i32) -> V,
    ) {
        let address = self.address(column, row);
        if address >= self.limit || values.len() * self.width > self.steps[0] {
            return;
        }
        let (first, offsets) =
            (self.bytes.as_ptr().wrapping_add(address), self.bytes.as_ptr().cast::<i32>());
        let value = {
            #[inline(always)]
            |channel: usize| {
                // SAFETY: the limit allows for every channel of the cell, and the header has an offset for each.
                unsafe {
                    let word = first.add(channel * self.width);
                    let node =
                        between(self.down(word, y), self.down(word.add(self.steps[0]), y), x);
                    convert(
                        i32::from_le(offsets.add(OFFSETS + channel).read_unaligned())
                            + node.wrapping_shr(self.extra_bits),
                    )
                }
            }
        };
        match values {
            // A loop has too few registers on a microcontroller, and most tables hold places.
            [first, second] => (*first, *second) = (value(0), value(1)),
            _ => {
                for (channel, target) in values.iter_mut().enumerate() {
                    *target = value(channel);
                }
            }
        }
    }

    /// Some columns of nodes that are a number apart, part of the way down a row of cells, if all are in the bytes
    /// and have two channels.
    #[inline(always)]
    pub fn columns(
        &self,
        [column, apart]: [i32; 2],
        count: usize,
        (row, fraction): Part,
    ) -> Option<Columns<'_>> {
        let (address, step) =
            (self.address(column, row), self.steps[0].checked_mul(apart as usize)?);
        // The last may be the second column of a cell.
        let last = step.checked_mul(count.checked_sub(1)?)?.checked_add(address)?;
        let is_within = last < self.limit + self.steps[0] && self.steps[0] == 2 * self.width;
        is_within.then(|| Columns {
            nodes: self,
            word: self.bytes.as_ptr().wrapping_add(address),
            step,
            count,
            fraction,
        })
    }
}

/// What is left of [`Nodes::columns`].
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    nodes: &'a Nodes<'a>,
    word: *const u8,
    step: usize,
    count: usize,
    fraction: i32,
}

impl Columns<'_> {
    /// Gives `each` the two channels of at most `most` columns, without their offsets, and moves past them.
    #[inline(always)]
    pub fn take(&mut self, most: usize, mut each: impl FnMut([i32; 2])) {
        let (Self { nodes: &nodes, mut word, step, fraction, .. }, count) =
            (*self, most.min(self.count));
        let is_short = cfg!(short_multiply) && nodes.width == 2 && fraction as u16 == 0;
        for _ in 0..count {
            // SAFETY: `columns` found both channels of all the columns within the bytes.
            let (x, y) = unsafe {
                if is_short {
                    (nodes.down_short(word, fraction), nodes.down_short(word.add(2), fraction))
                } else {
                    (nodes.down(word, fraction), nodes.down(word.add(nodes.width), fraction))
                }
            };
            each([x.wrapping_shr(nodes.extra_bits), y.wrapping_shr(nodes.extra_bits)]);
            word = word.wrapping_add(step);
        }
        (self.word, self.count) = (word, self.count - count);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_product_by_halves_is_exact() {
        let scattered = (1..300_i32).map(|at| at.wrapping_mul(at).wrapping_mul(-1_640_531_527));
        let numbers = [i32::MIN, -65_536, -1, 0, 65_535, i32::MAX].into_iter().chain(scattered);
        for number in numbers.clone() {
            for fraction in numbers.clone().map(|bits| bits & i32::MAX) {
                let exact = (i64::from(number) * i64::from(fraction)) >> 32;
                assert_eq!(i64::from(super::high_product_by_halves(number, fraction)), exact);
            }
        }
    }
}
