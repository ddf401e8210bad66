//! A rendering that waits on the disk for its gain, in short steps that each carry their true peak.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::ops::Range;
use std::path::Path;

use ebur128::{Channel, EbuR128, Mode};

use crate::output::ScratchFile;
use crate::{Error, Result};

/// The most channels that one of ebur128's meters takes.
const METER_CHANNELS: usize = 64;

pub(super) struct Spool {
    writer: BufWriter<File>,
    file: ScratchFile,
    /// For the rendering's channels. The stem is not metered.
    meters: Vec<EbuR128>,
    /// The step that is being gathered: the rendering's channels, and then the stem.
    gathered: Vec<Vec<f32>>,
    /// About 1.3 ms, and longer than the delay of the true-peak filter.
    pub step_frames: usize,
    pub frames: u64,
    /// The highest of all steps.
    pub true_peak: f32,
    steps: u64,
}

pub(super) struct Step {
    /// Of these samples, or of the last few of the step before.
    pub true_peak: f32,
    pub channels: Vec<Vec<f32>>,
}

impl From<ebur128::Error> for Error {
    fn from(error: ebur128::Error) -> Self {
        Self::new(format!("its loudness cannot be measured: {error}"))
    }
}

impl Spool {
    pub fn beside(output: &Path, rate_hz: u32, channels: usize, has_stem: bool) -> Result<Self> {
        let meter = |first: usize| {
            let count = METER_CHANNELS.min(channels - first);
            let mut meter = EbuR128::new(count as u32, rate_hz, Mode::TRUE_PEAK)?;
            meter.set_channel_map(&vec![Channel::Unused; count])?;
            Ok(meter)
        };
        let mut file = ScratchFile::beside(output)?;
        Ok(Self {
            writer: BufWriter::new(file.file().try_clone()?),
            file,
            meters: (0..channels).step_by(METER_CHANNELS).map(meter).collect::<Result<_>>()?,
            gathered: vec![Vec::new(); channels + usize::from(has_stem)],
            step_frames: (rate_hz as usize / 750).max(32),
            frames: 0,
            true_peak: 0.0,
            steps: 0,
        })
    }

    pub fn write(&mut self, channels: &[&[f32]], mut frames: Range<usize>) -> Result<()> {
        self.frames += frames.len() as u64;
        while !frames.is_empty() {
            let now = frames.start..frames.end.min(frames.start + self.step_frames - self.gathered[0].len());
            frames.start = now.end;
            self.gathered
                .iter_mut()
                .zip(channels)
                .for_each(|(step, channel)| step.extend(&channel[now.clone()]));
            if self.gathered[0].len() == self.step_frames {
                self.write_step()?;
            }
        }
        Ok(())
    }

    /// Fills up the last step, and adds a silent one in which the true-peak filter rings out.
    pub fn close(&mut self) -> Result<()> {
        self.write_step()?;
        self.write_step()?;
        Ok(self.writer.flush()?)
    }

    /// From the start.
    pub fn steps(&mut self) -> Result<impl Iterator<Item = Result<Step>>> {
        self.file.file().rewind()?;
        let (mut reader, step_frames) = (BufReader::new(self.file.file()), self.step_frames);
        let mut words = vec![[0; 4]; 1 + step_frames * self.gathered.len()];
        Ok((0..self.steps).map(move |_| {
            reader.read_exact(words.as_flattened_mut())?;
            let decode = |channel: &[[u8; 4]]| channel.iter().map(|&word| f32::from_ne_bytes(word)).collect();
            Ok(Step {
                true_peak: f32::from_ne_bytes(words[0]),
                channels: words[1..].chunks(step_frames).map(decode).collect(),
            })
        }))
    }

    fn write_step(&mut self) -> Result<()> {
        self.gathered.iter_mut().for_each(|step| step.resize(self.step_frames, 0.0));
        let (mut channels, mut peak) = (self.gathered.iter().map(Vec::as_slice), 0.0f32);
        for meter in &mut self.meters {
            meter.add_frames_planar_f32(
                &channels.by_ref().take(meter.channels() as usize).collect::<Vec<_>>(),
            )?;
            for channel in 0..meter.channels() {
                peak = peak.max(meter.prev_true_peak(channel)? as f32);
            }
        }
        let words: Vec<_> = [&peak]
            .into_iter()
            .chain(self.gathered.iter().flatten())
            .map(|value| value.to_ne_bytes())
            .collect();
        self.gathered.iter_mut().for_each(Vec::clear);
        (self.true_peak, self.steps) = (self.true_peak.max(peak), self.steps + 1);
        Ok(self.writer.write_all(words.as_flattened())?)
    }
}
