//! The convolver's loops.

use super::transform::Transform;
use super::{Convolver, Shape};
use crate::math::simd::{ComplexLanes, ComplexVector, Kernel, LANES, Lanes, Vector};

/// Transforms filters into the staged bank, from the filter `first` on.
pub struct Stage<'a> {
    pub convolver: &'a mut Convolver,
    pub first: usize,
    pub taps: &'a [f32],
}

impl Kernel for Stage<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Convolver { shape, transform, work, staged, .. } = self.convolver;
        let scale = V::splat(1.0 / (transform.rows() * LANES) as f32);
        let work = &mut work[..transform.rows() * shape.partitions];
        for (filter, taps) in (self.first..).zip(self.taps.chunks(shape.taps)) {
            fill(work, shape.partitions, taps, shape.block_frames, scale);
            transform.forward::<V>(work);
            for (row, cells) in work.chunks(shape.partitions).enumerate() {
                for (slot, cell) in staged[row][filter * shape.partitions..].iter_mut().zip(cells) {
                    *slot = cell.load::<V>().lanes();
                }
            }
        }
    }
}

/// Transforms a block of input into the history.
pub struct Listen<'a> {
    pub convolver: &'a mut Convolver,
    pub input: &'a [f32],
}

impl Kernel for Listen<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Convolver { shape, transform, work, history, newest, .. } = self.convolver;
        let work = &mut work[..transform.rows() * shape.inputs];
        fill(work, shape.inputs, self.input, shape.block_frames, V::splat(1.0));
        transform.forward::<V>(work);

        let terms = shape.terms();
        *newest = newest.checked_sub(1).unwrap_or(terms - 1);
        for (row, cells) in work.chunks(shape.inputs).enumerate() {
            let (ring, mut at) = (&mut history[row], *newest);
            for cell in cells {
                ring[at] = cell.load::<V>().lanes();
                at += shape.partitions;
                at -= if at >= terms { terms } else { 0 };
            }
        }
    }
}

/// Convolves the history with the playing bank, and in a fade with the leaving one. It leaves the results in
/// `work`, as `[row][bank][output]`.
pub struct Convolve<'a>(pub &'a mut Convolver);

impl Kernel for Convolve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let columns = self.0.sums();
        let Convolver { shape, transform, history, newest, playing, leaving, work, backwards, .. } = self.0;
        // Starting where the last block ended finds those filters still in the cache.
        *backwards = !*backwards;
        for step in 0..transform.rows() {
            let row = if *backwards { transform.rows() - 1 - step } else { step };
            let (wrapped, first) = history[row].split_at(*newest);
            let sums = work[row * columns..][..columns].chunks_mut(shape.outputs);
            for (sums, bank) in sums.zip([&*playing, &*leaving]) {
                multiply::<V>(&bank[row], [first, wrapped], sums);
            }
        }
        transform.inverse::<V>(&mut work[..transform.rows() * columns]);
    }
}

/// Adds the last block's overlap to the first half of each convolution, and keeps the second half.
pub struct OverlapAdd<'a> {
    pub convolver: &'a mut Convolver,
    pub output: &'a mut [f32],
}

impl Kernel for OverlapAdd<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        const COUNT: [f32; LANES] = [1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15., 16.];
        let columns = self.convolver.sums();
        let Convolver { shape, work, overlaps, fade, .. } = self.convolver;
        let Shape { outputs, block_frames, .. } = *shape;
        let rows = block_frames / LANES;
        let output = self.output.as_chunks_mut::<LANES>().0;
        for (row, overlaps) in overlaps.chunks_mut(2 * outputs).enumerate() {
            let sums = &work[row * columns..];
            for channel in 0..outputs {
                let mut sound = V::load(&sums[channel].re) + V::load(&overlaps[channel]);
                overlaps[channel] = *second_half(sums, columns, shape, channel);
                if let Some(fade) = fade {
                    let column = outputs + channel;
                    let old = V::load(&sums[column].re) + V::load(&overlaps[column]);
                    overlaps[column] = *second_half(sums, columns, shape, column);
                    let frames = V::load(&COUNT) + V::splat((fade.done_frames + row * LANES) as f32);
                    sound = (sound - old).mul_add(frames * V::splat(1.0 / fade.frames as f32), old);
                }
                sound.store(&mut output[channel * rows + row]);
            }
        }
    }
}

/// What the first row of `sums`, which has `columns`, spills into the next block.
#[inline(always)]
pub fn second_half<'a>(sums: &'a [ComplexLanes], columns: usize, shape: &Shape, column: usize) -> &'a Lanes {
    if shape.block_frames < Transform::MIN_POINTS { &sums[columns + column].re } else { &sums[column].im }
}

/// Writes each block of real `samples`, scaled and followed by zeros, down one of the `columns` of `cells`.
#[inline(always)]
fn fill<V: Vector>(
    cells: &mut [ComplexLanes],
    columns: usize,
    samples: &[f32],
    block_frames: usize,
    scale: V,
) {
    for (column, block) in samples.chunks(block_frames).enumerate() {
        let ((whole, mut rest), mut at) = (block.as_chunks::<LANES>(), column);
        for lanes in whole {
            cells[at] = ComplexLanes { re: (V::load(lanes) * scale).lanes(), im: Lanes::ZERO };
            at += columns;
        }
        while at < cells.len() {
            let mut cell = ComplexLanes::ZERO;
            cell.re[..rest.len()].copy_from_slice(rest);
            (cells[at], rest) = (cell.load::<V>().scale(scale).lanes(), &[]);
            at += columns;
        }
    }
}

/// A matrix, `[sum][term]`, times a vector that is given in two pieces.
#[inline(always)]
fn multiply<V: Vector>(matrix: &[ComplexLanes], vector: [&[ComplexLanes]; 2], sums: &mut [ComplexLanes]) {
    let terms = vector[0].len() + vector[1].len();
    let (pairs, odd) = sums.as_chunks_mut::<2>();
    for (index, pair) in pairs.iter_mut().enumerate() {
        let (first, second) = matrix[2 * index * terms..].split_at(terms);
        dot::<V, 2>([first, second], vector, pair);
    }
    if let [last] = odd {
        dot::<V, 1>([&matrix[matrix.len() - terms..]], vector, std::array::from_mut(last));
    }
}

/// `ROWS` dot products that share each load of the vector.
#[inline(always)]
fn dot<V: Vector, const ROWS: usize>(
    mut rows: [&[ComplexLanes]; ROWS],
    vector: [&[ComplexLanes]; 2],
    sums: &mut [ComplexLanes; ROWS],
) {
    // Where registers allow, the vector's real and imaginary parts feed separate sums, which halves the
    // chain of multiply-adds that wait for each other.
    let mut by_re = [ComplexVector::<V>::zero(); ROWS];
    let mut by_im = by_re;
    for piece in vector {
        let mut factors = rows;
        for row in 0..ROWS {
            (factors[row], rows[row]) = rows[row].split_at(piece.len());
        }
        for (term, cell) in piece.iter().enumerate() {
            let value = cell.load::<V>();
            for row in 0..ROWS {
                let factor = factors[row][term].load::<V>();
                if V::REGISTERS == 1 {
                    by_re[row] = factor.scale_add(value.re, by_re[row]);
                    by_im[row] = factor.scale_add(value.im, by_im[row]);
                } else {
                    by_re[row] = factor.mul_add(value, by_re[row]);
                }
            }
        }
    }
    for row in 0..ROWS {
        sums[row] = (by_re[row] + ComplexVector { re: -by_im[row].im, im: by_im[row].re }).lanes();
    }
}
