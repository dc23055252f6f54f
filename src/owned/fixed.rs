//! A spline of bounded size that needs no allocator.

use crate::spline::Header;
use crate::{Error, FitOptions, FitReport, Input, Real, Samples, Spline};

/// Room for a spline of up to `CAPACITY` values, as [`Spline::storage_len`] counts them. It can
/// live in a `static`.
///
/// ```
/// use thinplate::{FitOptions, FixedSpline, Samples, Spline};
///
/// const CAPACITY: usize = Spline::<f32>::storage_len(25, 2, 1);
/// let mut owner = FixedSpline::<f32, CAPACITY>::new();
/// let samples = Samples::new(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]], &[1.0, 2.0, 3.0]);
/// owner.fit(&samples, &FitOptions::default(), &mut [0; 4096])?;
///
/// let mut value = [0.0];
/// owner.view().expect("the fit succeeded").eval(&[1.0, 1.0], &mut value)?;
/// assert!((value[0] - 4.0).abs() < 1e-5);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct FixedSpline<T, const CAPACITY: usize> {
    header: Option<Header<T>>,
    data: heapless::Vec<T, CAPACITY>,
}

impl<T: Real, const CAPACITY: usize> FixedSpline<T, CAPACITY> {
    /// Room with no spline in it yet.
    pub const fn new() -> Self {
        Self { header: None, data: heapless::Vec::new() }
    }

    /// Replaces the spline by a new fit; see [`Spline::fit`].
    ///
    /// # Errors
    ///
    /// As for [`Spline::fit`]. The earlier spline is then kept.
    pub fn fit(
        &mut self,
        samples: &Samples<T>,
        options: &FitOptions<T>,
        workspace: &mut [u8],
    ) -> Result<FitReport<T>, Error> {
        let [points, dims, channels] = samples.shape();
        let needed = Spline::<T>::storage_len(points, dims, channels);
        let too_small = Error::BufferTooSmall { input: Input::Storage, needed };
        if needed > CAPACITY {
            return Err(too_small);
        }
        let (spline, report) =
            Spline::fit_in_workspace(samples, options, Spline::fit_arena(samples, workspace)?)?;
        self.data.clear();
        self.data.extend_from_slice(spline.data).map_err(|_| too_small)?;
        self.header = Some(spline.header);
        Ok(report)
    }

    /// The spline, once a fit has succeeded.
    pub fn view(&self) -> Option<Spline<'_, T>> {
        self.header.map(|header| Spline { header, data: &self.data })
    }
}
