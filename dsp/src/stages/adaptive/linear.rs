//! What the linear filters do, in the terms of the analysis.

use super::coherence::DiffuseEars;
use super::manifold::Manifold;
use super::misfit::Misfit;
use super::target::Target;
use crate::filtering::Shown;
use crate::math::simd::{ComplexLanes, Kernel, Level, Vector};
use crate::math::{Orientation, Rows};
use crate::spatial::bands::transform;

pub(super) struct LinearResponse {
    /// `[band][output · inputs + input]`: from whitened inputs to outputs; and the head that they are for.
    pub filters: Rows<ComplexLanes>,
    pub head: Orientation,
    pub misfit: Misfit,
    /// For each band, the matrix that gives diffuse sound the right coherence between the ears.
    pub diffuse_mixing: Vec<[ComplexLanes; 4]>,
    /// What the filters and the head are fading to, and whether they are still on their way.
    goal: Rows<ComplexLanes>,
    goal_head: Orientation,
    is_fading: bool,
    /// The goal as it was given.
    given: Rows<ComplexLanes>,
}

impl LinearResponse {
    pub fn new(manifold: &Manifold, outputs: usize) -> Self {
        let bands = manifold.bands.len();
        let given = Rows::new(bands, outputs * manifold.inputs);
        Self {
            filters: given.clone(),
            head: Orientation::default(),
            misfit: Misfit::new(manifold),
            diffuse_mixing: vec![Default::default(); bands],
            goal: given.clone(),
            goal_head: Orientation::default(),
            is_fading: false,
            given,
        }
    }

    /// Takes the filters that are `shown` as its goal.
    pub fn aim_at(&mut self, level: Level, manifold: &Manifold, target: &Target, shown: &Shown) {
        let Shown { filters, head, is_reshaped } = *shown;
        let (values, count) = (filters.values(), filters.rows() * filters.columns());
        self.given.gather(filters.bins(), |bin, filter| values[bin * count + filter]);
        if is_reshaped {
            self.misfit.expire();
        }
        (self.goal_head, self.is_fading) = (head, true);
        level.run(Aim { linear: self, manifold, target });
    }

    /// Does a step of measuring the goal's misfit, and says whether more are to come.
    pub fn measure(&mut self, level: Level, manifold: &Manifold, target: &Target) -> bool {
        let Target::Ears(ears) = target else { return false };
        self.misfit.step(level, manifold, ears, &self.goal, self.goal_head)
    }

    /// Goes this `share` of the remaining way to the goal.
    pub fn approach(&mut self, level: Level, share: f32) {
        if self.is_fading && share < 1.0 {
            self.head = self.head.towards(self.goal_head, share.into());
            level.run(Approach { linear: self, share });
        } else if self.is_fading {
            (self.head, self.is_fading) = (self.goal_head, false);
            self.filters.copy_from(&self.goal);
        }
    }
}

struct Aim<'a> {
    linear: &'a mut LinearResponse,
    manifold: &'a Manifold,
    target: &'a Target,
}

impl Kernel for Aim<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        let Self { linear, manifold, target } = self;
        for band in 0..manifold.bands.len() {
            let rows = linear.goal[band].chunks_mut(manifold.inputs);
            for (row, given) in rows.zip(linear.given[band].chunks(manifold.inputs)) {
                transform::<V>(&manifold.unwhitener[band], given, row);
            }
            if let Target::Ears(ears) = target {
                let found = DiffuseEars::through::<V>(&linear.goal[band], &manifold.diffuse_powers[band]);
                linear.diffuse_mixing[band] = found.mixing_to::<V>(&ears.diffuse[band]);
            }
        }
    }
}

struct Approach<'a> {
    linear: &'a mut LinearResponse,
    share: f32,
}

impl Kernel for Approach<'_> {
    type Output = ();

    #[inline(always)]
    fn run<V: Vector>(self) {
        for (filters, goals) in self.linear.filters.iter_mut().zip(self.linear.goal.iter()) {
            for (filter, goal) in filters.iter_mut().zip(goals) {
                *filter =
                    (goal.load::<V>() - filter.load()).scale_add(V::splat(self.share), filter.load()).lanes();
            }
        }
    }
}
