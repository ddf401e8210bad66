//! The whole linear path as one matrix of filters, for other convolvers and for measurement.

use std::sync::Arc;

use super::update::FilterUpdate;
use crate::acoustics::Filters;
use crate::linear::{LinearDesign, Rotation};
use crate::math::wigner::Wigner;
use crate::plan::Feed;
use crate::settings::Controls;

/// The filters that play at `controls`, with rotation, trims and gain in them.
pub(crate) fn export(design: &Arc<LinearDesign>, controls: &Controls) -> Filters {
    let LinearDesign { plan, feeds, .. } = &**design;
    let core = convolver_filters(design, controls);
    let mut wigner = Wigner::new(plan.order.max(plan.input_order).unwrap_or(0));
    wigner.set(controls.head.inverse());
    let mixture = |is_rotated: bool, acn: usize| {
        let (first, weights) = if is_rotated { wigner.row(acn) } else { (acn, &[1.0][..]) };
        (first..).zip(weights.iter().copied())
    };
    let mut filters = Filters::silent(plan.outputs, plan.routing.len(), &design.bins(), core.delay_frames());
    let (rotation, gain) = (design.rotation(), design.gain(controls));
    for (output, column) in (0..plan.outputs).flat_map(|output| (0..feeds.len()).map(move |c| (output, c))) {
        for (row, after) in mixture(matches!(rotation, Some(Rotation::Output(_))), output) {
            for (feed, before) in mixture(matches!(rotation, Some(Rotation::Input(_))), column) {
                let Feed { input, gain: trim } = feeds[feed];
                filters.add(output, input, gain * after * before * f64::from(trim), core.filter(row, column));
            }
        }
    }
    filters
}

/// What the convolver holds at `controls`; plain wires where there is no convolver.
fn convolver_filters(design: &Arc<LinearDesign>, controls: &Controls) -> Filters {
    let bins = design.bins();
    let Some(mut update) = FilterUpdate::new(design, 1) else {
        let mut wires = Filters::silent(design.plan.outputs, design.feeds.len(), &bins, 0);
        (0..wires.inputs()).for_each(|channel| wires.filter_mut(channel, channel)[0] = 1.0);
        return wires;
    };
    let inputs = update.inputs();
    let mut core = Filters::silent(update.outputs(), inputs, &bins, design.setup.lookahead_frames());
    update.run(*controls, |filters, taps| {
        for (filter, taps) in filters.zip(taps.chunks(bins.fft_frames())) {
            core.filter_mut(filter / inputs, filter % inputs).copy_from_slice(taps);
        }
    });
    core
}
