//! Read-only tables of numbers, in whatever layout the caller has.

use crate::{Error, Input, Real};

/// A borrowed table with one row for each point.
///
/// Slices, arrays and vectors convert by themselves: of `T` to one column, of `[T; N]` to `N`.
///
/// ```
/// use thinplate::Table;
///
/// let (x, y) = ([0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
/// let axes = [&x[..], &y[..]];
/// assert_eq!(Table::separate(&axes)?.columns(), 2);
///
/// let xyz = [0.0, 0.0, 5.0, 1.0, 0.0, 6.0, 0.0, 1.0, 7.0];
/// let z = Table::strided(&xyz[2..], 3, 1, 3)?;
/// assert_eq!(z.rows(), 3);
/// # Ok::<(), thinplate::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Table<'a, T> {
    rows: usize,
    columns: usize,
    source: Source<'a, T>,
}

#[derive(Clone, Copy, Debug)]
enum Source<'a, T> {
    Strided(&'a [T], usize),
    Separate(&'a [&'a [T]]),
    #[cfg(feature = "capi")]
    Foreign(&'a [Column<T>]),
}

impl<'a, T: Real> Table<'a, T> {
    /// Rows of `columns` adjacent values that start `stride` values apart.
    ///
    /// # Errors
    ///
    /// The rows overlap, or `data` ends before the last one does.
    pub fn strided(
        data: &'a [T],
        rows: usize,
        columns: usize,
        stride: usize,
    ) -> Result<Self, Error> {
        let input = Input::Strides;
        if stride < columns {
            return Err(Error::Invalid { input });
        }
        let needed = (rows.saturating_sub(1).saturating_mul(stride)).saturating_add(columns);
        if rows > 0 && data.len() < needed {
            return Err(Error::BufferTooSmall { input, needed });
        }
        Ok(Self { rows, columns, source: Source::Strided(data, stride) })
    }

    /// One slice for each column.
    ///
    /// # Errors
    ///
    /// The slices differ in length.
    pub fn separate(columns: &'a [&'a [T]]) -> Result<Self, Error> {
        let rows = columns.first().map_or(0, |column| column.len());
        if let Some(odd) = columns.iter().find(|column| column.len() != rows) {
            return Err(Error::WrongShape { input: Input::Rows, found: odd.len(), needed: rows });
        }
        Ok(Self { rows, columns: columns.len(), source: Source::Separate(columns) })
    }

    /// The number of points.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of values for each point.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The entry at a place, if the table has one there.
    #[inline(always)]
    pub fn get(&self, row: usize, column: usize) -> Option<T> {
        if row >= self.rows || column >= self.columns {
            return None;
        }
        match self.source {
            Source::Strided(data, stride) => data.get(row * stride + column).copied(),
            Source::Separate(columns) => columns.get(column)?.get(row).copied(),
            #[cfg(feature = "capi")]
            #[allow(unsafe_code)]
            Source::Foreign(columns) => {
                let Column { data, stride } = columns.get(column)?;
                // SAFETY: `foreign` was promised that every row of every column is readable.
                Some(unsafe { data.add(row * stride).read_unaligned() })
            }
        }
    }

    /// The entry at a place inside the table.
    #[cfg_attr(small, inline(never))]
    pub(crate) fn at(&self, row: usize, column: usize) -> T {
        debug_assert!(row < self.rows && column < self.columns);
        self.get(row, column).unwrap_or(T::nan())
    }

    pub(crate) fn one_row(row: &'a [T]) -> Self {
        Self { rows: 1, columns: row.len(), source: Source::Strided(row, row.len()) }
    }

    /// Refuses a table of another shape, or with an entry that is NaN or infinite.
    pub(crate) fn check(&self, input: Input, rows: usize, columns: usize) -> Result<(), Error> {
        for (found, needed) in [(self.rows, rows), (self.columns, columns)] {
            if found != needed {
                return Err(Error::WrongShape { input, found, needed });
            }
        }
        match (0..rows).find(|&row| (0..columns).any(|column| !self.at(row, column).is_finite())) {
            Some(index) => Err(Error::NotFinite { input, index }),
            None => Ok(()),
        }
    }
}

/// A column as a C caller describes it.
#[cfg(feature = "capi")]
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Column<T> {
    pub data: *const T,
    pub stride: usize,
}

#[cfg(feature = "capi")]
#[allow(unsafe_code)]
// SAFETY: a column is only read through, like a shared slice.
unsafe impl<T: Sync> Sync for Column<T> {}

#[cfg(feature = "capi")]
#[allow(unsafe_code)]
impl<'a, T> Table<'a, T> {
    /// # Safety
    ///
    /// Every column must hold `rows` readable values at its stride for `'a`.
    pub(crate) unsafe fn foreign(rows: usize, columns: &'a [Column<T>]) -> Self {
        Self { rows, columns: columns.len(), source: Source::Foreign(columns) }
    }
}

impl<'a, T: Real, const COLUMNS: usize> From<&'a [[T; COLUMNS]]> for Table<'a, T> {
    fn from(rows: &'a [[T; COLUMNS]]) -> Self {
        let source = Source::Strided(rows.as_flattened(), COLUMNS);
        Self { rows: rows.len(), columns: COLUMNS, source }
    }
}

impl<'a, T: Real> From<&'a [T]> for Table<'a, T> {
    fn from(column: &'a [T]) -> Self {
        column.as_chunks::<1>().0.into()
    }
}

impl<'a, T, Row, const ROWS: usize> From<&'a [Row; ROWS]> for Table<'a, T>
where
    Self: From<&'a [Row]>,
{
    fn from(rows: &'a [Row; ROWS]) -> Self {
        rows.as_slice().into()
    }
}

#[cfg(feature = "alloc")]
impl<'a, T, Row> From<&'a alloc::vec::Vec<Row>> for Table<'a, T>
where
    Self: From<&'a [Row]>,
{
    fn from(rows: &'a alloc::vec::Vec<Row>) -> Self {
        rows.as_slice().into()
    }
}
