//! Morphing one image into another, as in Fig. 4 of Zandifar and others, "Multi-level Fast Multipole
//! Method for Thin Plate Spline Evaluation".
//!
//! The landmarks move in straight lines. One spline of four channels goes from where they are at the
//! blend to both images, which are sampled and mixed before any rounding.

use super::WarpOptions;
use super::band::{Line, Lines};
use super::places::Places;
use super::plan::{plan_places, usual_workspace};
use crate::error::{check_finite, check_tolerance};
use crate::image::check_size;
use crate::memory::{Arena, Size};
use crate::sampler::{RUN, Run, Scratch, Sums};
use crate::simd::Token;
use crate::{Error, Filter, FitOptions, Image, ImageMut, Input, Real, Samples, Spline, Table};

/// Two images of one format, and the same landmarks in each. Their sizes may differ.
#[derive(Clone, Copy, Debug)]
pub struct Morph<'a, T> {
    images: [Image<'a>; 2],
    landmarks: [Table<'a, T>; 2],
    fit_options: FitOptions<T>,
}

impl<'a, T: Real> Morph<'a, T> {
    /// Each table has the columns x and y, and a row for each landmark.
    pub fn new(
        first: Image<'a>,
        first_landmarks: impl Into<Table<'a, T>>,
        second: Image<'a>,
        second_landmarks: impl Into<Table<'a, T>>,
    ) -> Self {
        let landmarks = [first_landmarks.into(), second_landmarks.into()];
        Self { images: [first, second], landmarks, fit_options: FitOptions::default() }
    }

    /// Sets the smoothing and the back end. The fit's tolerance is always the rendering's.
    #[must_use]
    pub fn with_fit_options(self, fit_options: &FitOptions<T>) -> Self {
        Self { fit_options: *fit_options, ..self }
    }

    /// The bytes of workspace that [`Morph::render`] needs.
    ///
    /// # Errors
    ///
    /// The width is 0, or a count is too large.
    pub const fn workspace_size(landmarks: usize, output_width: usize) -> Result<usize, Error> {
        let fit = tri!(Spline::<T>::fit_workspace_size(landmarks, 2, 4));
        tri!(check_size(Input::Output, [output_width, 1]));
        let rows = usual_workspace::<T>(output_width, 4);
        let kept = Size::EMPTY
            .and::<T>(6 * landmarks)
            .and::<u8>(tri!(Spline::<T>::storage_size(landmarks, 2, 4)));
        kept.and::<u8>(if fit > rows { fit } else { rows }).bytes(Input::Workspace)
    }

    /// Writes the morph at a blend from 0, which gives the first image unchanged, to 1, which gives
    /// the second. Returns the error in pixels of the places, the fit's estimate included; it is at
    /// most `tolerance`. The options' workspace limit is not used.
    ///
    /// # Errors
    ///
    /// The formats differ or are YUV, the blend is out of range, or as for [`Spline::fit`] and
    /// [`Warp::new`](crate::Warp::new).
    pub fn render(
        &self,
        blend: T,
        tolerance: T,
        options: &WarpOptions,
        output: &mut ImageMut,
        workspace: &mut [u8],
    ) -> Result<T, Error> {
        self.render_in(blend, tolerance, options, output, Arena::new(Input::Workspace, workspace))
    }

    pub(crate) fn render_in(
        &self,
        blend: T,
        tolerance: T,
        options: &WarpOptions,
        output: &mut ImageMut,
        mut workspace: Arena,
    ) -> Result<T, Error> {
        let count = self.landmarks[0].rows();
        workspace.require(Self::workspace_size(count, output.size()[0])?)?;
        check_finite(Input::Blend, &[blend])?;
        check_tolerance(tolerance)?;
        if blend < T::zero() || blend > T::one() {
            return Err(Error::Invalid { input: Input::Blend });
        }
        for (image, landmarks) in self.images.iter().zip(&self.landmarks) {
            image.frame.require(Input::Source, image.size()[0], output.format())?;
            landmarks.check(Input::Sites, count, 2)?;
        }
        let token = self.fit_options.backend.token()?;
        if output.format().is_yuv() {
            return Err(Error::Invalid { input: Input::Format });
        }
        options.check(output.format())?;
        if blend == T::zero() || blend == T::one() {
            copy(token, &self.images[usize::from(blend == T::one())], options, output);
            return Ok(T::zero());
        }

        let table = workspace.take::<T>(6 * count)?;
        for (landmark, row) in table.chunks_exact_mut(6).enumerate() {
            for axis in 0..2 {
                let [from, to] = [0, 1].map(|image| self.landmarks[image].at(landmark, axis));
                (row[axis], row[2 + axis], row[4 + axis]) = (from + blend * (to - from), from, to);
            }
        }
        let values = Table::strided(table.get(2..).unwrap_or_default(), count, 4, 6)?;
        let samples = Samples::new(Table::strided(table, count, 2, 6)?, values);
        let storage = workspace.split(Spline::<T>::storage_size(count, 2, 4)?)?;
        let fit_options = self.fit_options.with_tolerance(tolerance);
        let (spline, report) =
            Spline::fit_landmarks_into(&samples, &fit_options, storage, workspace.reborrow())?;

        let options = WarpOptions { workspace_limit: None, siting: None, ..*options };
        let plan = plan_places(&spline, output.size(), tolerance - report.error_estimate, &options)
            .map_err(|error| error.reaching_less(report.error_estimate.cast()))?;
        let mut places = Places::new(&plan, 0..output.size()[1], false, workspace)?;
        self.mix(token, &mut places, blend.cast(), &options, output)?;
        Ok(plan.error_bound() + report.error_estimate)
    }

    fn mix(
        &self,
        token: Token,
        places: &mut Places<T>,
        blend: f32,
        options: &WarpOptions,
        output: &mut ImageMut,
    ) -> Result<(), Error> {
        let samplers = self
            .images
            .each_ref()
            .map(|image| options.sampler(token, (image, 0), [0, image.size()[1]]));
        let ([width, height], mut runs, mut scratch, mut sums) =
            (output.size(), [Run::EMPTY; 2], Scratch::EMPTY, [Sums::EMPTY; 2]);
        for row in 0..height {
            places.prepare(row)?;
            let mut column = 0;
            while column < width {
                // The second run is no longer than the first.
                let mut count = width - column;
                for (image, (sampler, run)) in samplers.iter().zip(&mut runs).enumerate() {
                    places.take(
                        run,
                        Line::Pixels { row, channel: 2 * image },
                        column..column + count,
                        sampler.source.window.periods(),
                    );
                    sampler.sum(run, &mut scratch, &mut sums[image]);
                    count = run.count;
                }
                samplers[0].write_mix(&mut sums, (blend, count), output, [0, row, column]);
                column += count;
            }
        }
        Ok(())
    }
}

/// The warp by the identity, which is what the spline is at either end.
fn copy(token: Token, image: &Image, options: &WarpOptions, output: &mut ImageMut) {
    let sampler =
        options.with_filter(Filter::Nearest).sampler(token, (image, 0), [0, image.size()[1]]);
    let ([width, height], mut run, mut scratch) = (output.size(), Run::EMPTY, Scratch::EMPTY);
    for (row, column) in
        (0..height).flat_map(|row| (0..width).step_by(RUN).map(move |column| (row, column)))
    {
        run.take_pixels([column as i32, row as i32], width - column);
        sampler.write(&run, &mut scratch, output, [0, row, column]);
    }
}
