//! The fast path with vectors, in passes over a run.
//!
//! `locate` finds the address of each pixel's first tap. A loop for the layout, in `interior`, then finds the sums
//! of those whose taps are all inside the source. `nearest` needs no sums, and copies.
#![allow(unsafe_code)]

mod interior;
mod loads;
mod locate;
mod nearest;

use interior::Kernel;
use locate::{INSIDE, Located, OUTSIDE, each_of_kinds};

use super::filter::Layout;
use super::{Filter, RUN, Run, Sampler, Source, Sums, Target, Words, store};
use crate::simd::{Token, prefetch_at};

/// What a sampler works in. It is apart so that it is cleared once for many runs.
pub(crate) struct Scratch {
    pub(super) located: Located,
    sums: Sums,
}

impl Scratch {
    pub const EMPTY: Self = Self {
        located: Located { addresses: Words([0; RUN]), kinds: Words([0; RUN]) },
        sums: Sums::EMPTY,
    };
}

/// How a source's interior is read.
#[derive(Clone, Copy)]
pub(super) struct Interior {
    kernel: Option<Kernel>,
    /// The first columns, and the first slots, under which a pixel's loads stay within the plane's rows.
    limits: [u32; 2],
}

impl Interior {
    /// There is none for the scalar back end.
    #[inline(never)]
    pub fn new(token: Token, source: &Source, layout: Layout) -> Option<Self> {
        let (taps, slots, step) = (source.window.filter.taps(), source.slots as usize, layout.step);
        let span = (taps - 1) * step + layout.pixel_bytes();
        let loaded = if taps == 1 { span.next_power_of_two() } else { loads::loaded(span) };
        let row_bytes = (source.window.size[0] as usize - 1) * step + layout.pixel_bytes();
        let columns = row_bytes.checked_sub(loaded).map_or(0, |last| last / step.max(1) + 1);
        // Addresses have 32 bits.
        let is_addressed =
            (u32::MAX as usize).checked_div(source.plane.stride).is_some_and(|most| slots <= most);
        let limits = [if is_addressed { columns } else { 0 }, (slots + 1).saturating_sub(taps)];
        (!matches!(token, Token::Scalar)).then(|| Self {
            kernel: interior::kernel(token, layout, taps),
            limits: limits.map(|limit| limit as u32),
        })
    }

    /// # Safety
    ///
    /// The target must have room for the run.
    #[inline(always)]
    pub unsafe fn write(
        &self,
        sampler: &Sampler,
        run: &Run,
        Scratch { located, sums }: &mut Scratch,
        target: Target,
    ) {
        // A large output is not in the cache. Its lines can arrive while the run is being made.
        (0..run.count * target.1)
            .step_by(64)
            .for_each(|byte| prefetch_at(target.0.wrapping_add(byte + 1024)));
        // SAFETY: the caller's promise.
        unsafe {
            if sampler.source.window.filter == Filter::Nearest {
                nearest::copy(sampler, run, (self.locate(sampler, run, located), located), target);
            } else {
                self.sum(sampler, run, located, sums);
                store::store(sampler.token, &sampler.layout, &mut sums.0, run.count, target);
            }
        }
    }

    /// Finds a run's sums.
    #[inline(never)]
    pub fn sum(&self, sampler: &Sampler, run: &Run, located: &mut Located, sums: &mut Sums) {
        let (mut found, Sampler { source, token, layout, .. }) =
            (self.locate(sampler, run, located), sampler);
        let (Located { addresses, kinds }, count) = (located, run.count.min(RUN));
        if found & INSIDE != 0
            && let Some(kernel) = self.kernel
        {
            // SAFETY: some pixel is inside, so the address 0 is too. The limits allow for the loads.
            unsafe { kernel(*token, (&source.plane, layout), run, addresses, sums) };
            found &= !INSIDE;
        }
        if found & OUTSIDE != 0 {
            let fill = sampler.sum_taps(1, [0; 2], &[[source.fill.as_ptr().cast(); 4]; 4]);
            token.run_plain(
                #[inline(always)]
                || {
                    for (sums, fill) in sums.0.iter_mut().zip(fill).take(layout.channels) {
                        for (sum, &kind) in sums.0[..count].iter_mut().zip(&kinds.0) {
                            *sum ^=
                                (*sum ^ fill.0 as u32) & u32::from(kind == OUTSIDE).wrapping_neg();
                        }
                    }
                },
            );
        }
        if found == INSIDE {
            kinds.0.fill(INSIDE);
        }
        each_of_kinds(found & !OUTSIDE, &kinds.0[..count], |pixel| {
            sampler.sum_alone(run, pixel, sums)
        });
    }
}
