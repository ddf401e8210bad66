//! A shoebox room: image sources at first, then a statistical tail with the same decay.

use std::f64::consts::PI;

use super::Fault;
use earframe_dsp::acoustics::SOUND_SPEED_M_S;
use earframe_dsp::math::{Random, Vec3};

/// About this many image sources are placed exactly. Later ones are too dense to tell apart.
const EXACT_IMAGES: f64 = 1500.0;
/// The most arrivals a second in the tail. Each stands for the energy of the images around it.
const TAIL_DENSITY_HZ: f64 = 6000.0;
/// The tail ends when the walls have taken this much, on the mean path.
const DECAY_DB: f64 = 70.0;
const LONGEST_TAIL_S: f64 = 12.0;

/// A rectangular room whose walls are square to the array's axes.
#[derive(Debug, Clone, PartialEq)]
pub struct Room {
    /// Length, width and height.
    pub size_m: Vec3,
    /// The array's centre, from the corner behind, to the right of and below it.
    pub array_m: Vec3,
    /// The share of energy that each pair of walls takes: front and back, the sides, floor and ceiling.
    pub absorption: Vec3,
    /// What the walls take of the treble, as a share of what they would otherwise reflect.
    pub damping: f64,
    /// The chance that a bounce sends the sound off in a direction of its own, as furniture does.
    pub scattering: f64,
}

/// One plane wave that reaches the array.
#[derive(Debug, Clone, Copy)]
pub(super) struct Arrival {
    /// The unit vector towards where it comes from.
    pub direction: Vec3,
    pub distance_m: f64,
    /// Its amplitude in the bass and in the treble, for a source of 1 at one metre.
    pub gains: [f64; 2],
}

impl Room {
    /// A bare room with Eyring's reverberation time, and the array near its middle at about ear height.
    pub fn new(size_m: Vec3, reverberation_s: f64) -> Self {
        let bounces = reverberation_s * bounce_rate_hz(&size_m);
        Self {
            size_m,
            // Off the planes of symmetry, where reflections would arrive in pairs.
            array_m: Vec3::new(0.47 * size_m.x, 0.52 * size_m.y, (0.55 * size_m.z).min(1.6)),
            absorption: Vec3::repeat(1.0 - 1e-6f64.powf(1.0 / bounces)),
            damping: 0.0,
            scattering: 0.0,
        }
    }

    /// Whether a position, given from the array's centre, lies within the walls.
    pub fn contains(&self, position_m: &Vec3) -> bool {
        let from_corner = self.array_m + position_m;
        (0..3).all(|axis| (0.0..=self.size_m[axis]).contains(&from_corner[axis]))
    }

    /// How long its reflections last.
    pub fn tail_s(&self) -> f64 {
        let loss_db = -10.0 * (1.0 - self.absorption.mean()).max(1e-6).log10();
        (DECAY_DB / loss_db / bounce_rate_hz(&self.size_m)).min(LONGEST_TAIL_S)
    }

    /// Refuses a room that cannot be.
    pub fn check(&self) -> Result<(), Fault> {
        let expected_m = 1.0..=100.0;
        if !self.size_m.iter().all(|side_m| expected_m.contains(side_m)) {
            return Err(Fault::RoomSize { found_m: self.size_m, expected_m });
        }
        if !self.contains(&Vec3::zeros()) {
            return Err(Fault::ArrayOutside);
        }
        let mut shares = self.absorption.iter().chain([&self.damping, &self.scattering]);
        shares
            .find(|share| !(0.0..=1.0).contains(*share))
            .map_or(Ok(()), |&found| Err(Fault::Share { found }))
    }

    /// Everything but the direct sound of a source at `position_m` from the array.
    /// One `seed` gives one tail wherever the source stands, so a moving source keeps it.
    pub(super) fn reflections(&self, position_m: &Vec3, seed: u64) -> Vec<Arrival> {
        let volume_m3 = self.size_m.product();
        let last_m = self.tail_s() * SOUND_SPEED_M_S + self.size_m.norm();
        let exact_m = (0.75 * EXACT_IMAGES * volume_m3 / PI).cbrt().min(last_m);
        let mut arrivals = self.images(position_m, exact_m, seed);

        let mut random = Random::new(seed);
        let mut distance_m = exact_m;
        while distance_m < last_m {
            let images_per_m = 4.0 * PI * distance_m * distance_m / volume_m3;
            let step_m = (SOUND_SPEED_M_S / TAIL_DENSITY_HZ).max(1.0 / images_per_m);
            let direction = random.direction();
            // Scattering evens out the bounces, so that no direction outlasts the others.
            let straight = direction.abs().lerp(&Vec3::repeat(0.5), self.scattering.sqrt());
            let bounces = straight.component_div(&self.size_m) * distance_m;
            let weight = (images_per_m * step_m).sqrt() * random_sign(&mut random);
            let at_m = distance_m + random.range(0.0, step_m);
            arrivals.push(self.arrival(direction, at_m, &bounces, weight));
            distance_m += step_m;
        }
        arrivals
    }

    /// Allen and Berkley's image sources, out to `reach_m`.
    fn images(&self, position_m: &Vec3, reach_m: f64, seed: u64) -> Vec<Arrival> {
        // Along one axis: each image's offset from the array, and its signed count of bounces.
        let line = |axis: usize| -> Vec<(f64, i64)> {
            let (side_m, array_m) = (self.size_m[axis], self.array_m[axis]);
            let source_m = array_m + position_m[axis];
            let cells = (reach_m / side_m) as i64 + 1;
            let within = |cell: i64| if cell % 2 == 0 { source_m } else { side_m - source_m };
            (-cells..=cells).map(|cell| (cell as f64 * side_m + within(cell) - array_m, cell)).collect()
        };
        let (lengths, widths, heights) = (line(0), line(1), line(2));
        let mut arrivals = Vec::new();
        for (&(x, i), &(y, j)) in lengths.iter().flat_map(|x| widths.iter().map(move |y| (x, y))) {
            for &(z, k) in &heights {
                let offset_m = Vec3::new(x, y, z);
                let distance_m = offset_m.norm();
                if distance_m > reach_m || (i, j, k) == (0, 0, 0) {
                    continue;
                }
                let bounces = Vec3::new(i as f64, j as f64, k as f64).abs();
                let mut random = Random::new(seed ^ ((i << 40) + (j << 20) + k) as u64);
                arrivals.push(if random.range(0.0, 1.0) < (1.0 - self.scattering).powf(bounces.sum()) {
                    self.arrival(offset_m / distance_m, distance_m, &bounces, 1.0)
                } else {
                    let detour_m = distance_m * random.range(1.0, 1.15);
                    self.arrival(random.direction(), detour_m, &bounces, random_sign(&mut random))
                });
            }
        }
        arrivals
    }

    fn arrival(&self, direction: Vec3, distance_m: f64, bounces: &Vec3, weight: f64) -> Arrival {
        let kept = self.absorption.zip_map(bounces, |taken, count| (1.0 - taken).powf(0.5 * count));
        let bass = weight * kept.product() / distance_m;
        Arrival {
            direction,
            distance_m,
            gains: [bass, bass * (1.0 - self.damping).powf(0.5 * bounces.sum())],
        }
    }
}

/// The speed of sound over the mean free path, 4V/S.
fn bounce_rate_hz(size_m: &Vec3) -> f64 {
    0.5 * SOUND_SPEED_M_S * size_m.map(f64::recip).sum()
}

fn random_sign(random: &mut Random) -> f64 {
    if random.bits() & 1 == 0 { 1.0 } else { -1.0 }
}
