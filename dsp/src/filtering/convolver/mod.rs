//! A matrix of FIR filters, by uniformly partitioned overlap-add.

mod kernels;
#[cfg(test)]
mod tests;
mod transform;

use std::mem::swap;
use std::ops::Range;

use crate::math::Rows;
use crate::math::simd::{ComplexLanes, LANES, Lanes, Level};
use transform::Transform;

/// Filters every input into every output, one block at a time, with no delay of its own.
///
/// It holds three banks of filters: one playing, one fading out, and one being staged. Only [`Self::new`]
/// allocates.
pub struct Convolver {
    shape: Shape,
    level: Level,
    transform: Transform,
    /// Room for whatever is being transformed: the inputs, a filter's partitions, or the outputs.
    work: Vec<ComplexLanes>,
    /// Each row is a ring that reads `[input][age in blocks]` from `newest`. Moving `newest` back by one
    /// ages every spectrum at once, and frees exactly the cells of age 0.
    history: Rows<ComplexLanes>,
    newest: usize,
    /// The banks' columns are `[output][input][partition]`, so an output is one dot product with the history.
    playing: Rows<ComplexLanes>,
    leaving: Rows<ComplexLanes>,
    staged: Rows<ComplexLanes>,
    /// Which filters of `staged` have been written since the last fade began.
    is_staged: Vec<bool>,
    /// What the last block spilled into this one, `[row][playing or leaving][output]`.
    overlaps: Vec<Lanes>,
    fade: Option<Fade>,
    /// The order in which the last block went through the rows. It has no effect on the result.
    backwards: bool,
}

#[derive(Clone, Copy)]
struct Shape {
    inputs: usize,
    outputs: usize,
    taps: usize,
    block_frames: usize,
    partitions: usize,
}

impl Shape {
    /// The products that make one bin of one output.
    fn terms(&self) -> usize {
        self.inputs * self.partitions
    }
}

#[derive(Clone, Copy)]
struct Fade {
    done_frames: usize,
    frames: usize,
}

impl Convolver {
    /// A convolver whose filters are all silent.
    ///
    /// # Panics
    /// If a count is zero, or `block_frames` is not a power of two of at least 16.
    pub fn new(inputs: usize, outputs: usize, taps: usize, block_frames: usize) -> Self {
        assert!(inputs > 0 && outputs > 0 && taps > 0, "an empty convolver: {inputs} × {outputs} × {taps}");
        assert!(block_frames.is_power_of_two() && block_frames >= LANES, "a block of {block_frames} frames");
        let shape = Shape { inputs, outputs, taps, block_frames, partitions: taps.div_ceil(block_frames) };
        let transform = Transform::new(block_frames.max(Transform::MIN_POINTS));
        let spectra = |columns| Rows::new(transform.rows(), columns);
        Self {
            shape,
            level: Level::best(),
            work: vec![ComplexLanes::ZERO; transform.rows() * inputs.max(2 * outputs).max(shape.partitions)],
            history: spectra(shape.terms()),
            newest: 0,
            playing: spectra(outputs * shape.terms()),
            leaving: spectra(outputs * shape.terms()),
            staged: spectra(outputs * shape.terms()),
            is_staged: vec![false; outputs * inputs],
            overlaps: vec![Lanes::ZERO; 2 * outputs * block_frames / LANES],
            fade: None,
            backwards: false,
            transform,
        }
    }

    /// The same, on another instruction set than the best.
    pub fn at_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    /// Convolves one block. Both slices are `[channel][frame]`, of exactly the block's size.
    pub fn process(&mut self, input: &[f32], output: &mut [f32]) {
        let Shape { inputs, outputs, block_frames, .. } = self.shape;
        debug_assert_eq!((input.len(), output.len()), (inputs * block_frames, outputs * block_frames));
        self.level.run(kernels::Listen { convolver: self, input });
        self.level.run(kernels::Convolve(self));
        self.level.run(kernels::OverlapAdd { convolver: self, output });
        self.fade = self
            .fade
            .map(|fade| Fade { done_frames: fade.done_frames + block_frames, ..fade })
            .filter(|fade| fade.done_frames < fade.frames);
    }

    /// Prepares some filters for the next [`Self::fade_in`]. A filter's index is `output * inputs + input`,
    /// and `taps` is `[filter][tap]` for the given range.
    pub fn prepare(&mut self, filters: Range<usize>, taps: &[f32]) {
        debug_assert_eq!(taps.len(), filters.len() * self.shape.taps);
        self.is_staged[filters.clone()].fill(true);
        self.level.run(kernels::Stage { convolver: self, first: filters.start, taps });
    }

    /// Crossfades linearly to the staged filters over the next `blocks`, or at once if that is 0. Both sides
    /// of the fade are convolutions of the whole input so far. Filters that were not staged stay as they
    /// are, and a fade that is still running stops at the mix it has reached.
    pub fn fade_in(&mut self, blocks: usize) {
        self.complete_staged();
        if let Some(fade) = self.fade.take() {
            self.freeze(fade);
        }
        swap(&mut self.leaving, &mut self.playing);
        swap(&mut self.playing, &mut self.staged);

        // The new filters need the overlap that they would have left, had they played the last block.
        self.level.run(kernels::Convolve(self));
        let outputs = self.shape.outputs;
        for (row, overlaps) in self.overlaps.chunks_mut(2 * outputs).enumerate() {
            let (playing, leaving) = overlaps.split_at_mut(outputs);
            leaving.copy_from_slice(playing);
            for (column, overlap) in playing.iter_mut().enumerate() {
                *overlap = *kernels::second_half(&self.work[row * outputs..], outputs, &self.shape, column);
            }
        }
        self.fade = (blocks > 0).then_some(Fade { done_frames: 0, frames: blocks * self.shape.block_frames });
    }

    /// Whether the next block is part of a fade.
    pub fn is_fading(&self) -> bool {
        self.fade.is_some()
    }

    /// How much of the fade is still to come.
    pub fn fade_frames_left(&self) -> usize {
        self.fade.map_or(0, |fade| fade.frames - fade.done_frames)
    }

    /// Forgets the input so far, and skips to the end of any fade. The filters stay.
    pub fn reset(&mut self) {
        self.history.clear();
        self.overlaps.fill(Lanes::ZERO);
        (self.newest, self.fade) = (0, None);
    }

    /// How many convolutions a block takes.
    fn sums(&self) -> usize {
        self.shape.outputs * if self.is_fading() { 2 } else { 1 }
    }

    /// Fills the gaps in the staged bank from the playing one.
    fn complete_staged(&mut self) {
        for filter in (0..self.is_staged.len()).filter(|&filter| !self.is_staged[filter]) {
            let columns = filter * self.shape.partitions..(filter + 1) * self.shape.partitions;
            for row in 0..self.transform.rows() {
                self.staged[row][columns.clone()].copy_from_slice(&self.playing[row][columns.clone()]);
            }
        }
        self.is_staged.fill(false);
    }

    /// Makes the mix that `fade` has reached the playing bank.
    fn freeze(&mut self, fade: Fade) {
        let weight = fade.done_frames as f32 / fade.frames as f32;
        let mix = |new: &mut Lanes, old: &Lanes| {
            new.iter_mut().zip(old.iter()).for_each(|(new, old)| *new = old + weight * (*new - old));
        };
        for row in 0..self.transform.rows() {
            for (new, old) in self.playing[row].iter_mut().zip(&self.leaving[row]) {
                mix(&mut new.re, &old.re);
                mix(&mut new.im, &old.im);
            }
        }
        for overlaps in self.overlaps.chunks_mut(2 * self.shape.outputs) {
            let (playing, leaving) = overlaps.split_at_mut(self.shape.outputs);
            playing.iter_mut().zip(leaving).for_each(|(new, old)| mix(new, old));
        }
    }
}
