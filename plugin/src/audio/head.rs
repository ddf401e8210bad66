//! Where the head points, from the angle parameters, the tracker and the pose files.

use std::sync::atomic::Ordering::Relaxed;

use earframe_dsp::math::Orientation;
use earframe_dsp::settings::Controls;
use earframe_io::tracker::{Alignment, MidiDecoder};

use super::Link;
use crate::params::Parameters;
use crate::project::{Motion, PoseFile};

#[derive(Default)]
pub struct HeadMotion {
    pub midi: MidiDecoder,
    motion: Option<Box<Motion>>,
    /// The tracker's raw pose when it was last recentred.
    centre: Orientation,
    /// The last pose that was queued for the take.
    recorded: Option<Orientation>,
    /// The head's motion and the wearer's, as the panel last got them.
    shown: Option<[Orientation; 2]>,
}

impl HeadMotion {
    /// Takes in what has arrived since the last of the host's blocks.
    pub fn update(&mut self, params: &Parameters, link: &Link) {
        if let Some(motion) = link.motion.take() {
            link.motion.give_back(self.motion.replace(motion));
        }
        if let Some(pose) = params.dialect().and_then(|dialect| self.midi.take_pose(dialect)) {
            link.tracker.set(pose);
        }
        if link.recentre.swap(false, Relaxed) {
            self.centre = link.tracker.get().unwrap_or_default();
        }
    }

    /// Has the take note the pose again, moved or not, as the timeline has jumped.
    pub fn relocate(&mut self) {
        self.recorded = None;
    }

    /// The renderer's controls at a time on the host's timeline.
    pub fn controls(&mut self, params: &Parameters, link: &Link, time_s: f64, rolling: bool) -> Controls {
        let at = |file: &PoseFile| Some(file.track.as_ref()?.value.at(time_s + file.offset_s));
        let (head_file, wearer) =
            self.motion.as_ref().map_or((None, None), |motion| (at(&motion.head), at(&motion.wearer)));
        let wearer = wearer.unwrap_or_default();
        let tracked = self.tracked(params, link);

        let to_record = tracked.filter(|_| rolling && link.recording.load(Relaxed));
        if to_record != self.recorded && to_record.is_none_or(|pose| link.moves.push((time_s, pose)).is_ok())
        {
            self.recorded = to_record;
        }

        let motion = tracked.or(head_file).unwrap_or_default();
        if self.shown.replace([motion, wearer]) != Some([motion, wearer]) {
            link.readings.motion.set(motion);
            link.readings.wearer.set(wearer);
            link.note_change();
        }
        params.controls().with_motion(motion, wearer)
    }

    /// The tracker's pose, if tracking is on and one has come.
    fn tracked(&self, params: &Parameters, link: &Link) -> Option<Orientation> {
        let raw = params.dialect().and_then(|_| link.tracker.get())?;
        let flip = [&params.flip_yaw, &params.flip_pitch, &params.flip_roll].map(|flip| flip.value());
        Some(Alignment { invert: params.invert.value(), flip, centre: self.centre }.head(raw))
    }
}
