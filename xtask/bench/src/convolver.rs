//! The convolver beside its peers, beside the core's limits, and at each SIMD level.

use std::fmt;
use std::hint::black_box;
use std::path::Path;

use anyhow::Result;
use earframe_dsp::filtering::Convolver;
use earframe_dsp::math::Random;
use earframe_dsp::math::simd::{Kernel, LANES, Lanes, Level, Vector};
use earframe_lab::studies::table;

use crate::clock;
use crate::peers::{self, Zita};

pub const TAPS: usize = 512;

#[derive(Clone, Copy)]
pub struct Shape {
    pub inputs: usize,
    pub outputs: usize,
    pub block_frames: usize,
}

const SHAPES: [Shape; 5] = [
    Shape { inputs: 5, outputs: 2, block_frames: 64 },
    Shape { inputs: 5, outputs: 2, block_frames: 256 },
    Shape { inputs: 7, outputs: 4, block_frames: 128 },
    Shape { inputs: 32, outputs: 2, block_frames: 128 },
    Shape { inputs: 32, outputs: 25, block_frames: 128 },
];

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} → {} at {}", self.inputs, self.outputs, self.block_frames)
    }
}

impl Shape {
    /// With `is_fading`, every filter is staged and faded in anew every four blocks.
    fn block_s(self, level: Level, is_fading: bool) -> f64 {
        let Self { inputs, outputs, block_frames } = self;
        let mut random = Random::new(1);
        let (taps, input) =
            (random.noise(inputs * outputs * TAPS, 0.1), random.noise(inputs * block_frames, 0.1));
        let mut output = vec![0.0; outputs * block_frames];
        let mut convolver = Convolver::new(inputs, outputs, TAPS, block_frames).at_level(level);
        convolver.prepare(0..inputs * outputs, &taps);
        convolver.fade_in(0);
        clock::call_s(|| {
            if is_fading && !convolver.is_fading() {
                convolver.prepare(0..inputs * outputs, &taps);
                convolver.fade_in(4);
            }
            convolver.process(&input, black_box(&mut output));
        })
    }

    /// The complex numbers in the filters' spectra, in whole vectors. Each takes four multiply-adds a block.
    fn cells(self) -> usize {
        self.inputs * self.outputs * TAPS / LANES
    }
}

pub fn beside_peers(folder: &Path) -> Result<String> {
    let zita = Zita::build(folder)?;
    let mut rows = Vec::new();
    for shape in SHAPES {
        let ours_s = shape.block_s(Level::best(), false);
        let theirs =
            [zita.block_s(shape)?, peers::fft_convolver_block_s(shape)?, peers::afir_block_s(shape, folder)?];
        let theirs = theirs.map(|block_s| format!("{:.2} µs, {:.1}×", 1e6 * block_s, block_s / ours_s));
        rows.push(format!("{shape} | {:.2} µs | {}", 1e6 * ours_s, theirs.join(" | ")));
    }
    Ok(table("Shape | Earframe | zita-convolver | fft-convolver | ffmpeg afir", rows))
}

pub fn beside_limits() -> String {
    let level = Level::best();
    let multiply_add_s =
        clock::call_s(|| _ = black_box(level.run(MultiplyAdds))) / MultiplyAdds::COUNT as f64;
    let row = |shape: Shape| {
        let spectra = vec![Lanes([1.0; LANES]); 2 * shape.cells()];
        let mut backwards = false;
        let reading_s = clock::call_s(|| {
            backwards = !backwards;
            black_box(level.run(Reading { lanes: black_box(&spectra), backwards }));
        });
        let (arithmetic_s, kib) =
            (4.0 * shape.cells() as f64 * multiply_add_s, size_of_val(&spectra[..]) / 1024);
        let ratio = shape.block_s(level, false) / arithmetic_s.max(reading_s);
        format!(
            "{shape} | {kib} KiB | {:.2} µs | {:.2} µs | {ratio:.1}×",
            1e6 * arithmetic_s,
            1e6 * reading_s
        )
    };
    table(
        "Shape | Spectra | Multiply-adds alone | Reading alone | Earframe over the greater",
        SHAPES.map(row),
    )
}

/// As multiples of the best level's time with still filters, which [`beside_peers`] gives.
pub fn by_level() -> String {
    let fading = format!("{}, always fading", Level::best().name());
    let others = || Level::available().skip(1);
    let mut names = vec!["Shape", &fading];
    names.splice(1..1, others().map(|level| level.name()));
    let row = |shape: Shape| {
        let best_s = shape.block_s(Level::best(), false);
        let cases = others().map(|level| (level, false)).chain([(Level::best(), true)]);
        let cells: Vec<_> =
            cases.map(|(level, fades)| format!("{:.1}×", shape.block_s(level, fades) / best_s)).collect();
        format!("{shape} | {}", cells.join(" | "))
    };
    table(&names.join(" | "), SHAPES.map(row))
}

/// Multiply-adds on registers, in enough independent chains to keep the core full.
struct MultiplyAdds;

impl MultiplyAdds {
    const COUNT: usize = 12 * 1024;
}

impl Kernel for MultiplyAdds {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let (chains, factor) = (12_usize.div_ceil(V::REGISTERS), V::splat(black_box(0.5)));
        let mut sums = [factor; 12];
        for sum in &mut sums {
            *sum = V::splat(black_box(1.0));
        }
        for _ in 0..Self::COUNT / chains {
            for sum in &mut sums[..chains] {
                *sum = sum.mul_add(factor, factor);
            }
        }
        let mut total = V::zero();
        for sum in sums {
            total = total + sum;
        }
        total.sum()
    }
}

/// Reads memory once, a quarter at a time, starting like the convolver where the last call ended.
struct Reading<'a> {
    lanes: &'a [Lanes],
    backwards: bool,
}

impl Kernel for Reading<'_> {
    type Output = f32;

    #[inline(always)]
    fn run<V: Vector>(self) -> f32 {
        let (quarter, mut sums) = (self.lanes.len() / 4, [V::zero(); 8]);
        for step in 0..4 {
            let first = quarter * if self.backwards { 3 - step } else { step };
            for run in self.lanes[first..][..quarter].as_chunks::<8>().0 {
                for (sum, lanes) in sums.iter_mut().zip(run) {
                    *sum = *sum + V::load(lanes);
                }
            }
        }
        let mut total = V::zero();
        for sum in sums {
            total = total + sum;
        }
        total.sum()
    }
}
