//! How a surface's coefficients are found.

/// The way from cell means P* to coefficients P.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Prefilter<T> {
    /// The cell means are kept to rounding. It is also the fastest of the accurate ways.
    #[default]
    Exact,
    /// The paper's series Σ (−Δ/36)ᵛ P* up to this power, at most [`Prefilter::MAX_ORDER`]. Order 0 is
    /// the plain B-spline. Each coefficient depends only on cells within that distance.
    Series {
        /// The last power.
        order: usize,
    },
    /// As much of that series as keeps every cell mean within a tolerance.
    Within {
        /// In the values' units.
        tolerance: T,
    },
}

impl<T> Prefilter<T> {
    /// The paper's local formula P* − ΔP*/36. It misses the means of a smooth function by O(h⁴).
    pub const ONE_TERM: Self = Self::Series { order: 1 };
    /// The terms fall by 8/9 or faster, so later ones are below the rounding of `f64`.
    pub const MAX_ORDER: usize = 400;
}

/// How a surface ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edge {
    /// The last two cells are one parabola, so slopes and curvatures hold up to the edge.
    #[default]
    Extrapolate,
    /// The data are reflected about the edge, as in a resize, so the surface meets it level.
    Mirror,
}

/// The settings of a [`Surface`](crate::Surface).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SurfaceOptions<T> {
    /// The way from cell means to coefficients.
    pub prefilter: Prefilter<T>,
    /// How the surface ends.
    pub edge: Edge,
}

impl<T> SurfaceOptions<T> {
    /// Sets [`prefilter`](Self::prefilter).
    #[must_use]
    pub fn with_prefilter(self, prefilter: Prefilter<T>) -> Self {
        Self { prefilter, edge: self.edge }
    }

    /// Sets [`edge`](Self::edge).
    #[must_use]
    pub fn with_edge(self, edge: Edge) -> Self {
        Self { edge, ..self }
    }
}
