//! Nearest blocks of integer samples that are inside the source: the pixels' bytes are copied.

use core::mem::MaybeUninit;

use super::Filter;
use super::sampler::Sampler;
use super::taps::{BLOCK, Lanes, Taps, lanes};
use crate::simd::{Isa, lanes as lanes_of, prefetch};
use crate::{Real, SampleType};

impl Sampler<'_> {
    /// Writes a block's bytes. If it returns false, the block is not such a one, and must be written
    /// another way. Without vectors it is always false, to keep firmware small.
    #[inline(always)]
    pub fn try_nearest<I: Isa, T: Real>(
        &self,
        isa: I,
        places: [&Lanes<T>; 2],
        target: &mut [MaybeUninit<u8>],
    ) -> bool {
        lanes_of::<I, f32>() > 1
            && self.filter == Filter::Nearest
            && self.format.sample != SampleType::F32
            && self.nearest_offsets(isa, places).is_some_and(|offsets| self.copy(&offsets, target))
    }

    #[inline(never)]
    fn nearest_offsets<I: Isa, T: Real>(
        &self,
        isa: I,
        places: [&Lanes<T>; 2],
    ) -> Option<Lanes<usize>> {
        isa.run(
            #[inline(always)]
            || {
                let (columns, rows) = (
                    Taps::new(places[0], Filter::Nearest).firsts,
                    Taps::new(places[1], Filter::Nearest).firsts,
                );
                let ([width, height], bytes) =
                    (self.size.map(|side| side as u32), self.format.pixel_bytes());
                if (0..BLOCK).fold(false, |any, lane| {
                    any | (columns[lane] as u32 >= width) | (rows[lane] as u32 >= height)
                }) {
                    return None;
                }
                Some(lanes(|lane| {
                    self.slot(rows[lane]) as usize * self.image.shape.stride
                        + columns[lane] as usize * bytes
                }))
            },
        )
    }

    fn copy(&self, offsets: &Lanes<usize>, target: &mut [MaybeUninit<u8>]) -> bool {
        let source = self.image.bytes;
        // The next output rows will most likely read the source rows below.
        for &offset in offsets.iter().step_by(BLOCK / 4) {
            prefetch(source, self.image.shape.stride.wrapping_mul(2).wrapping_add(offset));
        }
        match self.format.pixel_bytes() {
            1 => copy::<1>(source, offsets, target),
            2 => copy::<2>(source, offsets, target),
            3 => copy::<3>(source, offsets, target),
            4 => copy::<4>(source, offsets, target),
            6 => copy::<6>(source, offsets, target),
            8 => copy::<8>(source, offsets, target),
            _ => return false,
        }
        true
    }
}

fn copy<const BYTES: usize>(source: &[u8], offsets: &Lanes<usize>, target: &mut [MaybeUninit<u8>]) {
    for (pixel, &offset) in target.as_chunks_mut::<BYTES>().0.iter_mut().zip(offsets) {
        if let Some(bytes) = source[offset..].first_chunk::<BYTES>() {
            *pixel = bytes.map(MaybeUninit::new);
        }
    }
}
