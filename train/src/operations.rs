//! The layers that dominate a step, as candle operations with gradients of their own.
//!
//! Spelled in candle's primitives they spend most of their time making and adding temporaries, and burn's are no faster.
//! Every tensor here is a contiguous \[frame]\[row and column]. The tests hold them to the plain spelling.

use std::ops::{Deref, Range};
use std::sync::{OnceLock, RwLockReadGuard};

use candle_core::{CpuStorage, CustomOp1, CustomOp2, Device, Layout, Result, Shape, Storage, Tensor};
use earframe_dsp::math::simd::{Kernel, LANES, Level, Vector};
use earframe_dsp::stages::neural::kernels::{self, Product, Recurrence};

/// A contiguous tensor's numbers, without a copy.
pub struct Values<'a>(RwLockReadGuard<'a, Storage>, Range<usize>);

impl<'a> Values<'a> {
    pub fn of(tensor: &'a Tensor) -> Self {
        let (storage, layout) = tensor.storage_and_layout();
        Self(storage, span(layout))
    }
}

impl Deref for Values<'_> {
    type Target = [f32];

    fn deref(&self) -> &[f32] {
        let Storage::Cpu(CpuStorage::F32(values)) = &*self.0 else {
            unreachable!("all tensors are f32, in memory")
        };
        &values[self.1.clone()]
    }
}

fn span(layout: &Layout) -> Range<usize> {
    let (start, end) = layout.contiguous_offsets().expect("all tensors are contiguous");
    start..end
}

fn slice<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    Ok(&storage.as_slice()?[span(layout)])
}

fn by_frame(values: Vec<f32>, input: &Layout) -> Result<(CpuStorage, Shape)> {
    let shape = (input.dims()[0], values.len() / input.dims()[0]).into();
    Ok((CpuStorage::F32(values), shape))
}

fn shaped_like(values: Vec<f32>, other: &Tensor) -> Result<Option<Tensor>> {
    Tensor::from_vec(values, other.shape(), &Device::Cpu).map(Some)
}

pub fn transposed(matrix: &[f32], columns: usize) -> Vec<f32> {
    let mut result = Vec::with_capacity(matrix.len());
    (0..columns).for_each(|column| result.extend(matrix.chunks_exact(columns).map(|row| row[column])));
    result
}

/// [`kernels::dense`], of an input and its weights.
pub struct Dense {
    pub shape: [usize; 3],
    pub rectify: bool,
}

impl CustomOp2 for Dense {
    fn name(&self) -> &'static str {
        "dense"
    }

    fn cpu_fwd(
        &self,
        input: &CpuStorage,
        frames: &Layout,
        weights: &CpuStorage,
        all: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let input = slice(input, frames)?;
        let mut output = vec![0.0; input.len() / (self.shape[1] - 1) * self.shape[2]];
        kernels::dense(self.shape, slice(weights, all)?, input, self.rectify, &mut output);
        by_frame(output, frames)
    }

    fn bwd(
        &self,
        input: &Tensor,
        weights: &Tensor,
        output: &Tensor,
        slopes: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let [groups, width, columns] = [self.shape[0], self.shape[1] - 1, self.shape[2]];
        let (inputs, matrices, slopes) = (Values::of(input), Values::of(weights), Values::of(slopes));
        let gate = |(&slope, &output): (&f32, &f32)| if output > 0.0 { slope } else { 0.0 };
        let gated: Option<Vec<_>> =
            self.rectify.then(|| slopes.iter().zip(&*Values::of(output)).map(gate).collect());
        let (slopes, rows) = (gated.as_deref().unwrap_or(&slopes), inputs.len() / (groups * width));

        let mut by_input = input.track_op().then(|| vec![0.0; inputs.len()]);
        let mut by_weight = vec![0.0; matrices.len()];
        let size = (width + 1) * columns;
        for (group, (matrix, by_weight)) in matrices.chunks(size).zip(by_weight.chunks_mut(size)).enumerate()
        {
            let right = (&slopes[group * columns..], groups * columns);
            let (by_factor, by_bias) = by_weight.split_at_mut(width * columns);
            let left = (&inputs[group * width..], [1, groups * width]);
            Product { shape: [width, rows, columns], left, right, sums: (by_factor, columns) }.add();
            Product { shape: [1, rows, columns], left: (&[1.0], [0, 0]), right, sums: (by_bias, columns) }
                .add();
            if let Some(by_input) = &mut by_input {
                Product {
                    shape: [rows, columns, width],
                    left: (right.0, [right.1, 1]),
                    right: (&transposed(&matrix[..width * columns], columns), width),
                    sums: (&mut by_input[group * width..], groups * width),
                }
                .add();
            }
        }
        Ok((
            by_input.map_or(Ok(None), |values| shaped_like(values, input))?,
            shaped_like(by_weight, weights)?,
        ))
    }
}

/// A [`Recurrence`] over all frames from a state of zero, of its inputs and its weights.
pub struct Gru {
    width: usize,
    /// Every step's gates, kept for the way back.
    gates: OnceLock<Vec<f32>>,
}

impl Gru {
    pub fn new(width: usize) -> Self {
        Self { width, gates: OnceLock::new() }
    }
}

impl CustomOp2 for Gru {
    fn name(&self) -> &'static str {
        "gru"
    }

    fn cpu_fwd(
        &self,
        input: &CpuStorage,
        frames: &Layout,
        weights: &CpuStorage,
        all: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let (input, weights, size) = (slice(input, frames)?, slice(weights, all)?, frames.dims()[1] / 3);
        let (mut state, mut states) = (vec![0.0; size], Vec::with_capacity(input.len() / 3));
        let mut gates = vec![0.0; input.len() / 3 * 4];
        for (inputs, gates) in input.chunks(3 * size).zip(gates.chunks_mut(4 * size)) {
            Recurrence { width: self.width, weights, inputs, state: &mut state, gates }.step();
            states.extend_from_slice(&state);
        }
        self.gates.get_or_init(|| gates);
        by_frame(states, frames)
    }

    fn bwd(
        &self,
        input: &Tensor,
        weights: &Tensor,
        output: &Tensor,
        slopes: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let (width, (frames, size)) = (self.width, output.dims2()?);
        let (states, slopes, back) =
            (Values::of(output), Values::of(slopes), transposed(&Values::of(weights), 3 * width));
        let gates = self.gates.get().expect("the forward pass came first");
        let (mut by_input, mut by_weight) = (vec![0.0; input.elem_count()], vec![0.0; weights.elem_count()]);
        let (mut by_state, mut by_product, start) = (vec![0.0; size], vec![0.0; 3 * size], vec![0.0; size]);
        for frame in (0..frames).rev() {
            let before = frame.checked_sub(1).map_or(&start[..], |last| &states[last * size..][..size]);
            Level::best().run(StepBack {
                vectors: width / LANES,
                before: before.as_chunks().0,
                gates: gates[frame * 4 * size..].as_chunks().0,
                slopes: slopes[frame * size..].as_chunks().0,
                by_state: by_state.as_chunks_mut().0,
                by_input: by_input[frame * 3 * size..].as_chunks_mut().0,
                by_product: by_product.as_chunks_mut().0,
            });
            let (rows, wide) = (size / width, 3 * width);
            let (left, sums) = ((&by_product[..], [wide, 1]), (&mut by_state[..], width));
            Product { shape: [rows, wide, width], left, right: (&back, width), sums }.add();
            let (left, sums) = ((before, [1, width]), (&mut by_weight[..], wide));
            Product { shape: [width, rows, wide], left, right: (&by_product, wide), sums }.add();
        }
        Ok((shaped_like(by_input, input)?, shaped_like(by_weight, weights)?))
    }
}

/// The chain rule through one step's gates. `by_product` is the slope by `h U`.
struct StepBack<'a> {
    vectors: usize,
    before: &'a [[f32; LANES]],
    gates: &'a [[f32; LANES]],
    slopes: &'a [[f32; LANES]],
    by_state: &'a mut [[f32; LANES]],
    by_input: &'a mut [[f32; LANES]],
    by_product: &'a mut [[f32; LANES]],
}

impl Kernel for StepBack<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (vectors, one) = (self.vectors, V::splat(1.0));
        for (index, by_state) in self.by_state.iter_mut().enumerate() {
            let (row, unit) = (index / vectors, index % vectors);
            let gates = &self.gates[4 * row * vectors + unit..];
            let (reset, keep) = (V::load(&gates[0]), V::load(&gates[vectors]));
            let (product, new) = (V::load(&gates[2 * vectors]), V::load(&gates[3 * vectors]));
            let slope = V::load(by_state) + V::load(&self.slopes[index]);
            let by_new = slope * (one - keep) * (one - new * new);
            let by_keep = slope * (V::load(&self.before[index]) - new) * keep * (one - keep);
            let by_reset = by_new * product * reset * (one - reset);
            let gates = [(by_reset, by_reset), (by_keep, by_keep), (by_new, by_new * reset)];
            for (gate, (by_input, by_product)) in gates.into_iter().enumerate() {
                by_input.store(&mut self.by_input[(3 * row + gate) * vectors + unit]);
                by_product.store(&mut self.by_product[(3 * row + gate) * vectors + unit]);
            }
            (slope * keep).store(by_state);
        }
    }
}

/// Copies of rows of `columns` numbers from this frame and earlier ones.
pub struct Gather {
    pub sources: Vec<Option<(usize, usize)>>,
    pub columns: usize,
}

impl Gather {
    /// Where each copy starts in the output, and in an input of this shape.
    fn copies(&self, frames: usize, size: usize) -> impl Iterator<Item = (usize, usize)> {
        (0..frames).flat_map(move |frame| {
            self.sources.iter().enumerate().filter_map(move |(slot, source)| {
                let (lag, row) = (*source)?;
                Some((
                    (frame * self.sources.len() + slot) * self.columns,
                    frame.checked_sub(lag)? * size + row * self.columns,
                ))
            })
        })
    }
}

impl CustomOp1 for Gather {
    fn name(&self) -> &'static str {
        "gather"
    }

    fn cpu_fwd(&self, input: &CpuStorage, layout: &Layout) -> Result<(CpuStorage, Shape)> {
        let (input, (frames, size), columns) = (slice(input, layout)?, layout.shape().dims2()?, self.columns);
        let mut output = vec![0.0; frames * self.sources.len() * columns];
        self.copies(frames, size)
            .for_each(|(to, from)| output[to..][..columns].copy_from_slice(&input[from..][..columns]));
        by_frame(output, layout)
    }

    fn bwd(&self, input: &Tensor, _: &Tensor, slopes: &Tensor) -> Result<Option<Tensor>> {
        let ((frames, size), slopes) = (input.dims2()?, Values::of(slopes));
        let mut by_input = vec![0.0; frames * size];
        self.copies(frames, size).for_each(|(to, from)| {
            by_input[from..][..self.columns]
                .iter_mut()
                .zip(&slopes[to..])
                .for_each(|(sum, slope)| *sum += slope);
        });
        shaped_like(by_input, input)
    }
}

/// A loss that was worked out elsewhere, with its gradient: where backpropagation starts.
pub struct Known {
    pub value: f32,
    pub gradient: Tensor,
}

impl CustomOp1 for Known {
    fn name(&self) -> &'static str {
        "known"
    }

    fn cpu_fwd(&self, _: &CpuStorage, _: &Layout) -> Result<(CpuStorage, Shape)> {
        Ok((CpuStorage::F32(vec![self.value]), ().into()))
    }

    fn bwd(&self, _: &Tensor, _: &Tensor, _: &Tensor) -> Result<Option<Tensor>> {
        Ok(Some(self.gradient.clone()))
    }
}
