//! Spherical Bessel functions, for all orders below a count at once.

use super::C64;

/// jₙ(x) for x > 0.
pub fn first_kind(count: usize, x: f64) -> Vec<f64> {
    // The ratios jₙ / jₙ₋₁ are stable downwards. The Wronskian jₙ yₙ₋₁ − jₙ₋₁ yₙ = 1 / x² then sets the
    // scale, and unlike j₀ it has no zeros.
    let y = second_kind(count + 1, x);
    let mut values = vec![0.0; count];
    let mut ratio = 0.0;
    for n in (1..count.max(x as usize) + 50).rev() {
        ratio = x / ((2 * n + 1) as f64 - x * ratio);
        if n <= count && y[n].is_finite() {
            values[n - 1] = 1.0 / (x * x * (ratio * y[n - 1] - y[n]));
        }
    }
    values
}

/// yₙ(x) for x > 0. It overflows where n is far above x.
pub fn second_kind(count: usize, x: f64) -> Vec<f64> {
    let mut values = vec![-x.cos() / x, -x.cos() / (x * x) - x.sin() / x];
    for n in 2..count {
        values.push((2 * n - 1) as f64 / x * values[n - 1] - values[n - 2]);
    }
    values.truncate(count);
    values
}

/// hₙ(x) = jₙ(x) − i yₙ(x): the outgoing wave when time runs as exp(+iωt), as it does in an FFT.
pub fn hankel(count: usize, x: f64) -> Vec<C64> {
    first_kind(count, x).into_iter().zip(second_kind(count, x)).map(|(j, y)| C64::new(j, -y)).collect()
}

/// The same by the upward recurrence, for any x however large. Where jₙ is far below yₙ, it is lost in rounding.
pub fn hankel_upward(count: usize, x: f64) -> Vec<C64> {
    let first = C64::I * C64::cis(-x) / x;
    let mut values = vec![first, first * C64::new(1.0 / x, 1.0)];
    for n in 2..count {
        values.push((2 * n - 1) as f64 / x * values[n - 1] - values[n - 2]);
    }
    values.truncate(count);
    values
}

/// The derivatives of any of the above at `x`, for all but the last order.
pub fn slopes(values: &[C64], x: f64) -> Vec<C64> {
    values.windows(2).enumerate().map(|(n, pair)| pair[0] * (n as f64 / x) - pair[1]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn low_orders_match_their_closed_forms() {
        for x in [0.3, std::f64::consts::PI, 7.0, 60.0] {
            let (sin, cos) = f64::sin_cos(x);
            let expected =
                [sin / x, sin / (x * x) - cos / x, (3.0 / (x * x) - 1.0) * sin / x - 3.0 * cos / (x * x)];
            for (got, expected) in first_kind(3, x).iter().zip(expected) {
                assert!((got - expected).abs() < 1e-13, "x = {x}");
            }
        }
    }

    #[test]
    fn a_plane_wave_keeps_its_power_over_the_orders() {
        for x in [1e-4, 1.0, 45.0, 200.0] {
            let orders = first_kind(x as usize + 40, x);
            let power: f64 = orders.iter().enumerate().map(|(n, j)| (2 * n + 1) as f64 * j * j).sum();
            assert!((power - 1.0).abs() < 1e-10, "x = {x}");
        }
    }
}
