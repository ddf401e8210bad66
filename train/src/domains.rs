//! The kinds of scene: their rooms, their arrays, and what else happens in them.

use earframe_dsp::Defect;
use earframe_dsp::acoustics::Array;
use earframe_dsp::math::{Orientation, Random, Vec3};
use earframe_lab::hardware::{Misfit, among_scatterers, on_a_measured_head};
use earframe_lab::scene::Room;

const TURN_DEG_S: f64 = 30.0;
/// Training's arrays are the true one, then this many that fit badly, then this many that are among scatterers too.
const MISFITS: usize = 24;
const DEVICES: usize = 40;

/// A kind of scene. Each has rooms of its own, which its place in this list names.
#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Domain {
    /// `Rooms`, with all that users bring: see [`Domain::events`] and [`Domain::array`].
    #[value(skip)]
    Training,
    /// In domain: the paper's bare rooms, noise 30 to 60 dB down, and 0.5 dB of gain error
    Rooms,
    /// Such rooms, with no noise and no gain error
    Flawless,
    /// Out of domain: rooms up to 20 m long, that scatter, and absorb unevenly and most in the treble
    Furnished,
    /// A head 5% smaller, microphones 3 mm astray, and 1.5 dB of gain error
    Perturbed,
    /// The sources circle the array at 30° a second
    Turning,
    /// Out of domain: each microphone is an ear of a measured head
    Hardware,
    /// The wearer speaks too
    Speaking,
    /// There is wind
    Windy,
    /// The wearer speaks in wind, and the voice and wind stages take both out. An array with no mouth has only the wind
    Treated,
}

/// What sets a scene apart from still sources anywhere in a room.
#[derive(Debug, Clone, Copy, Default)]
pub struct Events {
    pub is_free_field: bool,
    /// The sources are at about the array's height, as talkers are.
    pub is_seated: bool,
    /// Every wave comes from the horizon.
    pub is_horizontal: bool,
    pub turn_deg_s: Option<f64>,
    pub wearer_speaks: bool,
    pub is_windy: bool,
    /// The microphones have been through the voice and wind stages.
    pub is_treated: bool,
}

impl Domain {
    /// Draws nothing from `random`, but for training.
    pub fn events(self, random: &mut Random) -> Events {
        let none = Events::default();
        match self {
            Self::Training => {
                let turn_deg_s = random.range(-90.0, 90.0);
                let mut chance = |share: f64| random.range(0.0, 1.0) < share;
                let (wearer_speaks, is_windy) = (chance(0.14), chance(0.1));
                Events {
                    is_free_field: chance(0.06),
                    is_seated: chance(0.25),
                    is_horizontal: chance(0.05),
                    turn_deg_s: chance(0.08).then_some(turn_deg_s),
                    wearer_speaks,
                    is_windy,
                    is_treated: (wearer_speaks || is_windy) && chance(0.5),
                }
            }
            Self::Turning => Events { turn_deg_s: Some(TURN_DEG_S), ..none },
            Self::Speaking => Events { wearer_speaks: true, ..none },
            Self::Windy => Events { is_windy: true, ..none },
            Self::Treated => Events { wearer_speaks: true, is_windy: true, is_treated: true, ..none },
            _ => none,
        }
    }

    /// How many arrays record its scenes.
    pub fn array_count(self) -> usize {
        match self {
            Self::Training => 1 + MISFITS + DEVICES,
            Self::Perturbed => 4,
            _ => 1,
        }
    }

    /// Which of them records a scene. Those among scatterers are known for plane waves only, and cannot hear a mouth.
    pub fn choose_array(self, events: &Events, random: &mut Random) -> usize {
        if self != Self::Training {
            return random.below(self.array_count());
        }
        match random.range(0.0, 1.0) {
            ..0.55 => 0,
            0.7.. if !events.wearer_speaks => 1 + MISFITS + random.below(DEVICES),
            _ => 1 + random.below(MISFITS),
        }
    }

    /// One of them, for a device that is said to be `array`.
    pub fn array(self, array: &Array, index: usize) -> Result<Array, Defect> {
        match (self, index) {
            (Self::Training, 1..) => {
                let mut random = Random::new(Random::new(index as u64).bits());
                let worn = any_misfit(array, &mut random).apply(array, &mut random)?;
                let strength = random.range(0.4, 1.3);
                Ok(if index > MISFITS { among_scatterers(&worn, strength, &mut random) } else { worn })
            }
            (Self::Perturbed, _) => {
                let misfit = Misfit {
                    scale: 0.95,
                    turn: Orientation::default(),
                    shift_m: Vec3::zeros(),
                    astray_m: 0.003,
                };
                let mut random = Random::new(self as u64);
                (0..index).try_for_each(|_| misfit.apply(array, &mut random).map(drop))?;
                misfit.apply(array, &mut random)
            }
            (Self::Hardware, _) => Ok(on_a_measured_head(array, &earframe_io::hrtf::builtin())),
            _ => Ok(array.clone()),
        }
    }

    pub fn room(self, random: &mut Random) -> Room {
        let furnished = self == Self::Furnished;
        let (least, most) = if furnished {
            ([2.5, 2.5, 2.4], [20.0, 12.0, 6.0])
        } else {
            ([3.0, 3.0, 2.0], [10.0, 10.0, 5.0])
        };
        let size_m = Vec3::from_fn(|axis, _| random.range(least[axis], most[axis]));
        let array_m = size_m.map(|side_m| random.range(0.5, side_m - 0.5));
        if !furnished {
            let absorption = Vec3::repeat(random.range(0.2, 0.95));
            return Room { size_m, array_m, absorption, damping: 0.0, scattering: 0.0 };
        }
        let absorption = Vec3::new(random.range(0.08, 0.4), random.range(0.08, 0.4), random.range(0.2, 0.7));
        Room {
            size_m,
            array_m,
            absorption,
            damping: random.range(0.1, 0.4),
            scattering: random.range(0.2, 0.7),
        }
    }

    /// The signal-to-noise ratio, and the gain error.
    pub fn flaws_db(self, random: &mut Random) -> (Option<f64>, f64) {
        match self {
            Self::Training => {
                let snr_db = (random.below(3) > 0).then(|| random.range(20.0, 70.0));
                (snr_db, random.range(-0.3, 1.2).max(0.0))
            }
            Self::Flawless => (None, 0.0),
            Self::Perturbed => (Some(random.range(30.0, 60.0)), 1.5),
            _ => (Some(random.range(30.0, 60.0)), 0.5),
        }
    }
}

/// A misfit in proportion to the array: for glasses, up to about 8 mm of shift and 4 mm at each microphone.
fn any_misfit(array: &Array, random: &mut Random) -> Misfit {
    let reach_m = array.reach_m().min(0.1);
    Misfit {
        scale: random.range(0.93, 1.07),
        turn: Orientation::from_degrees(0.0, random.range(-6.0, 6.0), random.range(-2.0, 2.0)),
        shift_m: random.range(0.0, 0.08) * reach_m * random.direction(),
        astray_m: random.range(0.0, 0.04) * reach_m,
    }
}
