//! The Fourier transform that a convolver needs, and no more.
//!
//! A real polynomial of 2N coefficients is known by its remainder modulo xᴺ − i, which holds the first half
//! in its real parts and the second in its imaginary parts (Crandall and Fagin's right-angle convolution, in
//! "Discrete weighted transforms and large-integer arithmetic"). Splitting xⁿ − r² into (xⁿᐟ² − r)(xⁿᐟ² + r),
//! again and again, leaves its values at N points, where products are convolutions. So there is no pass to
//! untangle a real transform, and no special bin at 0 Hz or Nyquist. Nor are the bins ever sorted, since
//! multiplying does not care.
//!
//! Many signals are transformed at once, as the columns of a matrix of cells. Row `r` holds points
//! `16 r..16 (r + 1)` of each, so the halves of a split are two unbroken runs of memory.

use std::f64::consts::{FRAC_PI_4, PI};

use crate::math::C32;
use crate::math::simd::{ComplexLanes, ComplexVector, LANES, Vector};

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

    /// Turns `cells`, `[row][column]`, from coefficients into values.
    #[inline(always)]
    pub fn forward<V: Vector>(&self, cells: &mut [ComplexLanes]) {
        let depth = self.rows().ilog2();
        // Two splits in one pass halve the loads and stores.
        for level in (0..depth / 2).map(|pass| 2 * pass) {
            for (at, run) in (1 << level..).zip(cells.chunks_mut(cells.len() >> level)) {
                let [root, left, right] = [self.root::<V>(at), self.root(2 * at), self.root(2 * at + 1)];
                for [a, b, c, d] in quarters(run) {
                    let (even, odd) = (split((a.load(), c.load()), root), split((b.load(), d.load()), root));
                    store(split((even.0, odd.0), left), a, b);
                    store(split((even.1, odd.1), right), c, d);
                }
            }
        }
        for (pair, run) in cells.chunks_mut(cells.len() >> (depth - 1)).enumerate() {
            let (root, roots) = (self.root::<V>(self.rows() / 2 + pair), &self.lane_roots[pair]);
            let (upper, lower) = run.split_at_mut(run.len() / 2);
            for (a, b) in upper.iter_mut().zip(lower) {
                let halves =
                    if depth % 2 == 1 { split((a.load(), b.load()), root) } else { (a.load(), b.load()) };
                let halves = split(exchange::<V, 8>(halves), roots[0].load());
                let halves = split(exchange::<V, 4>(halves), roots[1].load());
                let halves = split(exchange::<V, 2>(halves), roots[2].load());
                store(split(exchange::<V, 1>(halves), roots[3].load()), a, b);
            }
        }
    }

    /// Undoes [`Self::forward`], but for a factor of the number of points.
    #[inline(always)]
    pub fn inverse<V: Vector>(&self, cells: &mut [ComplexLanes]) {
        let depth = self.rows().ilog2();
        for (pair, run) in cells.chunks_mut(cells.len() >> (depth - 1)).enumerate() {
            let (root, roots) = (self.root::<V>(self.rows() / 2 + pair), &self.lane_roots[pair]);
            let (upper, lower) = run.split_at_mut(run.len() / 2);
            for (a, b) in upper.iter_mut().zip(lower) {
                let halves = exchange::<V, 1>(join((a.load(), b.load()), roots[3].load()));
                let halves = exchange::<V, 2>(join(halves, roots[2].load()));
                let halves = exchange::<V, 4>(join(halves, roots[1].load()));
                let halves = exchange::<V, 8>(join(halves, roots[0].load()));
                store(if depth % 2 == 1 { join(halves, root) } else { halves }, a, b);
            }
        }
        for level in (0..depth / 2).rev().map(|pass| 2 * pass) {
            for (at, run) in (1 << level..).zip(cells.chunks_mut(cells.len() >> level)) {
                let [root, left, right] = [self.root::<V>(at), self.root(2 * at), self.root(2 * at + 1)];
                for [a, b, c, d] in quarters(run) {
                    let (low, high) = (join((a.load(), b.load()), left), join((c.load(), d.load()), right));
                    store(join((low.0, high.0), root), a, c);
                    store(join((low.1, high.1), root), b, d);
                }
            }
        }
    }

    #[inline(always)]
    fn root<V: Vector>(&self, split: usize) -> ComplexVector<V> {
        ComplexVector::splat(self.row_roots[split])
    }
}

type Halves<V> = (ComplexVector<V>, ComplexVector<V>);

/// The cells that lie a quarter of `run` apart.
#[inline(always)]
fn quarters(run: &mut [ComplexLanes]) -> impl Iterator<Item = [&mut ComplexLanes; 4]> {
    let quarter = run.len() / 4;
    let (first, second) = run.split_at_mut(2 * quarter);
    let ((a, b), (c, d)) = (first.split_at_mut(quarter), second.split_at_mut(quarter));
    a.iter_mut().zip(b).zip(c.iter_mut().zip(d)).map(|((a, b), (c, d))| [a, b, c, d])
}

/// `(a + r b, a − r b)`.
#[inline(always)]
fn split<V: Vector>((a, b): Halves<V>, root: ComplexVector<V>) -> Halves<V> {
    let product = b * root;
    (a + product, a - product)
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
