//! The frequency response of the filters that are playing, for a stage that corrects them.

use super::path::FilterPath;
use super::rotator::Rotator;
use crate::acoustics::Spectra;
use crate::linear::{LinearDesign, Rotation};
use crate::math::wigner::Wigner;
use crate::math::{C32, Orientation};

/// From the feeds to the filters' output, as \[bin]\[output]\[feed], with the filters' delay left out. A rotation
/// of the input is part of it. A rotation of the output comes afterwards, and is not.
pub(crate) struct Response {
    /// The convolver's own.
    convolver: Spectra,
    /// Where the input is rotated, that rotation, and the two in series.
    turned: Option<(Wigner, Spectra)>,
    /// The revision of the filters that it shows, and the head that it is for.
    shown: Option<(u64, Orientation)>,
    alpha: f64,
}

/// A response that is new.
pub(crate) struct Shown<'a> {
    pub filters: &'a Spectra,
    pub head: Orientation,
    /// Whether something other than the head has changed it.
    pub is_reshaped: bool,
}

impl Response {
    pub fn new(design: &LinearDesign) -> Self {
        let wire = |_, output, feed| if output == feed { C32::ONE } else { C32::ZERO };
        let convolver =
            Spectra::from_fn(design.bins().count(), design.plan.outputs, design.feeds.len(), wire);
        let turned = match design.rotation() {
            Some(Rotation::Input(order)) => Some((Wigner::new(order), convolver.clone())),
            _ => None,
        };
        Self { convolver, turned, shown: None, alpha: 0.0 }
    }

    /// Makes the next [`Self::refresh`] give the response, changed or not.
    pub fn reset(&mut self) {
        self.shown = None;
    }

    /// The response, if it or the head that it is for has changed. Call it in every block, since the next
    /// update overwrites the last.
    pub fn refresh(&mut self, path: &mut FilterPath) -> Option<Shown<'_>> {
        let revision = path.bank.as_ref().map_or(0, |bank| bank.revision);
        let is_revised = self.shown.is_none_or(|(shown, _)| shown != revision);
        let head = match (path.design.rotation(), &path.bank) {
            (Some(Rotation::Input(_)), _) => path.rotator.as_ref().map(Rotator::head)?,
            (None, Some(bank)) if is_revised => bank.update.head(),
            (None, _) => self.shown?.1,
            (Some(Rotation::Output(_)), _) => Orientation::default(),
        };
        if self.shown.replace((revision, head)) == self.shown {
            return None;
        }
        let last_alpha = self.alpha;
        if let Some(bank) = path.bank.as_mut().filter(|_| is_revised) {
            bank.update.write_response(&mut self.convolver);
            self.alpha = bank.update.alpha();
        }
        let is_reshaped = self.alpha != last_alpha;
        let Some((wigner, turned)) = &mut self.turned else {
            return Some(Shown { filters: &self.convolver, head, is_reshaped });
        };
        wigner.set(head);
        for (bin, ear) in (0..turned.bins()).flat_map(|bin| [(bin, 0), (bin, 1)]) {
            wigner.turn(self.convolver.row(bin, ear), turned.row_mut(bin, ear));
        }
        Some(Shown { filters: turned, head, is_reshaped })
    }
}
