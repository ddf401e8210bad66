//! Limited-memory BFGS with a backtracking line search (Nocedal and Wright, "Numerical Optimization",
//! Algorithms 7.4 and 3.1), on complex unknowns.

use std::collections::VecDeque;

use super::C32;

/// How many past steps stand for the curvature.
const MEMORY: usize = 8;

/// Takes up to `steps` steps downhill from `point`, and returns the loss there; `None` if `proceed`,
/// which hears each step's number, stops it. `loss` returns its value and writes ∂/∂Re + i ∂/∂Im.
pub fn minimise(
    point: &mut Vec<C32>,
    steps: usize,
    mut loss: impl FnMut(&[C32], &mut [C32]) -> f64,
    mut proceed: impl FnMut(usize) -> bool,
) -> Option<f64> {
    let mut gradient = vec![C32::ZERO; point.len()];
    let mut value = loss(point, &mut gradient);
    let mut history: VecDeque<Pair> = VecDeque::new();
    for step in 0..steps {
        proceed(step).then_some(())?;
        let uphill = newton_direction(&gradient, &history);
        let slope = f64::from(dot(&gradient, &uphill));
        let mut next_gradient = vec![C32::ZERO; point.len()];
        let accepted = (0..16).map(|halvings| 0.5f32.powi(halvings)).find_map(|length| {
            let next = sum(point, -length, &uphill);
            let next_value = loss(&next, &mut next_gradient);
            (next_value < value - 1e-4 * f64::from(length) * slope).then_some((next, next_value))
        });
        let Some((next, next_value)) = accepted else {
            if history.is_empty() {
                break;
            }
            history.clear();
            continue;
        };
        let (moved, change) = (sum(&next, -1.0, point), sum(&next_gradient, -1.0, &gradient));
        let curvature = dot(&moved, &change);
        if curvature > 0.0 {
            history.truncate(MEMORY - 1);
            history.push_front(Pair { moved, change, curvature });
        }
        (*point, gradient, value) = (next, next_gradient, next_value);
    }
    Some(value)
}

/// One step, the change of gradient over it, and their product.
struct Pair {
    moved: Vec<C32>,
    change: Vec<C32>,
    curvature: f32,
}

/// The inverse Hessian that `history` implies, newest first, times `gradient`.
fn newton_direction(gradient: &[C32], history: &VecDeque<Pair>) -> Vec<C32> {
    let mut direction = gradient.to_vec();
    let mut shares = Vec::new();
    for pair in history {
        let share = dot(&pair.moved, &direction) / pair.curvature;
        direction = sum(&direction, -share, &pair.change);
        shares.push(share);
    }
    let scale = match history.front() {
        Some(pair) => pair.curvature / dot(&pair.change, &pair.change),
        None => 0.1 / dot(gradient, gradient).sqrt().max(1e-20),
    };
    direction.iter_mut().for_each(|value| *value *= scale);
    for (pair, share) in history.iter().zip(shares).rev() {
        direction = sum(&direction, share - dot(&pair.change, &direction) / pair.curvature, &pair.moved);
    }
    direction
}

/// `a + factor · b`.
fn sum(a: &[C32], factor: f32, b: &[C32]) -> Vec<C32> {
    a.iter().zip(b).map(|(a, b)| a + b * factor).collect()
}

/// The real inner product, in eight running sums so that it vectorises.
fn dot(a: &[C32], b: &[C32]) -> f32 {
    let mut sums = [C32::ZERO; 8];
    for (a, b) in a.chunks(8).zip(b.chunks(8)) {
        for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
            *sum += C32::new(a.re * b.re, a.im * b.im);
        }
    }
    sums.iter().map(|sum| sum.re + sum.im).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rosenbrock(point: &[C32], gradient: &mut [C32]) -> f64 {
        let C32 { re: x, im: y } = point[0];
        gradient[0] = C32::new(2.0 * (x - 1.0) - 400.0 * x * (y - x * x), 200.0 * (y - x * x));
        f64::from((1.0 - x).powi(2) + 100.0 * (y - x * x).powi(2))
    }

    #[test]
    fn it_finds_the_end_of_rosenbrocks_valley_unless_it_is_stopped() {
        let mut point = vec![C32::new(-1.2, 1.0)];
        assert_eq!(minimise(&mut point, 1000, rosenbrock, |step| step < 3), None);
        assert!(minimise(&mut point, 1000, rosenbrock, |_| true).unwrap() < 1e-8);
        assert!((point[0] - C32::new(1.0, 1.0)).norm() < 1e-3);
    }
}
