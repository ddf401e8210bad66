//! Least squares and MagLS for any orientation of the head, fast enough for the audio thread.
//!
//! The inputs' directions stay fixed and the HRTF turns, so nothing is inverted here. One pass up the
//! bins fits level and phase below the cutoff. Above it, each bin keeps the phase that the bin before
//! reached, and fits the level alone (Schörkhuber, Zaunschirm and Höldrich, "Binaural Rendering of
//! Ambisonic Signals via Magnitude Least Squares"). The result depends on the orientation alone, not on
//! the way there.

use super::basis::{Basis, EarLanes};
use super::ild_feedback::IldFeedback;
use super::reference::{Choice, PhaseReference};
use super::table::{Corners, Part, Tile};
use super::target::{BinauralTarget, Target};
use crate::acoustics::{Bins, Spectra, ears_m, wavenumber};
use crate::linear::signal_model::SignalModel;
use crate::linear::stations::Stations;
use crate::math::simd::{ComplexLanes, ComplexVector, Kernel, LANES, Lanes, Level, Vector};
use crate::math::wigner::Wigner;
use crate::math::{C32, Orientation, Vec3};

/// How strongly bilateral MagLS holds to the true phase, against the phase of the bin before.
const PHASE_HOLD: f32 = 0.25;

/// One set of inputs fitted to one pair of ears. Its kernels count a bin by its place among those that are solved,
/// which up to the cutoff is its own number.
pub(crate) struct MagLs {
    pub(in crate::linear) basis: Basis,
    ears: BinauralTarget,
    bins: Bins,
    directions: Vec<Vec3>,
    reference: PhaseReference,
    /// The grid's weights, with spare lanes zero.
    weights: Vec<Lanes>,
}

/// The state of one pass. Vectors over directions are in groups of sixteen.
#[derive(Clone)]
pub(crate) struct Workspace {
    corners: Vec<[Corners; LANES]>,
    wigner: Wigner,
    /// How far each ear is from where its inputs were recorded.
    offset_m: f64,
    /// The phase by which each ear leads its inputs at the present bin, and its growth from bin to bin.
    lead: Vec<EarLanes>,
    lead_step: Vec<EarLanes>,
    /// One run of each [`Part`], for each group.
    parts: [Vec<Tile>; 3],
    references: Choice,
    ild_feedback: IldFeedback,
    /// The coordinates that a bin starts from.
    start: Vec<[C32; 2]>,
    /// What those make of each direction, which becomes the bin's target in place.
    heard: Vec<EarLanes>,
    /// The result, as \[bin]\[input]\[ear].
    coordinates: Vec<[C32; 2]>,
}

impl MagLs {
    pub(in crate::linear) fn new(model: &SignalModel, ears: BinauralTarget) -> Self {
        let mut solos = Spectra::zeros(ears.solved_bins.len(), model.sides.len(), model.inputs());
        let basis = Basis::new(model, &ears.solved_bins, |place, white| {
            if place >= ears.cutoff_bin && !model.sides.is_empty() {
                solos.set_matrix(place, &PhaseReference::solo(model, ears.solved_bins[place], white));
            }
        });
        let reference = PhaseReference::new(model, solos);
        let mut weights = vec![Lanes::ZERO; basis.groups];
        Lanes::flatten_mut(&mut weights)
            .iter_mut()
            .zip(&model.grid.weights)
            .for_each(|(lane, &w)| *lane = w as f32);
        Self { basis, ears, bins: model.bins, directions: model.grid.directions.clone(), reference, weights }
    }

    /// Takes its phases from a fit at each of the `stations`, whose `coordinates` are for the same inputs, at every bin.
    /// That fit's grid may be another, since all grids whiten nearly alike.
    pub(in crate::linear) fn take_phases_from(&mut self, stations: Stations, coordinates: &[Vec<C32>]) {
        self.reference.add_stations(stations, coordinates, &self.ears.solved_bins);
    }

    /// Silent filters of the shape that [`Self::solve`] fills: \[bin]\[ear]\[input].
    pub fn filters(&self) -> Spectra {
        Spectra::zeros(self.bins.count(), 2, self.basis.inputs * if self.ears.is_bilateral { 2 } else { 1 })
    }

    pub fn workspace(&self) -> Workspace {
        let Basis { groups, inputs, .. } = self.basis;
        let field = vec![[ComplexLanes::ZERO; 2]; groups];
        let is_tabled = matches!(*self.ears.target, Target::Table(_));
        Workspace {
            corners: vec![[[(0, 0.0); 3]; LANES]; groups],
            wigner: Wigner::new(if is_tabled { 0 } else { inputs.isqrt() - 1 }),
            offset_m: 0.0,
            lead: field.clone(),
            lead_step: field.clone(),
            parts: [(); 3].map(|()| vec![[[Lanes::ZERO; LANES]; 2]; groups]),
            references: self.reference.choice(),
            ild_feedback: IldFeedback::new(groups),
            start: vec![[C32::ZERO; 2]; inputs],
            heard: field,
            coordinates: vec![[C32::ZERO; 2]; self.basis.bins() * inputs],
        }
    }

    /// A pass is this many runs of sixteen bins.
    pub fn runs(&self) -> usize {
        self.basis.bins().div_ceil(LANES)
    }

    /// The time that one run takes, in multiply-adds of whole vectors.
    pub fn work_per_run(&self) -> usize {
        let Basis { groups, inputs, .. } = self.basis;
        // A large array's basis does not fit the cache, and reading it takes as long as the arithmetic.
        let per_input = if self.basis.is_flat() {
            8
        } else if inputs <= 12 {
            16
        } else {
            32
        };
        LANES * groups * (inputs * per_input + 40)
    }

    /// The filters for one orientation, in one go.
    pub fn solved(&self, head: Orientation) -> Spectra {
        self.filters_from(&self.coordinates(head))
    }

    /// The same as coordinates in the basis: \[bin]\[input]\[ear].
    pub(in crate::linear) fn coordinates(&self, head: Orientation) -> Vec<C32> {
        let (mut workspace, mut filters) = (self.workspace(), self.filters());
        self.begin(head, &mut workspace);
        (0..self.runs()).for_each(|run| self.solve(Level::best(), run, &mut workspace, &mut filters));
        workspace.coordinates.into_flattened()
    }

    pub(in crate::linear) fn filters_from(&self, coordinates: &[C32]) -> Spectra {
        let mut filters = self.filters();
        for (bin, coordinates) in coordinates.as_chunks().0.chunks(self.basis.inputs).enumerate() {
            self.write_filters(bin, coordinates, &mut filters);
        }
        filters
    }

    /// The first bin whose phase is free.
    pub(in crate::linear) fn cutoff_bin(&self) -> usize {
        self.ears.cutoff_bin
    }

    /// Writes one solved bin's filters, and those of the bins that were skipped on the way to it.
    #[inline(always)]
    fn write_filters(&self, place: usize, coordinates: &[[C32; 2]], filters: &mut Spectra) {
        let (before, bin) = (self.ears.solved_bins[place.saturating_sub(1)], self.ears.solved_bins[place]);
        for ear in 0..2 {
            let first = if self.ears.is_bilateral { ear * self.basis.inputs } else { 0 };
            self.basis.write_filter(
                place,
                coordinates,
                ear,
                &mut filters.row_mut(bin, ear)[first..][..self.basis.inputs],
            );
        }
        filters.interpolate(before, bin);
    }

    /// Starts a pass. Safe on the audio thread.
    pub fn begin(&self, head: Orientation, workspace: &mut Workspace) {
        // Eq. 15 of Ben-Hur et al. Inputs that both ears share were recorded about the centre.
        let offsets_m = ears_m(self.ears.head_radius_m)
            .map(|ear_m| head.rotate(&ear_m) - if self.ears.is_bilateral { ear_m } else { Vec3::zeros() });
        workspace.offset_m = offsets_m[0].norm();
        workspace.wigner.set(head);
        let (head_from_world, k) = (head.inverse().matrix(), wavenumber(self.bins.hz(1)));
        for (q, direction) in self.directions.iter().enumerate() {
            let (group, lane) = (q / LANES, q % LANES);
            if let Target::Table(table) = &*self.ears.target {
                workspace.corners[group][lane] = table.mesh.corners(&(head_from_world * direction));
            }
            // The ears' offsets are opposite, so their phases are conjugate.
            let step = C32::cis((k * offsets_m[0].dot(direction)) as f32);
            for (ear, step) in [step, step.conj()].into_iter().enumerate() {
                workspace.lead[group][ear].set(lane, C32::ONE);
                workspace.lead_step[group][ear].set(lane, step);
            }
        }
        if let Target::Table(table) = &*self.ears.target {
            self.reference.choose(head, table, &workspace.corners, &mut workspace.references);
        }
        let up = head.rotate(&Vec3::z());
        workspace.ild_feedback.begin(
            self.ears.ild_feedback,
            self.directions.iter().map(|d| d.dot(&up)),
            &self.weights,
        );
    }

    /// Continues the pass through one run of bins; runs come in order. Safe on the audio thread.
    pub fn solve(&self, level: Level, run: usize, workspace: &mut Workspace, filters: &mut Spectra) {
        level.run(Run { magls: self, run, workspace, filters });
    }

    /// How much of the true phase a bin's target takes; `None` for all of it.
    fn phase_hold(&self, bin: usize, offset_m: f64) -> Option<f32> {
        if bin < self.ears.cutoff_bin {
            return None;
        }
        // Order N can carry a translation up to k d = N. Past that the true phase is out of reach.
        let strain = wavenumber(self.bins.hz(bin)) * offset_m / (self.basis.inputs.isqrt().max(2) - 1) as f64;
        Some(if self.ears.is_bilateral { PHASE_HOLD / (1.0 + strain.powi(4) as f32) } else { 0.0 })
    }
}

struct Run<'a> {
    magls: &'a MagLs,
    run: usize,
    workspace: &'a mut Workspace,
    filters: &'a mut Spectra,
}

impl Kernel for Run<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { magls, run, workspace, filters } = self;
        let basis = &magls.basis;
        if let Target::Table(table) = &*magls.ears.target {
            let parts = [Part::Magnitude, Part::Real, Part::Imaginary];
            for &part in &parts[..if table.has_phase(run) { 3 } else { 1 }] {
                table.read::<V>(part, run, &workspace.corners, &mut workspace.parts[part as usize]);
            }
        }
        for bin in run * LANES..basis.bins().min((run + 1) * LANES) {
            if let Some(above_cutoff) = bin.checked_sub(magls.ears.cutoff_bin) {
                let before = &workspace.coordinates[(bin - 1) * basis.inputs..][..basis.inputs];
                magls.reference.start(bin, above_cutoff, &workspace.references, before, &mut workspace.start);
                basis.synthesise::<V>(bin, &workspace.start, &mut workspace.heard);
                if magls.ears.ild_feedback > 0.0 {
                    let magnitudes = &mut workspace.parts[Part::Magnitude as usize];
                    workspace.ild_feedback.correct::<V>(bin, &workspace.heard, &magls.weights, magnitudes);
                }
            }
            match &*magls.ears.target {
                Target::Table(_) => aim_at_table::<V>(magls, bin, workspace),
                Target::Harmonics(coefficients) => aim_at_harmonics::<V>(magls, coefficients, bin, workspace),
            }
            let coordinates = &mut workspace.coordinates[bin * basis.inputs..][..basis.inputs];
            basis.project::<V>(bin, &workspace.heard, coordinates);
            magls.write_filters(bin, coordinates, filters);
        }
    }
}

/// Turns `heard` into the weighted target: the HRTF's magnitude, under a phase that the cutoff decides.
#[inline(always)]
fn aim_at_table<V: Vector>(magls: &MagLs, bin: usize, workspace: &mut Workspace) {
    let Workspace { parts: [magnitudes, reals, imaginaries], heard, lead, lead_step, .. } = workspace;
    let hold = magls.phase_hold(bin, workspace.offset_m);
    for (group, (heard, weight)) in heard.iter_mut().zip(&magls.weights).enumerate() {
        for ear in 0..2 {
            let mut phase = heard[ear].load::<V>();
            if hold != Some(0.0) {
                let aligned = ComplexVector {
                    re: V::load(&reals[group][ear][bin % LANES]),
                    im: V::load(&imaginaries[group][ear][bin % LANES]),
                };
                let truth = aligned * advance::<V>(&mut lead[group][ear], &lead_step[group][ear]);
                phase = match hold {
                    Some(hold) => truth.scale_add(V::splat(hold), phase),
                    None => truth,
                };
            }
            let level = V::load(&magnitudes[group][ear][bin % LANES]) * V::load(weight);
            heard[ear] = phase.scale(level * (phase.norm_sqr() + V::splat(1e-20)).recip_sqrt()).lanes();
        }
    }
}

/// The same for the textbook bilateral decoder: Wigner-D rotation (Eq. 16), then translation (Eq. 15).
#[inline(always)]
fn aim_at_harmonics<V: Vector>(magls: &MagLs, coefficients: &Spectra, bin: usize, workspace: &mut Workspace) {
    // The whitened harmonics are N3D, as the coefficients are.
    let coordinates = &mut workspace.coordinates[bin * magls.basis.inputs..][..magls.basis.inputs];
    for ear in 0..2 {
        workspace.wigner.turn(coefficients.row(bin, ear), coordinates.iter_mut().map(|pair| &mut pair[ear]));
    }
    magls.basis.synthesise::<V>(bin, coordinates, &mut workspace.heard);
    for (group, (heard, weight)) in workspace.heard.iter_mut().zip(&magls.weights).enumerate() {
        for (ear, heard) in heard.iter_mut().enumerate() {
            let lead = advance::<V>(&mut workspace.lead[group][ear], &workspace.lead_step[group][ear]);
            *heard = (heard.load() * lead).scale(V::load(weight)).lanes();
        }
    }
}

/// Returns `lead`, and moves it on to the next bin.
#[inline(always)]
fn advance<V: Vector>(lead: &mut ComplexLanes, step: &ComplexLanes) -> ComplexVector<V> {
    let present = lead.load();
    *lead = (present * step.load()).lanes();
    present
}
