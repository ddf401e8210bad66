//! What a fit aims at: the listener's ears, on the bins that are solved.

use std::sync::Arc;

use super::table::HrtfTable;
use crate::acoustics::{Bins, Hrtf, Spectra};
use crate::linear::fir;
use crate::linear::signal_model::{SignalModel, harmonic_gains};
use crate::math::grid::Grid;
use crate::math::{harmonics, matrix};
use crate::settings::{Fit, Settings};

/// MagLS filters with a phase reference are short, and so smooth over frequency. From this many bins above the cutoff,
/// a quick fit solves one bin in three and interpolates the rest.
const DENSE_BINS: usize = 16;
const QUICK_STRIDE: usize = 3;

/// The strength of the ILD feedback in a quick fit: as much as costs no magnitude error.
const ILD_FEEDBACK: f64 = 0.15;

/// The listener's ears, as a fit sees them.
#[derive(Clone)]
pub(crate) struct BinauralTarget {
    pub(super) target: Arc<Target>,
    pub(super) head_radius_m: f64,
    /// The bins to solve. Up to the cutoff, none is skipped.
    pub(super) solved_bins: Vec<usize>,
    /// The first bin whose phase is free.
    pub(super) cutoff_bin: usize,
    /// The strength of the [`IldFeedback`](super::ild_feedback::IldFeedback).
    pub(super) ild_feedback: f32,
    /// Whether each ear has inputs of its own, recorded about where that ear was.
    pub(super) is_bilateral: bool,
}

pub(super) enum Target {
    /// The whole HRTF.
    Table(HrtfTable),
    /// The ear-aligned HRTF up to an order, as \[bin]\[ear]\[channel]: Eq. 14 of Ben-Hur et al.
    Harmonics(Spectra),
}

impl BinauralTarget {
    /// For inputs that both ears share.
    pub fn new(hrtf: &Hrtf, bins: &Bins, settings: &Settings) -> Self {
        Self::tabled(hrtf, bins, settings, false, 1)
    }

    /// The same with fewer bins, for a fit to `model` that follows the head.
    pub fn quick(hrtf: &Hrtf, model: &SignalModel, settings: &Settings) -> Self {
        // A decoder undoes its encoder's every wiggle, so none of its bins can be skipped.
        let stride = if model.is_encoded() { 1 } else { QUICK_STRIDE };
        // A large array's magnitude error is small, and would feel even that.
        let ild_feedback = (ILD_FEEDBACK * (8.0 / model.inputs() as f64).min(1.0)) as f32;
        Self { ild_feedback, ..Self::tabled(hrtf, &model.bins, settings, false, stride) }
    }

    /// For bilateral Ambisonics of an order.
    pub fn bilateral(hrtf: &Hrtf, bins: &Bins, settings: &Settings, order: usize) -> Self {
        if settings.fit != Fit::Ls {
            return Self::tabled(hrtf, bins, settings, true, 1);
        }
        let grid = Grid::sphere(2000);
        let aligned = hrtf.ear_aligned(settings.head_radius_m, bins, &grid.directions);
        let gains = harmonic_gains(order, &grid).matrix(0);
        let mut coefficients = Spectra::zeros(fir::fitted_bins(bins), 2, gains.nrows());
        for bin in 0..coefficients.bins() {
            let mut sums = matrix::correlation(&aligned.matrix(bin), &grid.weights, &gains);
            sums.column_iter_mut()
                .enumerate()
                .for_each(|(acn, mut sum)| sum.scale_mut(harmonics::n3d_from_sn3d(acn)));
            coefficients.set_matrix(bin, &sums);
        }
        let (target, head_radius_m) = (Arc::new(Target::Harmonics(coefficients)), settings.head_radius_m);
        let fitted = fir::fitted_bins(bins);
        Self {
            target,
            head_radius_m,
            solved_bins: (0..fitted).collect(),
            cutoff_bin: fitted,
            ild_feedback: 0.0,
            is_bilateral: true,
        }
    }

    fn tabled(hrtf: &Hrtf, bins: &Bins, settings: &Settings, is_bilateral: bool, stride: usize) -> Self {
        let fitted = fir::fitted_bins(bins);
        let cutoff_bin =
            if settings.fit == Fit::Ls { fitted } else { bins.below(settings.cutoff_hz).min(fitted) };
        let is_solved =
            |&bin: &usize| bin < cutoff_bin + DENSE_BINS || bin.is_multiple_of(stride) || bin + 1 == fitted;
        let solved_bins: Vec<usize> = (0..fitted).filter(is_solved).collect();
        let phase_bins = if is_bilateral { fitted } else { cutoff_bin };
        let target = Arc::new(Target::Table(HrtfTable::new(
            hrtf,
            bins,
            settings.head_radius_m,
            &solved_bins,
            phase_bins,
        )));
        Self {
            target,
            head_radius_m: settings.head_radius_m,
            solved_bins,
            cutoff_bin,
            ild_feedback: 0.0,
            is_bilateral,
        }
    }
}
