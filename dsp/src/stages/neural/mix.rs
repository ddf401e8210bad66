//! From a network's output to Ambisonics: each channel is a weighted sum of the frame's *terms*.
//!
//! Each tile's terms are a signal for each microphone, then four channels of each [`Guide`]. The network
//! sets only the weights, and never sees the level, so the output follows the input's level exactly.

use super::bands::{Bands, TILES};
use super::shape::{Architecture, Shape};
use crate::math::simd::{ComplexLanes, ComplexVector, Kernel, LANES, Lanes, Level, Vector};

/// The channels of first-order Ambisonics.
pub const CHANNELS: usize = 4;

/// Four-channel signals that are already close to something the output needs.
#[derive(Debug, Clone, Copy)]
pub(super) enum Guide {
    /// The linear encoder's output: the only one that the paper's networks have.
    Linear,
    /// That output's phase, at the microphones' mean level.
    Levelled,
    /// The true Ambisonics of the plane waves that were found.
    Direct,
    /// What the linear encoder makes of those waves.
    Leaked,
    /// As `Direct`, in the bins that one wave explains well by itself.
    SureDirect,
    /// `Leaked`, likewise.
    SureLeaked,
}

impl Guide {
    const COUNT: usize = Self::SureLeaked as usize + 1;

    /// Its place among the terms of a tile.
    #[inline(always)]
    pub fn term(self, microphones: usize, channel: usize) -> usize {
        microphones + self as usize * CHANNELS + channel
    }
}

/// What one column of a network's output weights.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    /// The channel that it adds to.
    pub channel: usize,
    term: usize,
    /// Whether it is the imaginary part of a complex weight.
    quadrature: bool,
}

impl Column {
    /// What it multiplies, among the terms of a tile.
    #[inline(always)]
    pub fn signal<V: Vector>(self, terms: &[ComplexLanes]) -> ComplexVector<V> {
        let term = terms[self.term].load::<V>();
        if self.quadrature { ComplexVector { re: -term.im, im: term.re } } else { term }
    }
}

/// How one [`Shape`] of network makes its estimate.
#[derive(Debug, Clone, PartialEq)]
pub struct Mix {
    shape: Shape,
    columns: Vec<Column>,
}

impl Mix {
    /// The mix that `shape` calls for.
    pub fn new(shape: Shape) -> Self {
        let mut columns = Vec::new();
        for channel in 0..CHANNELS {
            let column = |quadrature: bool| move |term: usize| Column { channel, term, quadrature };
            columns.extend((0..shape.microphones).map(column(false)));
            if shape.architecture != Architecture::AmbiNet {
                columns.extend((0..shape.microphones).map(column(true)));
            }
            if shape.is_guided() {
                let first = Guide::Linear.term(shape.microphones, channel);
                columns.extend((first..).step_by(CHANNELS).take(Guide::COUNT).map(column(false)));
            }
        }
        Self { shape, columns }
    }

    /// The bands, each of which has one row of weights.
    pub fn bands(&self) -> Bands {
        self.shape.bands()
    }

    /// The weights in each row.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The terms in each tile.
    pub fn tile_terms(&self) -> usize {
        self.shape.microphones + CHANNELS * if self.shape.is_guided() { Guide::COUNT } else { 1 }
    }

    /// Overwrites `estimate`, \[tile]\[channel], from `weights`, \[band]\[column], and `terms`, \[tile]\[term].
    pub fn apply(&self, weights: &[f32], terms: &[ComplexLanes], estimate: &mut [ComplexLanes]) {
        let linear = Guide::Linear.term(self.shape.microphones, 0);
        for (terms, channels) in terms.chunks(terms.len() / TILES).zip(estimate.chunks_mut(CHANNELS)) {
            let start = if self.shape.residual { &terms[linear..] } else { &[ComplexLanes::ZERO; CHANNELS] };
            channels.copy_from_slice(&start[..CHANNELS]);
        }
        Level::best().run(Mixing { mix: self, weights, terms, estimate });
    }
}

struct Mixing<'a> {
    mix: &'a Mix,
    weights: &'a [f32],
    terms: &'a [ComplexLanes],
    estimate: &'a mut [ComplexLanes],
}

impl Kernel for Mixing<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let (width, tile_terms) = (self.mix.columns.len(), self.mix.tile_terms());
        for (tiles, rows) in self.mix.bands().groups().zip(self.weights.chunks(LANES * width)) {
            for (index, column) in self.mix.columns.iter().enumerate() {
                let mut weights = Lanes::ZERO;
                for (lane, weight) in weights.iter_mut().enumerate() {
                    *weight = rows[lane * width + index];
                }
                for tile in tiles.clone() {
                    let sum = &mut self.estimate[tile * CHANNELS + column.channel];
                    let signal = column.signal::<V>(&self.terms[tile * tile_terms..]);
                    *sum = signal.scale_add(V::load(&weights), sum.load()).lanes();
                }
            }
        }
    }
}
