//! Real spherical harmonics in ACN order, without the Condon-Shortley phase.

use super::Vec3;

/// The number of channels up to and including `order`.
pub const fn channels(order: usize) -> usize {
    (order + 1) * (order + 1)
}

/// The order that has exactly this many channels.
pub fn order_of(channel_count: usize) -> Option<usize> {
    channel_count.isqrt().checked_sub(1).filter(|&order| channels(order) == channel_count)
}

/// The factor that takes channel `acn` from SN3D to N3D, in which every channel has unit mean power.
pub fn n3d_from_sn3d(acn: usize) -> f64 {
    ((2 * acn.isqrt() + 1) as f64).sqrt()
}

/// The SN3D harmonics of a unit direction: the AmbiX gains of a plane wave from there.
pub fn sn3d(order: usize, direction: &Vec3) -> Vec<f64> {
    let mut values = vec![0.0; channels(order)];
    write_sn3d(direction, &mut values);
    values
}

/// The N3D harmonics of a unit direction.
pub fn n3d(order: usize, direction: &Vec3) -> Vec<f64> {
    sn3d(order, direction).iter().enumerate().map(|(acn, value)| value * n3d_from_sn3d(acn)).collect()
}

/// [`sn3d`] without allocating, to the highest order that `values` holds whole.
pub fn write_sn3d(direction: &Vec3, values: &mut [f64]) {
    let orders = values.len().isqrt();
    // (x + iy)^m holds both cos^m(elevation) and the azimuth's phase, so the poles need no special case.
    let mut sectoral = super::C64::ONE;
    for m in 0..orders {
        let degree = m as f64;
        if m > 0 {
            let growth = if m == 1 { 1.0 } else { (1.0 - 0.5 / degree).sqrt() };
            sectoral *= super::C64::new(direction.x, direction.y) * growth;
        }
        let (mut previous, mut legendre) = (0.0, 1.0);
        for n in m..orders {
            values[n * n + n - m] = legendre * sectoral.im;
            values[n * n + n + m] = legendre * sectoral.re;
            let order = n as f64;
            let next = (2.0 * order + 1.0) * direction.z * legendre
                - (order * order - degree * degree).sqrt() * previous;
            (previous, legendre) = (legendre, next / ((order + 1.0).powi(2) - degree * degree).sqrt());
        }
    }
}

/// The Legendre polynomials P₀(x), P₁(x), …
pub fn legendre(x: f64) -> impl Iterator<Item = f64> {
    (0..).scan((0.0, 1.0), move |(previous, current), n| {
        let (n, value) = (f64::from(n), *current);
        (*previous, *current) = (value, ((2.0 * n + 1.0) * x * value - n * *previous) / (n + 1.0));
        Some(value)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::{Random, direction};

    #[test]
    fn the_first_two_orders_match_the_ambix_formulas() {
        let d = direction(35.0, -20.0);
        let (x, y, z, root3) = (d.x, d.y, d.z, 3f64.sqrt());
        let second =
            [root3 * x * y, root3 * y * z, 1.5 * z * z - 0.5, root3 * x * z, root3 / 2.0 * (x * x - y * y)];
        for (got, expected) in sn3d(2, &d).iter().zip([1.0, y, z, x].iter().chain(&second)) {
            assert!((got - expected).abs() < 1e-14);
        }
    }

    #[test]
    fn every_order_obeys_the_addition_theorem() {
        let mut random = Random::new(1);
        for a in [Vec3::z(), random.direction(), random.direction()] {
            let b = random.direction();
            let (first, second) = (sn3d(40, &a), sn3d(40, &b));
            for (n, expected) in legendre(a.dot(&b)).take(41).enumerate() {
                let sum: f64 = (n * n..channels(n)).map(|acn| first[acn] * second[acn]).sum();
                assert!((sum - expected).abs() < 1e-11, "order {n}");
            }
        }
    }
}
