//! What each tracker's messages mean. One address has different meanings for different senders, so the
//! user names the dialect and nothing is guessed.

use earframe_dsp::math::Orientation;

/// A tracker's, or a bridge's, way of saying where the head points.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// What is sent to the IEM SceneRotator.
    Iem,
    /// What is sent to SPARTA's ambiBIN and rotator.
    Sparta,
    /// What is sent to the ambiX rotator.
    Ambix,
    /// Supperware's Bridgehead, with no axis negated in its profile.
    Supperware,
    /// The listener messages of ADM-OSC.
    AdmOsc,
    /// Waves Nx, through Nxosc.
    Nxosc,
    /// AirPods, through Headitude.
    Headitude,
    /// AirPods, through Mach1's M1-AirPodOSC.
    Mach1,
    /// OpenTrack's "UDP over network" output.
    OpenTrack,
    /// MrHeadTracker's MIDI, in its yaw, pitch and roll mode.
    MidiAngles,
    /// MrHeadTracker's MIDI, in its quaternion mode.
    MidiQuaternion,
}

/// A sender keeps seven numbers up to date: yaw, pitch and roll in degrees, then w, x, y and z.
pub(super) type Registers = [f64; 7];
pub(super) const AT_REST: Registers = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0];
pub(super) const YAW: usize = 0;
const PITCH: usize = 1;
const ROLL: usize = 2;
pub(super) const W: usize = 3;
const X: usize = 4;
const Y: usize = 5;
const Z: usize = 6;

/// Where the arguments of a message go.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// Arguments at the front that say nothing of orientation.
    pub skip: usize,
    /// The register of each argument after those. Empty for a message that repeats what another says.
    pub registers: &'static [usize],
}

impl Dialect {
    /// Every dialect. New ones join at the end.
    pub const ALL: &[Self] = &[
        Self::Iem,
        Self::Sparta,
        Self::Ambix,
        Self::Supperware,
        Self::AdmOsc,
        Self::Nxosc,
        Self::Headitude,
        Self::Mach1,
        Self::OpenTrack,
        Self::MidiAngles,
        Self::MidiQuaternion,
    ];

    /// Its spelling in saved projects.
    pub const fn name(self) -> &'static str {
        self.facts().0
    }

    /// Its name for people.
    pub const fn label(self) -> &'static str {
        self.facts().1
    }

    /// The UDP port that its senders use unless told otherwise. `None` for MIDI.
    pub const fn usual_port(self) -> Option<u16> {
        self.facts().2
    }

    const fn facts(self) -> (&'static str, &'static str, Option<u16>) {
        match self {
            Self::Iem => ("iem", "IEM SceneRotator", Some(8000)),
            Self::Sparta => ("sparta", "SPARTA", Some(9000)),
            Self::Ambix => ("ambix", "ambiX rotator", Some(7120)),
            Self::Supperware => ("supperware", "Supperware Bridgehead", Some(8000)),
            Self::AdmOsc => ("adm-osc", "ADM-OSC", Some(4001)),
            Self::Nxosc => ("nxosc", "Waves Nx (Nxosc)", Some(8000)),
            Self::Headitude => ("headitude", "AirPods (Headitude)", Some(3001)),
            Self::Mach1 => ("mach1", "AirPods (Mach1)", Some(9901)),
            Self::OpenTrack => ("opentrack", "OpenTrack", Some(4242)),
            Self::MidiAngles => ("mrheadtracker", "MrHeadTracker, angles", None),
            Self::MidiQuaternion => ("mrheadtracker-quaternion", "MrHeadTracker, quaternions", None),
        }
    }

    /// The layout of an OSC address, if this dialect has it.
    pub(super) fn layout(self, address: &str) -> Option<Layout> {
        let (prefix, leaf) = address.rsplit_once('/')?;
        let registers: &[usize] = match (self, prefix, leaf) {
            (Self::Iem | Self::Headitude, "/SceneRotator", "quaternions") => &[W, X, Y, Z],
            (Self::Sparta | Self::Ambix | Self::Supperware, "", "quaternion") => &[W, X, Y, Z],
            (Self::Iem | Self::Headitude, "/SceneRotator", _) | (Self::Sparta | Self::Supperware, "", _) => {
                match leaf {
                    "ypr" => &[YAW, PITCH, ROLL],
                    "yaw" => &[YAW],
                    "pitch" => &[PITCH],
                    "roll" => &[ROLL],
                    "qw" => &[W],
                    "qx" => &[X],
                    "qy" => &[Y],
                    "qz" => &[Z],
                    _ => return None,
                }
            }
            (Self::Ambix, "", "rotation") => &[PITCH, YAW, ROLL],
            (Self::Ambix, "", "head_pose") => {
                return Some(Layout { skip: 4, registers: &[PITCH, YAW, ROLL] });
            }
            (Self::AdmOsc, "/adm/lis", "ypr") | (Self::Mach1, "", "orientation") => &[YAW, PITCH, ROLL],
            (Self::Nxosc, "/nxosc", "quaternion") => &[X, Y, Z, W],
            (Self::AdmOsc, "/adm/lis", "xyz") | (Self::Nxosc, "/nxosc" | "/SceneRotator", _) => &[],
            _ => return None,
        };
        Some(Layout { skip: 0, registers })
    }

    /// The head that the three angle registers describe.
    pub(super) fn head_from_angles(self, &[yaw, pitch, roll, ..]: &Registers) -> Orientation {
        match self {
            // These two turn the scene, which is the head's rotation undone as a whole.
            Self::Iem => Orientation::from_degrees(yaw, -pitch, roll).inverse(),
            Self::Ambix => Orientation::from_degrees(-yaw, pitch, roll).inverse(),
            Self::Sparta | Self::Headitude | Self::Nxosc => Orientation::from_degrees(yaw, -pitch, roll),
            Self::Supperware | Self::AdmOsc => Orientation::from_degrees(yaw, pitch, roll),
            Self::Mach1 | Self::OpenTrack => Orientation::from_degrees(-yaw, pitch, roll),
            Self::MidiAngles | Self::MidiQuaternion => Orientation::from_degrees(yaw, pitch, -roll),
        }
    }

    /// The head that the four quaternion registers describe. `None` if all are zero.
    pub(super) fn head_from_quaternion(self, &[.., w, x, y, z]: &Registers) -> Option<Orientation> {
        match self {
            // The scene's rotation.
            Self::Iem | Self::Sparta | Self::Ambix => Orientation::from_quaternion(w, -x, -y, -z),
            // x right, y front, z up.
            Self::Supperware => Orientation::from_quaternion(w, y, -x, z),
            // x right, y up, z back.
            Self::Nxosc => Orientation::from_quaternion(w, -z, -x, y),
            // x back, y right, z up.
            Self::MidiAngles | Self::MidiQuaternion => Orientation::from_quaternion(w, -x, -y, z),
            Self::Headitude | Self::AdmOsc | Self::Mach1 | Self::OpenTrack => {
                Orientation::from_quaternion(w, x, y, z)
            }
        }
    }
}
