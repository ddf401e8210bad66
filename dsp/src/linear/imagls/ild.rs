//! The ILD's part of the iMagLS loss: Eq. 12 of Berebi et al., but band by band, so that bands cannot
//! cancel, and by absolute value, so that a few deep shadows do not take all the effort.

use std::f32::consts::LN_10;

use crate::acoustics::{Bins, Spectra, hearing};
use crate::math::simd::{LANES, Lanes, Vector};

/// Ring 0 is the horizon, whose error is minimised. The others only guard raised sources, at whose
/// cost the horizon would otherwise gain.
pub(super) const RINGS: usize = 3;

/// A guard's error counts in full past this share of MagLS's. The hinge is rounded over this width, so
/// errors settle a few hundredths short of it.
const GUARD_LIMIT: f64 = 1.0;
const GUARD_WIDTH: f64 = 0.02;

/// The absolute value is rounded off below this.
const KNEE_DB: f32 = 0.3;

/// Keeps silence out of the logarithm.
const FLOOR: f32 = 1e-12;

/// Gathers band powers in the forward pass, and hands out their derivatives in the backward pass.
pub(super) struct Ild {
    /// For each bin, the bands that it lies in and their gains.
    bands_of_bin: Vec<Vec<(usize, f32)>>,
    bands: usize,
    /// The rings' directions come last. Groups before this hold none of them.
    first_group: usize,
    /// The ring of each direction from that group on.
    rings: Vec<[Option<usize>; LANES]>,
    /// \[group]\[band]
    truth_db: Vec<Lanes>,
    /// Each ear's power as \[group]\[band]; after [`Self::differentiate`], twice the derivative by it.
    powers: Vec<[Lanes; 2]>,
    /// MagLS's summed error on each ring.
    units_db: [f64; RINGS],
}

impl Ild {
    /// `rings` gives the ring of each of the last directions of `hrtf`.
    pub fn new(bins: &Bins, fitted_bins: usize, hrtf: &Spectra, rings: &[usize]) -> Self {
        let bands = hearing::ild_bands(bins);
        let bands_of = |bin: usize| {
            (0..).zip(&bands).map(|(band, gains)| (band, gains[bin] as f32)).filter(|b| b.1 > 1e-4).collect()
        };
        let first = hrtf.columns() - rings.len();
        let groups = first / LANES..hrtf.columns().div_ceil(LANES);
        let ring_of = |q: usize| rings.get(q.checked_sub(first)?).copied();
        let mut ild = Self {
            bands_of_bin: (0..fitted_bins).map(bands_of).collect(),
            bands: bands.len(),
            first_group: groups.start,
            rings: groups
                .clone()
                .map(|group| std::array::from_fn(|lane| ring_of(group * LANES + lane)))
                .collect(),
            truth_db: Vec::new(),
            powers: vec![[Lanes([FLOOR; LANES]); 2]; groups.len() * bands.len()],
            units_db: [1.0; RINGS],
        };
        for (bin, bands) in ild.bands_of_bin.iter().enumerate() {
            for (&(band, gain), q) in
                bands.iter().flat_map(|band| (first..hrtf.columns()).map(move |q| (band, q)))
            {
                let powers = &mut ild.powers[(q / LANES - groups.start) * ild.bands + band];
                (0..2).for_each(|ear| powers[ear][q % LANES] += gain * hrtf.at(bin, ear, q).norm_sqr());
            }
        }
        ild.truth_db =
            ild.powers.iter().map(|powers| Lanes(std::array::from_fn(|lane| ild_db(powers, lane)))).collect();
        ild
    }

    /// Before a forward pass.
    pub fn clear(&mut self) {
        self.powers.fill([Lanes([FLOOR; LANES]); 2]);
    }

    #[inline(always)]
    pub fn add_power<V: Vector>(&mut self, bin: usize, group: usize, ear: usize, power: V) {
        let Some(group) = group.checked_sub(self.first_group) else { return };
        for &(band, gain) in &self.bands_of_bin[bin] {
            let sum = &mut self.powers[group * self.bands + band][ear];
            power.mul_add(V::splat(gain), V::load(sum)).store(sum);
        }
    }

    /// Takes the gathered powers as MagLS's, against which errors count from now on.
    pub fn calibrate(&mut self) {
        self.units_db = self.errors_db().map(|error_db| error_db.max(1e-9));
    }

    /// The loss for the gathered powers, which it replaces by their derivatives.
    pub fn differentiate(&mut self) -> f64 {
        let mut loss = 0.0;
        let mut slopes = self.errors_db();
        for (ring, (slope, unit_db)) in slopes.iter_mut().zip(self.units_db).enumerate() {
            let share = *slope / unit_db;
            let excess = (share - GUARD_LIMIT) / GUARD_WIDTH;
            let softplus = excess.max(0.0) + (-excess.abs()).exp().ln_1p();
            loss += if ring == 0 { share } else { GUARD_WIDTH * softplus };
            *slope = if ring == 0 { 1.0 } else { 1.0 / (1.0 + (-excess).exp()) } / unit_db;
        }
        for (index, powers) in self.powers.iter_mut().enumerate() {
            for (lane, ring) in self.rings[index / self.bands].iter().enumerate() {
                let slope = ring.map_or(0.0, |ring| slopes[ring] as f32);
                powers.iter_mut().for_each(|power| power[lane] *= slope);
            }
        }
        loss
    }

    /// The loss's gradient by a response is this times that response.
    #[inline(always)]
    pub fn pull<V: Vector>(&self, bin: usize, group: usize, ear: usize) -> V {
        let mut pull = V::zero();
        if let Some(group) = group.checked_sub(self.first_group) {
            for &(band, gain) in &self.bands_of_bin[bin] {
                pull = V::load(&self.powers[group * self.bands + band][ear]).mul_add(V::splat(gain), pull);
            }
        }
        pull
    }

    /// Each ring's summed error. The powers become twice its derivatives by them.
    fn errors_db(&mut self) -> [f64; RINGS] {
        let mut errors_db = [0.0; RINGS];
        for (index, (powers, truth_db)) in self.powers.iter_mut().zip(&self.truth_db).enumerate() {
            for (lane, ring) in self.rings[index / self.bands].iter().enumerate() {
                let Some(ring) = *ring else { continue };
                let miss_db = ild_db(powers, lane) - truth_db[lane];
                let rounded_db = (miss_db * miss_db + KNEE_DB * KNEE_DB).sqrt();
                errors_db[ring] += f64::from(rounded_db);
                let slope = 20.0 / LN_10 * miss_db / rounded_db;
                (powers[0][lane], powers[1][lane]) = (slope / powers[0][lane], -slope / powers[1][lane]);
            }
        }
        errors_db
    }
}

fn ild_db([left, right]: &[Lanes; 2], lane: usize) -> f32 {
    10.0 / LN_10 * (left[lane] / right[lane]).ln()
}
