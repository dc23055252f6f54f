//! Seeded data sets, shared by the tests and the benchmarks.

use std::f64::consts::PI;

use thinplate::{Grid, Real};

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.bits() % limit as u64) as usize
    }

    pub fn point(&mut self, low: f64, high: f64) -> [f64; 2] {
        [self.between(low, high), self.between(low, high)]
    }
}

pub fn narrow<T: Real>(value: f64) -> T {
    T::from(value).unwrap()
}

pub fn wide<T: Real>(value: T) -> f64 {
    value.to_f64().unwrap()
}

/// Sites, and for each its channels' values.
#[derive(Clone)]
pub struct Data<T> {
    pub sites: Vec<[T; 2]>,
    pub values: Vec<T>,
}

impl Data<f64> {
    pub fn from_fn<const CHANNELS: usize>(
        sites: Vec<[f64; 2]>,
        mut value: impl FnMut(f64, f64) -> [f64; CHANNELS],
    ) -> Self {
        Self { values: sites.iter().flat_map(|&[x, y]| value(x, y)).collect(), sites }
    }

    /// The test spline of Luner and Flusser. Its values lie in [0, 1].
    pub fn paper(points: usize) -> Self {
        let mut random = Random(points as u64);
        let sites = (0..points).map(|_| random.point(-3.0 * PI, 3.0 * PI)).collect();
        Self::from_fn(sites, |x, y| [0.5 * x.hypot(y).cos() + 0.5])
    }

    pub fn narrowed<T: Real>(&self) -> Data<T> {
        Data {
            sites: self.sites.iter().map(|site| site.map(narrow)).collect(),
            values: self.values.iter().copied().map(narrow).collect(),
        }
    }
}

/// The square in which the paper's sites lie.
pub fn paper_grid<T: Real>(width: usize, height: usize) -> Grid<T> {
    Grid::spanning(width, height, [narrow(-3.0 * PI); 2], [narrow(3.0 * PI); 2])
}

fn bounds<T: Real>(numbers: impl Iterator<Item = T>) -> [T; 2] {
    numbers.fold([T::infinity(), T::neg_infinity()], |[low, high], x| [low.min(x), high.max(x)])
}

impl<T: Real> Data<T> {
    pub fn channels(&self) -> usize {
        self.values.len() / self.sites.len()
    }

    pub fn samples(&self) -> thinplate::Samples<'_, T> {
        let (rows, columns) = (self.sites.len(), self.channels());
        let values = thinplate::Table::strided(&self.values, rows, columns, columns).unwrap();
        thinplate::Samples::new(&self.sites, values)
    }

    pub fn channel_range(&self, channel: usize) -> f64 {
        let [low, high] = bounds(self.values[channel..].iter().step_by(self.channels()).copied());
        wide(high) - wide(low)
    }

    /// The largest range of a channel.
    pub fn range(&self) -> f64 {
        (0..self.channels()).map(|channel| self.channel_range(channel)).fold(0.0, f64::max)
    }

    /// A grid over the sites' bounding box.
    pub fn grid(&self, width: usize, height: usize) -> Grid<T> {
        let [x, y] = [0, 1].map(|axis| bounds(self.sites.iter().map(|site| site[axis])));
        Grid::spanning(width, height, [x[0], y[0]], [x[1], y[1]])
    }
}
