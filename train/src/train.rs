//! `earframe-train train`: the recipe, and the loop.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, ensure};
use candle_core::{Device, Tensor, Var};
use earframe_dsp::acoustics::{Array, Spectra};
use earframe_dsp::math::Random;
use earframe_dsp::math::simd::FlushDenormals;
use earframe_dsp::stages::neural::bands::{RATE_HZ, bins_at};
use earframe_dsp::stages::neural::{
    Architecture, Description, Frontend, Graph, Mix, Model, Shape, linear_settings,
};
use earframe_io::output::{self, Existing};
use earframe_lab::signals::energy;
use rayon::prelude::*;

use crate::corpus::{Corpus, Folders};
use crate::domains::Domain;
use crate::examples::{CLIP_FRAMES, Clip, Example, Pool, Supplier};
use crate::loss::{Extras, Loss};
use crate::network;
use crate::operations::{Known, Values};
use crate::scenes::{Devices, Studio};
use crate::state::State;

/// The learning rate rises over this many steps, holds, and falls in a line to zero over the last half.
const WARM_UP_STEPS: f32 = 40.0;
/// A clip's gradient is cut to this many times the batch's median length, so that a gust cannot outvote the rest.
const LONGEST_SHARE: f64 = 1.5;

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// The model file to write, such as my-array.safetensors
    output: PathBuf,
    /// A preset, a geometry file or measured responses
    #[arg(long)]
    array: PathBuf,
    #[command(flatten)]
    folders: Folders,
    /// The steps between progress lines and checkpoints
    #[arg(long, default_value_t = 250, value_name = "STEPS", value_parser = crate::count)]
    checkpoint_every: usize,
    /// Go on from OUTPUT.checkpoint. The model is the one that an unbroken run gives
    #[arg(long)]
    resume: bool,
    /// Stop after this step, and leave a checkpoint
    #[arg(long, value_name = "STEP", value_parser = crate::count)]
    pause_at: Option<usize>,
    /// Replace the model, and any checkpoint that is not resumed
    #[arg(long)]
    force: bool,
    #[command(flatten, next_help_heading = "Recipe")]
    recipe: Recipe,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
#[value(rename_all = "lower")]
enum Family {
    /// One GRU shared by 48 bands. It learns the fastest
    Bandnet,
    /// The paper's attention-GRU network
    Ambinet,
    /// The paper's other network, made causal
    Unet,
}

/// With the array and the audio, everything that decides the model.
#[derive(Debug, clap::Args)]
struct Recipe {
    /// The network
    #[arg(long, value_enum, default_value_t = Family::Bandnet)]
    architecture: Family,
    /// Its size [default: 48 for bandnet, 64 for ambinet, 6 for unet; the paper's are 512 and 40]
    #[arg(long)]
    width: Option<usize>,
    /// Replace the linear encoder, where the network otherwise adds a residual to it
    #[arg(long)]
    alone: bool,
    /// How many steps to take. Until half-way, a resumed run may change it
    #[arg(long, default_value_t = 10_000, value_parser = crate::count)]
    steps: usize,
    /// The clips in each step
    #[arg(long, default_value_t = 8, value_parser = crate::count)]
    batch: usize,
    /// The scenes that clips are drawn from at a time, at about 25 MB each
    #[arg(long, default_value_t = 96, value_parser = crate::count)]
    pool: usize,
    /// The highest learning rate
    #[arg(long, default_value_t = 0.004, value_parser = crate::weight)]
    learning_rate: f32,
    #[command(flatten)]
    extras: Extras,
    /// Build on the linear encoder inside this model, as when repeating its recipe [default: today's]
    #[arg(long, value_name = "MODEL")]
    encoder: Option<PathBuf>,
    /// Names the first weights and the scenes
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

impl Recipe {
    fn shape(&self, array: &Array) -> Shape {
        let (architecture, width) = match self.architecture {
            Family::Bandnet => (Architecture::BandNet, 48),
            Family::Ambinet => (Architecture::AmbiNet, 64),
            Family::Unet => (Architecture::UNet, 6),
        };
        Shape {
            architecture,
            width: self.width.unwrap_or(width),
            microphones: array.microphone_count(),
            residual: !self.alone,
        }
    }

    fn encoder(&self, array: &Arc<Array>) -> Result<Spectra> {
        if let Some(path) = &self.encoder {
            let model = earframe_io::model::load(path)?.value;
            model.check(array)?;
            return Ok(model.encoder().clone());
        }
        let filters = crate::design(array, linear_settings(), None)?.filters(&linear_settings().controls());
        Ok(filters.response(&bins_at(RATE_HZ)))
    }

    /// All but the number of steps, which a resumed run may change.
    fn card(&self, array: &Array, graph: &Graph, corpus: &Corpus) -> String {
        let Self { batch, pool, learning_rate, seed, .. } = self;
        let Extras {
            magnitude_weight,
            distortion_weight,
            beam_weight,
            correlation_weight,
            spectrum_weight,
            coherence_weight,
        } = self.extras;
        let Shape { architecture, width, residual, .. } = self.shape(array);
        format!(
            "array: {} (fingerprint {})\n\
             network: {architecture:?} of width {width}, {}, {} parameters\n\
             audio: {}\n\
             training: batches of {batch} clips from a pool of {pool} scenes, learning rate {learning_rate}, seed {seed}\n\
             loss: the paper's + {magnitude_weight} × magnitude error + {distortion_weight} × error energy \
             + {beam_weight} × beam level error + {spectrum_weight} × spectrum error \
             − {correlation_weight} × correlation, in dB, + {coherence_weight} × incoherence\n",
            array.name(),
            &blake3::Hash::from(array.fingerprint()).to_hex()[..8],
            if residual { "residual" } else { "alone" },
            graph.parameter_count(),
            corpus.describe(),
        )
    }

    fn rate_at(&self, step: usize) -> f32 {
        let (rise, fall) =
            ((step + 1) as f32 / WARM_UP_STEPS, 2.0 * (self.steps - step) as f32 / self.steps as f32);
        self.learning_rate * rise.min(1.0) * fall.min(1.0)
    }
}

/// A network and its loss.
struct Objective {
    graph: Graph,
    loss: Loss,
}

impl Objective {
    /// The loss of a clip, as the root of a graph that can be differentiated.
    fn of(&self, variables: &[Var], clip: &Clip) -> Result<Tensor> {
        let features = Tensor::from_slice(clip.features, (CLIP_FRAMES, ()), &Device::Cpu)?;
        let weights = network::forward(&self.graph, variables, &features)?;
        let (value, gradient) = self.loss.of(&Values::of(&weights), clip.terms, clip.truth);
        let gradient = Tensor::from_vec(gradient, weights.shape(), &Device::Cpu)?;
        Ok(weights.apply_op1(Known { value, gradient })?)
    }

    /// Takes one step on `clips`. Returns their mean loss before it.
    fn step(&self, state: &mut State, clips: &[Clip], rate: f32) -> Result<f32> {
        let variables = network::variables(&self.graph, &state.weights)?;
        let differentiate = |clip: &Clip| {
            let _denormals = FlushDenormals::new();
            let loss = self.of(&variables, clip)?;
            let gradients = loss.backward()?;
            let slopes = variables.iter().filter_map(|variable| gradients.get(variable));
            let length = slopes.map(|slopes| energy(&Values::of(slopes))).sum::<f64>().sqrt();
            Ok((loss.to_scalar::<f32>()?, gradients, length))
        };
        // Summed in order, so that the number of threads does not change the result.
        let results: Vec<_> = clips.par_iter().map(differentiate).collect::<Result<_>>()?;
        let mut lengths: Vec<_> = results.iter().map(|&(.., length)| length).collect();
        lengths.sort_by(f64::total_cmp);
        let longest = LONGEST_SHARE * lengths[(lengths.len() - 1) / 2];
        let sum = |variable: &Var| {
            let mut sums = vec![0.0; variable.elem_count()];
            for (_, gradients, length) in &results {
                let Some(slopes) = gradients.get(variable) else { continue };
                let share = (longest / length).min(1.0) as f32;
                sums.iter_mut().zip(&*Values::of(slopes)).for_each(|(sum, slope)| *sum += share * slope);
            }
            sums
        };
        let loss = results.iter().map(|(loss, ..)| loss).sum::<f32>() / clips.len() as f32;
        ensure!(loss.is_finite(), "training diverged at step {}; lower the learning rate", state.step + 1);
        let _denormals = FlushDenormals::new();
        state.descend(
            &self.graph,
            &variables.iter().map(sum).collect::<Vec<_>>(),
            1.0 / clips.len() as f32,
            rate,
        );
        Ok(loss)
    }

    fn validate(&self, state: &State, examples: &[Example]) -> Result<f32> {
        let variables = network::variables(&self.graph, &state.weights)?;
        let clips: Vec<_> =
            examples.iter().flat_map(|example| [example.clip(0.4), example.clip(1.0)]).collect();
        let loss = |clip: &Clip| Ok(self.of(&variables, clip)?.to_scalar::<f32>()?);
        Ok(clips.par_iter().map(loss).collect::<Result<Vec<_>>>()?.iter().sum::<f32>() / clips.len() as f32)
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { output, recipe, force, resume, .. } = arguments;
    let (checkpoint, existing) = (output.with_added_extension("checkpoint"), Existing::replace_if(*force));
    output::check(output, existing, &[&arguments.array])?;
    ensure!(
        *resume || *force || !checkpoint.exists(),
        "{}: an earlier run left it; go on with --resume, or start again with --force",
        checkpoint.display()
    );
    let array = crate::load_array(&arguments.array)?;
    let (shape, encoder) = (recipe.shape(&array), recipe.encoder(&array)?);
    let loss = Loss::new(Mix::new(shape), recipe.extras);
    let objective = Objective { graph: shape.graph()?, loss };
    let corpus = Corpus::read(&arguments.folders)?;
    let card = recipe.card(&array, &objective.graph, &corpus);

    let mut seeds = Random::new(recipe.seed);
    let mut state = State::new(network::initial_weights(&objective.graph, shape.residual, &mut seeds));
    if *resume {
        let planned = state.restore(&checkpoint, &card)?;
        ensure!(
            planned == recipe.steps || 2 * state.step <= planned.min(recipe.steps),
            "{}: it is at step {} of {planned}, and the length can change only in the first half of both runs; \
             give --steps {planned}",
            checkpoint.display(),
            state.step
        );
    }
    println!("{card}");

    let devices = Devices::new(Domain::Training, &array, &array)?;
    let supplier = Supplier {
        studio: Studio::new(&devices, &corpus),
        frontend: Frontend::new(shape, &array, &encoder, RATE_HZ),
        bands: shape.bands(),
    };
    let (mut pool, draws) = (Pool::new(seeds.bits(), recipe.pool), seeds.bits());
    // The pool's scenes have random 64-bit numbers, so these are not among them.
    let held_out = (0..recipe.pool.div_ceil(4) as u64).into_par_iter().map(|number| supplier.example(number));
    let held_out: Vec<_> = held_out.collect::<Result<_>>()?;
    println!("step {:>6}  validation loss {:.4}", state.step, objective.validate(&state, &held_out)?);

    let last_step = arguments.pause_at.unwrap_or(usize::MAX).min(recipe.steps);
    let (first_step, started, mut losses) = (state.step, Instant::now(), Vec::new());
    while state.step < last_step {
        pool.advance(state.step * recipe.batch, &supplier)?;
        let (mut random, rate) =
            (Random::new(draws.wrapping_add(state.step as u64)), recipe.rate_at(state.step));
        let clips: Vec<_> = (0..recipe.batch).map(|_| pool.draw(&mut random)).collect();
        losses.push(objective.step(&mut state, &clips, rate)?);
        if state.step.is_multiple_of(arguments.checkpoint_every) || state.step == last_step {
            state.save(&checkpoint, &card, recipe.steps)?;
            let step_s = started.elapsed().as_secs_f64() / (state.step - first_step) as f64;
            println!(
                "step {:>6}  validation loss {:.4}  training loss {:.4}  {} scenes  {:.0} ms a step  {:.0} min left",
                state.step,
                objective.validate(&state, &held_out)?,
                losses.iter().sum::<f32>() / losses.len() as f32,
                pool.scenes_after(state.step * recipe.batch),
                1e3 * step_s,
                step_s * (recipe.steps - state.step) as f64 / 60.0,
            );
            losses.clear();
        }
    }
    if state.step < recipe.steps {
        println!("Paused. Repeat the command with --resume to go on from {}.", checkpoint.display());
        return Ok(());
    }
    let card = format!("{card}steps: {}\n", recipe.steps);
    let model =
        Model::new(array.name().into(), Description::new(shape, &array, card), &encoder, state.weights)?;
    output::write(output, earframe_io::model::to_bytes(&model), existing)?;
    std::fs::remove_file(&checkpoint)?;
    println!("Wrote {}. Play it with `earframe render --enhance neural --model {0}`.", output.display());
    Ok(())
}
