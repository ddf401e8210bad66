//! The Fourier transform that a convolver needs, and no more.
//!
//! A real polynomial of 2N coefficients is known by its remainder modulo xᴺ − i, which holds the first half
//! in its real parts and the second in its imaginary parts (Crandall and Fagin's right-angle convolution, in
//! "Discrete weighted transforms and large-integer arithmetic"). Splitting xⁿ − r² into (xⁿᐟ² − r)(xⁿᐟ² + r),
//! again and again, leaves its values at N points, where products are convolutions. So there is no pass to
//! untangle a real transform, and no special bin at 0 Hz or Nyquist. Nor are the bins ever sorted, since
//! multiplying does not care.

use std::f64::consts::{FRAC_PI_4, PI};
use std::ops::Range;

use crate::math::C32;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Vector};

/// Many signals side by side, one to a column. Row `r` holds points `16 r..16 (r + 1)` of each.
#[derive(Clone)]
pub struct Batch {
    columns: usize,
    cells: Vec<ComplexLanes>,
}

impl Batch {
    pub fn new(rows: usize, columns: usize) -> Self {
        Self { columns, cells: vec![ComplexLanes::ZERO; rows * columns] }
    }

    pub fn clear(&mut self) {
        self.cells.fill(ComplexLanes::ZERO);
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[ComplexLanes] {
        &self.cells[row * self.columns..][..self.columns]
    }

    #[inline(always)]
    pub fn row_mut(&mut self, row: usize) -> &mut [ComplexLanes] {
        &mut self.cells[row * self.columns..][..self.columns]
    }

    /// The cells of `row`, each with the one `span` rows further down.
    #[inline(always)]
    fn pairs(
        &mut self,
        row: usize,
        span: usize,
        columns: &Range<usize>,
    ) -> impl Iterator<Item = (&mut ComplexLanes, &mut ComplexLanes)> {
        let (upper, lower) =
            self.cells[row * self.columns + columns.start..].split_at_mut(span * self.columns);
        upper[..columns.len()].iter_mut().zip(&mut lower[..columns.len()])
    }
}

/// The roots r of every split.
pub struct Transform {
    /// For splits between rows, as a binary heap: the children of split `k` are `2k` and `2k + 1`.
    row_roots: Vec<C32>,
    /// For each pair of rows, the roots of its last four splits, between lanes 8, 4, 2 and 1 apart.
    lane_roots: Vec<[ComplexLanes; 4]>,
}

impl Transform {
    /// The fewest points: the lanes of two rows are split together.
    pub const MIN_POINTS: usize = 2 * LANES;

    /// `points` is a power of two, at least [`Self::MIN_POINTS`].
    pub fn new(points: usize) -> Self {
        let mut angles = vec![FRAC_PI_4; points];
        for split in 2..points {
            angles[split] = (angles[split / 2] + PI * (split % 2) as f64) / 2.0;
        }
        let root = |split: usize| C32::new(angles[split].cos() as f32, angles[split].sin() as f32);
        let lane_roots = (0..points / Self::MIN_POINTS).map(|pair| {
            [8, 4, 2, 1].map(|run| {
                let mut roots = ComplexLanes::ZERO;
                (0..LANES).for_each(|lane| roots.set(lane, root((points / 2 + pair * LANES + lane) / run)));
                roots
            })
        });
        Self { lane_roots: lane_roots.collect(), row_roots: (0..points / LANES).map(root).collect() }
    }

    #[inline(always)]
    pub fn rows(&self) -> usize {
        self.row_roots.len()
    }

    /// Turns the given columns from coefficients into values.
    #[inline(always)]
    pub fn forward<V: Vector>(&self, batch: &mut Batch, columns: Range<usize>) {
        let half = self.rows() / 2;
        for level in (1..=half.ilog2()).rev() {
            for pair in 0..half {
                let root = ComplexVector::<V>::splat(self.row_roots[(half + pair) >> level]);
                for (a, b) in batch.pairs(upper_row(pair, level), 1 << level, &columns) {
                    store(split((a.load(), b.load()), root), a, b);
                }
            }
        }
        for (pair, roots) in self.lane_roots.iter().enumerate() {
            let root = ComplexVector::<V>::splat(self.row_roots[half + pair]);
            for (a, b) in batch.pairs(2 * pair, 1, &columns) {
                let halves = split((a.load(), b.load()), root);
                let halves = split(exchange::<V, 8>(halves), roots[0].load());
                let halves = split(exchange::<V, 4>(halves), roots[1].load());
                let halves = split(exchange::<V, 2>(halves), roots[2].load());
                store(split(exchange::<V, 1>(halves), roots[3].load()), a, b);
            }
        }
    }

    /// Undoes [`Self::forward`], but for a factor of the number of points.
    #[inline(always)]
    pub fn inverse<V: Vector>(&self, batch: &mut Batch, columns: Range<usize>) {
        let half = self.rows() / 2;
        for (pair, roots) in self.lane_roots.iter().enumerate() {
            let root = ComplexVector::<V>::splat(self.row_roots[half + pair]);
            for (a, b) in batch.pairs(2 * pair, 1, &columns) {
                let halves = exchange::<V, 1>(join((a.load(), b.load()), roots[3].load()));
                let halves = exchange::<V, 2>(join(halves, roots[2].load()));
                let halves = exchange::<V, 4>(join(halves, roots[1].load()));
                let halves = exchange::<V, 8>(join(halves, roots[0].load()));
                store(join(halves, root), a, b);
            }
        }
        for level in 1..=half.ilog2() {
            for pair in 0..half {
                let root = ComplexVector::<V>::splat(self.row_roots[(half + pair) >> level]);
                for (a, b) in batch.pairs(upper_row(pair, level), 1 << level, &columns) {
                    store(join((a.load(), b.load()), root), a, b);
                }
            }
        }
    }
}

type Halves<V> = (ComplexVector<V>, ComplexVector<V>);

/// The first row of the given pair, among the pairs of rows that are `2^level` apart.
#[inline(always)]
fn upper_row(pair: usize, level: u32) -> usize {
    pair + (pair >> level << level)
}

/// `(a + r b, a − r b)`, in six multiply-adds.
#[inline(always)]
fn split<V: Vector>((a, b): Halves<V>, root: ComplexVector<V>) -> Halves<V> {
    let sum = b.mul_add(root, a);
    (sum, a.scale_add(V::splat(2.0), ComplexVector { re: -sum.re, im: -sum.im }))
}

/// Twice the inverse of [`split`].
#[inline(always)]
fn join<V: Vector>((sum, difference): Halves<V>, root: ComplexVector<V>) -> Halves<V> {
    (sum + difference, root.conj_mul(sum - difference))
}

#[inline(always)]
fn exchange<V: Vector, const RUN: usize>((a, b): Halves<V>) -> Halves<V> {
    let (re, im) = (a.re.exchange::<RUN>(b.re), a.im.exchange::<RUN>(b.im));
    (ComplexVector { re: re.0, im: im.0 }, ComplexVector { re: re.1, im: im.1 })
}

#[inline(always)]
fn store<V: Vector>(halves: Halves<V>, a: &mut ComplexLanes, b: &mut ComplexLanes) {
    (*a, *b) = (halves.0.lanes(), halves.1.lanes());
}
