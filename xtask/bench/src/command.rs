//! `earframe render` on long files, beside what zita-convolver takes for the convolution alone.

use std::env;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, bail};
use earframe_dsp::math::Random;
use earframe_io::audio::{Content, Spec, Writer};
use earframe_io::output::Existing;

use crate::convolver::Shape;
use crate::peers::{Zita, printed};
use crate::{RATE_HZ, clock, heading};

const SHAPE: Shape = Shape { inputs: 5, outputs: 2, block_frames: 256 };

pub fn long_files(folder: &Path) -> Result<String> {
    let zita_s_per_minute = Zita::build(folder)?.block_s(SHAPE)? * 60.0 * RATE_HZ / SHAPE.block_frames as f64;
    let scratch = tempfile::tempdir_in(folder)?;
    let (input, output) = (scratch.path().join("in.wav"), scratch.path().join("out.wav"));
    let mut table = heading(&["Five channels to binaural", "User time", "zita-convolver", "Most memory"]);
    for minutes in [1, 10] {
        write_noise(&input, minutes)?;
        let mut memory_kib = 0.0;
        let user_s = clock::best_of(3, || {
            // GNU time, since a child of this process would inherit its mark of the most memory.
            let mut render = Command::new("time");
            render.args(["--format", "%U %M"]).arg(env::current_exe()?.with_file_name("earframe"));
            let [_, log] =
                printed(render.arg("render").args([&input, &output]).args(["--array", "glasses5"]))?;
            std::fs::remove_file(&output)?;
            let Some((user_s, kib)) = log.lines().last().and_then(|line| line.split_once(' ')) else {
                bail!("time printed {log:?}");
            };
            memory_kib = kib.parse()?;
            Ok(user_s.parse()?)
        })?;
        let (zita_s, memory_mib) = (minutes as f64 * zita_s_per_minute, memory_kib / 1024.0);
        writeln!(
            table,
            "| {minutes} min | {user_s:.2} s | {zita_s:.2} s, {:.1}× | {memory_mib:.0} MiB |",
            zita_s / user_s
        )?;
    }
    Ok(table)
}

fn write_noise(path: &Path, minutes: usize) -> Result<()> {
    let (mut random, frames) = (Random::new(1), RATE_HZ as usize);
    let second: Vec<_> = (0..SHAPE.inputs).map(|_| random.noise(frames, 0.05)).collect();
    let mut writer =
        Writer::create(path, Spec::new(RATE_HZ as u32, SHAPE.inputs, Content::Discrete), Existing::Replace)?;
    (0..60 * minutes).try_for_each(|_| writer.write(&second, 0..frames))?;
    Ok(writer.finish()?)
}
