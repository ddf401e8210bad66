//! The search for the order that the channels are really in. In an order, microphone m is on `order[m]`.

use super::coherence::HeardCoherence;
use super::geometry::{FEW_MICROPHONES, Fit, Geometry};

/// At most this many orders are passed on to the slower [`Geometry::cost_of_waves`].
const MOST_CANDIDATES: usize = 8;

/// The best of the orders that [displace](Fit::displaces) the given one. They are found by going downhill in swaps, from
/// the given order, its rotations and their reverses, or with many microphones from the best of those alone.
pub fn candidates(geometry: &Geometry, heard: &HeardCoherence) -> Vec<Vec<usize>> {
    let count = geometry.sensitivities.len();
    let judged = |order: Vec<usize>| (geometry.fit(heard, &order), order);
    let by_cost = |a: &(Fit, _), b: &(Fit, _)| a.0.cost.total_cmp(&b.0.cost);
    let rotated = |by| (0..count).map(move |own| (own + by) % count);
    let starts = (0..count).flat_map(|by| [rotated(by).collect(), rotated(by).rev().collect()]);
    let mut starts: Vec<_> = starts.map(judged).collect();
    let (given, mut found) = (starts[0].0, Vec::new());
    if count > FEW_MICROPHONES {
        starts = Vec::from_iter(starts.into_iter().min_by(by_cost));
    }
    for mut best in starts {
        found.push(best.clone());
        for _ in 0..FEW_MICROPHONES {
            let mut swapped: Vec<_> = swaps(&best.1).map(judged).collect();
            swapped.sort_by(by_cost);
            swapped.truncate(MOST_CANDIDATES);
            let next = swapped.first().filter(|next| next.0.cost < best.0.cost).cloned();
            found.extend(swapped);
            let Some(next) = next else { break };
            best = next;
        }
    }
    found.sort_by(|a, b| by_cost(a, b).then(a.1.cmp(&b.1)));
    found.dedup_by(|a, b| a.1 == b.1);
    let displacing = found.into_iter().filter(|(fit, _)| fit.displaces(given, heard));
    displacing.take(MOST_CANDIDATES).map(|(_, order)| order).collect()
}

fn swaps(order: &[usize]) -> impl Iterator<Item = Vec<usize>> {
    (0..order.len()).flat_map(|second| (0..second).map(move |first| (first, second))).map(
        |(first, second)| {
            let mut swapped = order.to_vec();
            swapped.swap(first, second);
            swapped
        },
    )
}
