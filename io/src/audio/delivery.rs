//! A rendering's way into its files: straight, or by way of a loudness.

use std::ops::Range;

use super::loudness::{self, Levelling, Target};
use super::spool::Spool;
use super::{Spec, Writer};
use crate::Result;
use crate::error::with_file;

/// A rendering's file, and perhaps a mono stem that takes the same gain.
pub struct Delivery {
    main: Writer,
    stem: Option<Writer>,
    /// A loudness is known only at the end, so until then the sound waits on the disk.
    waiting: Option<(Spool, Target)>,
}

impl Delivery {
    /// With no `target`, the sound is written as it comes.
    pub fn new(main: Writer, stem: Option<Writer>, target: Option<Target>) -> Result<Self> {
        let Spec { rate_hz, channels, .. } = main.spec;
        let spool = |target| Ok((Spool::beside(&main.path, rate_hz, channels, stem.is_some())?, target));
        Ok(Self { waiting: with_file(&main.path, || target.map(spool).transpose())?, main, stem })
    }

    /// Appends the `frames` of each of `channels`, and of `stem` if there is one.
    pub fn write(&mut self, channels: &[Vec<f32>], stem: &[f32], frames: Range<usize>) -> Result<()> {
        match &mut self.waiting {
            Some((spool, _)) => {
                let channels: Vec<_> = channels.iter().map(Vec::as_slice).chain([stem]).collect();
                with_file(&self.main.path, || spool.write(&channels, frames))
            }
            None => {
                self.main.write(channels, frames.clone())?;
                self.stem.iter_mut().try_for_each(|writer| writer.write(&[stem], frames.clone()))
            }
        }
    }

    /// Completes the files, none of which appears unless all are whole. Returns what a target did to them.
    pub fn finish(mut self) -> Result<Option<Levelling>> {
        let (path, spec) = (self.main.path.clone(), self.main.spec.clone());
        let waiting = self.waiting.take();
        let level = |(mut spool, target): (Spool, Target)| {
            spool.close()?;
            loudness::level(&mut spool, &spec, target, |block, frames| {
                let (channels, stem) = block.split_at(spec.channels);
                self.write(channels, stem.first().map_or(&[], Vec::as_slice), 0..frames)
            })
        };
        let levelling = with_file(&path, || waiting.map(level).transpose())?;
        Writer::finish_together(self.stem.into_iter().chain([self.main]))?;
        Ok(levelling)
    }
}

/// Brings `channels` to `target`, exactly as a file of them would be. They pass through a temporary file.
pub(crate) fn level_in_memory(channels: &mut [Vec<f32>], spec: &Spec, target: Target) -> Result<Levelling> {
    let mut spool =
        Spool::beside(&std::env::temp_dir().join("rendering"), spec.rate_hz, spec.channels, false)?;
    spool.write(&Vec::from_iter(channels.iter().map(Vec::as_slice)), 0..channels[0].len())?;
    spool.close()?;
    channels.iter_mut().for_each(Vec::clear);
    loudness::level(&mut spool, spec, target, |block, frames| {
        channels.iter_mut().zip(block).for_each(|(whole, block)| whole.extend(&block[..frames]));
        Ok(())
    })
}
