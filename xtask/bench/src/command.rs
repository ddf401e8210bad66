//! The command: `render` on long files, beside what zita-convolver takes for the convolution alone; and `report`.

use std::env;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use earframe_dsp::math::Random;
use earframe_io::audio::{Content, Spec, Writer};
use earframe_io::output::Existing;
use earframe_lab::studies::table;

use crate::RATE_HZ;
use crate::convolver::Shape;
use crate::peers::{Zita, printed};

/// With the blocks that the command uses for a still head.
const SHAPE: Shape = Shape { inputs: 5, outputs: 2, block_frames: 512 };

pub fn long_files(folder: &Path) -> Result<String> {
    let zita_s_per_minute = Zita::build(folder)?.block_s(SHAPE)? * 60.0 * RATE_HZ / SHAPE.block_frames as f64;
    let scratch = tempfile::tempdir_in(folder)?;
    let (input, output) = (scratch.path().join("in.wav"), scratch.path().join("out.wav"));
    let mut rows = Vec::new();
    for minutes in [1, 10] {
        write_noise(&input, minutes)?;
        let Cost { user_s, memory_mib, .. } = cost(&["render".as_ref(), &input, &output], "glasses5")?;
        let zita_s = minutes as f64 * zita_s_per_minute;
        let ratio = zita_s / user_s;
        rows.push(format!(
            "{minutes} min | {user_s:.2} s | {zita_s:.2} s, {ratio:.1}× | {memory_mib:.0} MiB"
        ));
    }
    Ok(table("Five channels to binaural | User time | zita-convolver | Most memory", rows))
}

pub fn report(folder: &Path) -> Result<String> {
    let scratch = tempfile::tempdir_in(folder)?;
    let Cost { elapsed_s, user_s, .. } =
        cost(&["report".as_ref(), &scratch.path().join("page.html")], "aria")?;
    Ok(table("Report | Elapsed time | User time", [format!("`aria` | {elapsed_s:.1} s | {user_s:.1} s")]))
}

struct Cost {
    elapsed_s: f64,
    user_s: f64,
    memory_mib: f64,
}

/// The least of each over three runs of the command. It asks GNU time, since a child of this process would inherit its
/// mark of the most memory.
fn cost(arguments: &[&Path], array: &str) -> Result<Cost> {
    let mut least = [f64::INFINITY; 3];
    for _ in 0..3 {
        let mut command = Command::new("time");
        command.args(["--format", "%e %U %M"]).arg(env::current_exe()?.with_file_name("earframe"));
        let [_, log] = printed(command.args(arguments).args(["--force", "--array", array]))?;
        for (least, word) in least.iter_mut().zip(log.lines().last().unwrap_or_default().split(' ')) {
            *least = least.min(word.parse().with_context(|| format!("time printed {log:?}"))?);
        }
    }
    let [elapsed_s, user_s, memory_kib] = least;
    Ok(Cost { elapsed_s, user_s, memory_mib: memory_kib / 1024.0 })
}

fn write_noise(path: &Path, minutes: usize) -> Result<()> {
    let (mut random, frames) = (Random::new(1), RATE_HZ as usize);
    let second: Vec<_> = (0..SHAPE.inputs).map(|_| random.noise(frames, 0.05)).collect();
    let mut writer =
        Writer::create(path, Spec::new(RATE_HZ as u32, SHAPE.inputs, Content::Discrete), Existing::Replace)?;
    (0..60 * minutes).try_for_each(|_| writer.write(&second, 0..frames))?;
    Ok(writer.finish()?)
}
