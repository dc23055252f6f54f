//! Resizing by the average-interpolating biquadratic spline, after Shumeiko and Kravtsov, "Surface
//! Approximation Using Average Interpolating Splines".
//!
//! The spline's mean over each source pixel is that pixel, and an output pixel is its mean over the
//! output pixel's area. The image is mirrored at its edges. The exact prefilter, whose terms fall by
//! √3 − 2, is cut off where they can no longer change a sample by a twentieth of its last digit. What
//! is left is symmetric and has the sum 1, which keeps the image's mean.

mod columns;
mod rows;
mod span;

use core::ops::{Add, Sub};

use columns::Columns;
use rows::Rows;

use crate::image::check_size;
use crate::memory::{Arena, Size};
use crate::simd::{Token, dispatch};
use crate::{Backend, Error, Format, Image, ImageMut, Input, SampleType, Siting};

/// The ratio between neighbouring terms of the exact prefilter: √3 − 2.
const POLE: f32 = -0.267_949_2;
/// The most terms on each side.
const MAX_REACH: usize = 13;

/// The settings of a resize.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResizeOptions {
    /// Takes the colours to be sRGB, and averages them as linear light.
    pub linear_light: bool,
    /// The back end. All give the same bytes.
    pub backend: Backend,
    /// Where the chroma of YUV frames lies, in the source and in the output.
    pub siting: Siting,
}

impl ResizeOptions {
    /// Sets [`linear_light`](Self::linear_light).
    #[must_use]
    pub const fn with_linear_light(self, linear_light: bool) -> Self {
        Self { linear_light, ..self }
    }

    /// Sets [`backend`](Self::backend).
    #[must_use]
    pub const fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Sets [`siting`](Self::siting).
    #[must_use]
    pub const fn with_siting(self, siting: Siting) -> Self {
        Self { siting, ..self }
    }
}

/// What both passes need to know about the pixels.
#[derive(Clone, Copy, Debug)]
struct Coding {
    format: Format,
    is_linear: bool,
}

impl Coding {
    /// The prefilter's terms on each side. The darkest steps of sRGB are 13 times finer in light.
    const fn reach(self) -> usize {
        match self.format.sample {
            SampleType::U8 => 7 + self.is_linear as usize,
            SampleType::U16 => 11 + self.is_linear as usize,
            SampleType::F32 => MAX_REACH,
        }
    }
}

/// The state of one resize: source rows are pushed in, and output rows pulled out.
///
/// Before rounding and clamping, the output has the source's mean. Shrinking by a whole number
/// averages blocks of pixels, and undoes enlarging by that number.
///
/// ```
/// use thinplate::{Format, Image, ImageMut, ResizeOptions, Resizer};
///
/// let (format, options) = (Format::GREY8, ResizeOptions::default());
/// let mut workspace = vec![0; Resizer::workspace_size([4, 4], [2, 2], format, &options)?];
/// let mut resizer = Resizer::new([4, 4], [2, 2], format, &options, &mut workspace)?;
/// let (mut row, mut rows) = ([0_u8; 2], Vec::new());
/// for y in 0..4_u8 {
///     assert_eq!(resizer.push(&Image::new(&[2 * y, 2 * y, 40, 60], [4, 1], format)?)?, 1);
///     while resizer.pull(&mut ImageMut::new(&mut row, [2, 1], format)?)? > 0 {
///         rows.push(row);
///     }
/// }
/// assert_eq!(rows, [[1, 50], [5, 50]]);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Debug)]
pub struct Resizer<'a> {
    token: Token,
    coding: Coding,
    widths: [usize; 2],
    rows: Rows<'a>,
    columns: Columns<'a>,
}

impl<'a> Resizer<'a> {
    /// The bytes of workspace for a resize between two sizes, each `[width, height]`. It grows with
    /// the widths, and not with the heights.
    ///
    /// # Errors
    ///
    /// A size or the format is unusable.
    pub const fn workspace_size(
        source_size: [usize; 2],
        output_size: [usize; 2],
        format: Format,
        options: &ResizeOptions,
    ) -> Result<usize, Error> {
        tri!(format.check());
        tri!(check_size(Input::Source, source_size));
        tri!(check_size(Input::Output, output_size));
        let coding = Coding { format, is_linear: options.linear_light };
        let size = Rows::size(Size::EMPTY, coding, source_size, output_size[1]);
        Columns::size(size, coding, [source_size[0], output_size[0]]).bytes(Input::Workspace)
    }

    /// Starts a resize. The workspace may have any alignment and content.
    ///
    /// # Errors
    ///
    /// As for [`Resizer::workspace_size`], the workspace is short, or this processor cannot run the
    /// back end.
    pub fn new(
        source_size: [usize; 2],
        output_size: [usize; 2],
        format: Format,
        options: &ResizeOptions,
        workspace: &'a mut [u8],
    ) -> Result<Self, Error> {
        Self::new_in(
            source_size,
            output_size,
            format,
            options,
            Arena::new(Input::Workspace, workspace),
        )
    }

    pub(crate) fn new_in(
        source_size: [usize; 2],
        output_size: [usize; 2],
        format: Format,
        options: &ResizeOptions,
        mut workspace: Arena<'a>,
    ) -> Result<Self, Error> {
        workspace.require(Self::workspace_size(source_size, output_size, format, options)?)?;
        let (coding, widths) =
            (Coding { format, is_linear: options.linear_light }, [source_size[0], output_size[0]]);
        Ok(Self {
            token: options.backend.token()?,
            coding,
            widths,
            rows: Rows::new(coding, source_size, output_size[1], &mut workspace)?,
            columns: Columns::new(coding, widths, &mut workspace)?,
        })
    }

    /// Takes the next source rows from the top of `rows`, and returns how many. It takes fewer than
    /// all only when output rows must be pulled first; after a pull that gave 0, it takes one or more.
    ///
    /// # Errors
    ///
    /// The rows are of another width or format, or are more than the source has left.
    pub fn push(&mut self, rows: &Image) -> Result<usize, Error> {
        rows.frame.require(Input::Source, self.widths[0], self.coding.format)?;
        if rows.size()[1] > self.rows.unpushed() {
            return Err(Error::Invalid { input: Input::Rows });
        }
        Ok((0..rows.size()[1]).take_while(|&row| self.push_row(rows.row(0, row))).count())
    }

    /// Writes as many of the next output rows as `rows` has or as are ready, and returns how many.
    ///
    /// # Errors
    ///
    /// The rows are of another width or format.
    pub fn pull(&mut self, rows: &mut ImageMut) -> Result<usize, Error> {
        rows.frame.require(Input::Output, self.widths[1], self.coding.format)?;
        Ok((0..rows.size()[1]).take_while(|&row| self.pull_row(rows.row(0, row))).count())
    }

    /// Starts on the next frame, whether or not this one is finished.
    pub fn restart(&mut self) {
        self.rows.restart();
    }

    /// Restarts, and resizes a whole frame.
    ///
    /// # Errors
    ///
    /// An image is of another size or format.
    pub fn apply(&mut self, source: &Image, output: &mut ImageMut) -> Result<(), Error> {
        let [source_height, output_height] = self.rows.heights();
        source.frame.require(Input::Source, self.widths[0], self.coding.format)?;
        source.frame.require_height(Input::Source, source_height)?;
        output.frame.require(Input::Output, self.widths[1], self.coding.format)?;
        output.frame.require_height(Input::Output, output_height)?;
        self.restart();
        let mut made = 0;
        for row in 0..source_height {
            self.push_row(source.row(0, row));
            while self.pull_row(output.row(0, made)) {
                made += 1;
            }
        }
        Ok(())
    }

    fn push_row(&mut self, row: &[u8]) -> bool {
        dispatch!(self.token, isa => self.rows.push(isa, row, self.columns.input()))
    }

    fn pull_row(&mut self, row: &mut [core::mem::MaybeUninit<u8>]) -> bool {
        dispatch!(self.token, isa => {
            let is_ready = self.rows.pull(isa, self.columns.input());
            if is_ready {
                self.columns.write(isa, row);
            }
            is_ready
        })
    }
}

/// One step of Kahan's summation.
#[inline(always)]
fn add_compensated<V: Copy + Add<Output = V> + Sub<Output = V>>(
    sum: &mut V,
    carry: &mut V,
    term: V,
) {
    let (term, before) = (term + *carry, *sum);
    *sum = before + term;
    *carry = term - (*sum - before);
}
