//! The sums of pixels whose taps are all inside the source, in loops that are compiled for each layout.
#![allow(unsafe_code)]

use super::loads::Vectors;
use crate::Alpha;
use crate::image::Plane;
use crate::sampler::filter::{Layout, sums};
use crate::sampler::{RUN, Run, Sums, Words, each};
use crate::simd::{Token, prefetch_at};

/// The most lanes of any vector.
pub(super) const GROUP: usize = 8;

/// Writes the sums of a run, given the byte of the plane at which each pixel's first tap starts.
///
/// # Safety
///
/// Up to a multiple of [`GROUP`] pixels, [`loaded`](super::loads::loaded) bytes must be readable at each address,
/// in every row of taps. The processor must be the token's.
pub(super) type Kernel = unsafe fn(Token, (&Plane, &Layout), &Run, &Words, &mut Sums);

/// A kind of vector that a token may stand for.
trait Chosen: Vectors {
    fn of(token: Token) -> Option<Self>;
}

/// AVX-512 is no faster at loading pixels one by one.
#[cfg(x86_vectors)]
impl Chosen for fearless_simd::Avx2 {
    #[inline(always)]
    fn of(token: Token) -> Option<Self> {
        token.avx2()
    }
}

#[cfg(x86_vectors)]
impl Chosen for fearless_simd::Sse2 {
    #[inline(always)]
    fn of(token: Token) -> Option<Self> {
        if let Token::Sse2(isa) = token { Some(isa) } else { None }
    }
}

#[cfg(neon_vectors)]
impl Chosen for fearless_simd::Neon {
    #[inline(always)]
    fn of(token: Token) -> Option<Self> {
        if let Token::Neon(isa) = token { Some(isa) } else { None }
    }
}

/// The loop for a layout and a number of taps, if there is one.
pub(super) fn kernel(token: Token, layout: Layout, taps: usize) -> Option<Kernel> {
    match token {
        Token::Scalar => None,
        #[cfg(x86_vectors)]
        Token::Avx2(_) | Token::Avx512(_) => with_taps::<fearless_simd::Avx2>(layout, taps),
        #[cfg(x86_vectors)]
        Token::Sse2(_) => with_taps::<fearless_simd::Sse2>(layout, taps),
        #[cfg(neon_vectors)]
        Token::Neon(_) => with_taps::<fearless_simd::Neon>(layout, taps),
    }
}

/// Picks from a list of layouts: the size of a sample, the channels, the step, and whether the sums are integers.
macro_rules! among {
    ($lanes:ty, $taps:expr, $layout:expr, $(($size:literal, $channels:literal, $step:literal, $is_integer:literal)),+) => {
        match ($layout.size, $layout.channels, $layout.step, $layout.has_integer_sums()) {
            $(($size, $channels, $step, $is_integer) => Some(run::<$lanes, $taps, $size, $channels, $step, $is_integer> as Kernel),)+
            _ => None,
        }
    };
}

fn with_taps<L: Chosen>(layout: Layout, taps: usize) -> Option<Kernel> {
    #[rustfmt::skip]
    fn any<L: Chosen, const TAPS: usize>(layout: Layout) -> Option<Kernel> {
        among!(L, TAPS, layout,
            (1, 1, 1, true), (1, 2, 2, true), (1, 3, 3, true), (1, 4, 4, true),
            (1, 1, 2, true), (1, 1, 4, true), (0, 3, 2, true),
            (1, 2, 2, false), (1, 3, 3, false), (1, 4, 4, false),
            (2, 1, 2, false), (2, 2, 4, false), (2, 3, 6, false), (2, 4, 8, false),
            (4, 1, 4, false), (4, 2, 8, false), (4, 3, 12, false), (4, 4, 16, false)
        )
    }
    match taps {
        2 => any::<L, 2>(layout),
        4 => any::<L, 4>(layout),
        _ => None,
    }
}

/// A [`Kernel`].
unsafe fn run<
    L: Chosen,
    const TAPS: usize,
    const SIZE: usize,
    const CHANNELS: usize,
    const STEP: usize,
    const IS_INTEGER: bool,
>(
    token: Token,
    (&Plane { start, stride, .. }, &layout): (&Plane, &Layout),
    run: &Run,
    addresses: &Words,
    target: &mut Sums,
) {
    let Some(lanes) = L::of(token) else { return };
    lanes.run(
        #[inline(always)]
        || {
            let alpha = if IS_INTEGER {
                Alpha::None
            } else if SIZE == 1 {
                Alpha::Straight
            } else {
                layout.alpha
            };
            let layout = Layout { size: SIZE, channels: CHANNELS, step: STEP, alpha, ..layout };
            let (start, stride, count) = (start.cast_const(), stride, run.count.min(RUN));
            let mut first = 0;
            while first < count && first <= RUN - L::COUNT {
                let addresses = &addresses.0[first..first + L::COUNT];
                // The next output rows will most likely read the source rows below.
                let below = start.wrapping_add(stride.wrapping_mul(TAPS + 1));
                prefetch_at(below.wrapping_add(addresses[0] as usize));
                if STEP * L::COUNT > 64 {
                    prefetch_at(below.wrapping_add(addresses[L::COUNT / 2] as usize));
                }
                let found = sums::<L, _, true>(
                    lanes,
                    (layout, TAPS),
                    [
                        lanes.load(&run.axes[0].words.0[first..]),
                        lanes.load(&run.axes[1].words.0[first..]),
                    ],
                    // SAFETY: the caller's promise.
                    #[inline(always)]
                    |tap| unsafe {
                        lanes.row(
                            start.wrapping_add(tap * stride),
                            addresses,
                            (TAPS - 1) * STEP + layout.pixel_bytes(),
                        )
                    },
                    #[inline(always)]
                    |row, column, channel| {
                        // SAFETY: the sample is one of the row's.
                        layout.sample(
                            lanes,
                            channel,
                            #[inline(always)]
                            |at, size| unsafe { lanes.number(row, column * STEP + at, size) },
                        )
                    },
                );
                each::<true>(
                    CHANNELS,
                    #[inline(always)]
                    |channel| lanes.store(found[channel], &mut target.0[channel].0[first..]),
                );
                first += L::COUNT;
            }
        },
    );
}
