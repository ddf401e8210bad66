//! The convolver's loops.

use std::ops::Range;

use super::transform::{Batch, Transform};
use super::{Convolver, Shape};
use crate::math::simd::{ComplexLanes, ComplexVector, Kernel, LANES, Lanes, Vector};

/// Filters are transformed in groups of about this many cells, 16 KiB, which stay in the first-level cache.
const STAGING_CELLS: usize = 128;

/// Transforms filters into the staged bank.
pub struct Stage<'a> {
    pub convolver: &'a mut Convolver,
    pub filters: Range<usize>,
    pub taps: &'a [f32],
}

impl Kernel for Stage<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Convolver { shape, transform, staged, .. } = self.convolver;
        let scale = V::splat(1.0 / (transform.rows() * LANES) as f32);
        let group = (STAGING_CELLS / (transform.rows() * shape.partitions)).max(1);
        let mut column = self.filters.start * shape.partitions;
        for filters in self.taps.chunks(group * shape.taps) {
            let first_column = column;
            for filter in filters.chunks(shape.taps) {
                for partition in filter.chunks(shape.block_frames) {
                    fill_column(staged, column, transform, partition, scale);
                    column += 1;
                }
            }
            transform.forward::<V>(staged, first_column..column);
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
        let Convolver { shape, transform, arrivals, history, newest, .. } = self.convolver;
        for (column, block) in self.input.chunks(shape.block_frames).enumerate() {
            fill_column(arrivals, column, transform, block, V::splat(1.0));
        }
        transform.forward::<V>(arrivals, 0..shape.inputs);

        let terms = shape.terms();
        *newest = newest.checked_sub(1).unwrap_or(terms - 1);
        for row in 0..transform.rows() {
            let (ring, mut at) = (history.row_mut(row), *newest);
            for cell in arrivals.row(row) {
                ring[at] = cell.load::<V>().lanes();
                at += shape.partitions;
                at -= if at >= terms { terms } else { 0 };
            }
        }
    }
}

/// Convolves the history with the playing bank, and in a fade with the leaving one, into `sums`.
pub struct Convolve<'a>(pub &'a mut Convolver);

impl Kernel for Convolve<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let banks = if self.0.is_fading() { 2 } else { 1 };
        let Convolver { shape, transform, history, newest, playing, leaving, sums, backwards, .. } = self.0;
        // Starting where the last block ended finds those filters still in the cache.
        *backwards = !*backwards;
        for step in 0..transform.rows() {
            let row = if *backwards { transform.rows() - 1 - step } else { step };
            let (wrapped, first) = history.row(row).split_at(*newest);
            for (bank, sums) in
                [&*playing, &*leaving][..banks].iter().zip(sums.row_mut(row).chunks_mut(shape.outputs))
            {
                multiply::<V>(bank.row(row), [first, wrapped], sums);
            }
        }
        transform.inverse::<V>(sums, 0..banks * shape.outputs);
    }
}

/// Adds the last block's overlap to the first half of `sums`, and keeps the second half for the next.
pub struct OverlapAdd<'a> {
    pub convolver: &'a mut Convolver,
    pub output: &'a mut [f32],
}

impl Kernel for OverlapAdd<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        const COUNT: [f32; LANES] = [1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15., 16.];
        let Convolver { shape, sums, overlaps, fade, .. } = self.convolver;
        let Shape { outputs, block_frames, .. } = *shape;
        let rows = block_frames / LANES;
        let output = self.output.as_chunks_mut::<LANES>().0;
        for (row, overlaps) in overlaps.chunks_mut(2 * outputs).enumerate() {
            for channel in 0..outputs {
                let mut sound = V::load(&sums.row(row)[channel].re) + V::load(&overlaps[channel]);
                overlaps[channel] = *second_half(sums, shape, row, channel);
                if let Some(fade) = fade {
                    let column = outputs + channel;
                    let old = V::load(&sums.row(row)[column].re) + V::load(&overlaps[column]);
                    overlaps[column] = *second_half(sums, shape, row, column);
                    let frames = V::load(&COUNT) + V::splat((fade.done_frames + row * LANES) as f32);
                    sound = (sound - old).mul_add(frames * V::splat(1.0 / fade.frames as f32), old);
                }
                sound.store(&mut output[channel * rows + row]);
            }
        }
    }
}

/// The part of a convolution that spills into the next block.
#[inline(always)]
pub fn second_half<'a>(sums: &'a Batch, shape: &Shape, row: usize, column: usize) -> &'a Lanes {
    if shape.block_frames < Transform::MIN_POINTS {
        &sums.row(1)[column].re
    } else {
        &sums.row(row)[column].im
    }
}

/// Writes real samples, scaled and followed by zeros, down a column.
#[inline(always)]
fn fill_column<V: Vector>(
    batch: &mut Batch,
    column: usize,
    transform: &Transform,
    samples: &[f32],
    scale: V,
) {
    let (whole, rest) = samples.as_chunks::<LANES>();
    for (row, lanes) in whole.iter().enumerate() {
        batch.row_mut(row)[column] = ComplexLanes { re: (V::load(lanes) * scale).lanes(), im: Lanes::ZERO };
    }
    for row in whole.len()..transform.rows() {
        let mut cell = ComplexLanes::ZERO;
        if row == whole.len() {
            cell.re[..rest.len()].copy_from_slice(rest);
        }
        batch.row_mut(row)[column] = cell.load::<V>().scale(scale).lanes();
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
