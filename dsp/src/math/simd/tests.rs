use std::array::from_fn;
use std::hint::black_box;

use super::*;
use crate::math::{C32, Random};

struct MatchesScalarArithmetic;

impl Kernel for MatchesScalarArithmetic {
    type Output = ();

    fn run<V: Vector>(self) {
        let mut random = Random::new(1);
        let [a, b, c, d]: [[f32; LANES]; 4] = from_fn(|_| from_fn(|_| random.range(0.5, 2.0) as f32));
        let [x, y, z, w] = [&a, &b, &c, &d].map(V::load);
        let check = |name: &str, found: V, expected: &dyn Fn(usize) -> f32| {
            for (lane, found) in found.lanes().iter().enumerate() {
                assert!((found - expected(lane)).abs() < 1e-6, "{name}, lane {lane}");
            }
        };
        check("operators", -(x + y) * z / w - x, &|i| -(a[i] + b[i]) * c[i] / d[i] - a[i]);
        check("mul_add", x.mul_add(y, z), &|i| a[i] * b[i] + c[i]);
        check("neg_mul_add", x.neg_mul_add(y, z), &|i| c[i] - a[i] * b[i]);
        check("min", x.min(y), &|i| a[i].min(b[i]));
        check("max", x.max(y), &|i| a[i].max(b[i]));
        check("recip_sqrt", x.recip_sqrt(), &|i| a[i].powf(-0.5));
        check("if_greater", x.if_greater(y, z, w), &|i| if a[i] > b[i] { c[i] } else { d[i] });
        assert!((x.sum() - a.iter().sum::<f32>()).abs() < 1e-5);

        let (p, q) = (ComplexVector { re: x, im: y }, ComplexVector { re: z, im: w });
        let found = [p * q, p.conj_mul(q), p.mul_add(q, p), p.conj_mul_add(q, p), p.scale_add(z, q)];
        for lane in 0..LANES {
            let (p, q) = (C32::new(a[lane], b[lane]), C32::new(c[lane], d[lane]));
            let expected = [p * q, p.conj() * q, p * q + p, p.conj() * q + p, p * q.re + q];
            for (found, expected) in found.iter().zip(expected) {
                assert!((found.lanes().get(lane) - expected).norm() < 2e-6);
            }
        }
    }
}

struct PacksToTheNearest;

impl Kernel for PacksToTheNearest {
    type Output = ();

    fn run<V: Vector>(self) {
        let (mut random, mut errors) = (Random::new(2), Vec::new());
        for exponent in -30..30 {
            let mut part = || Lanes(from_fn(|_| (random.normal() * 10f64.powi(exponent)) as f32));
            let given = ComplexLanes { re: part(), im: part() };
            let found = PackedLanes::new(given.load::<V>()).load::<V>().lanes();
            for (found, given) in [(found.re, given.re), (found.im, given.im)] {
                errors.extend(found.iter().zip(*given).map(|(found, given)| found / given - 1.0));
            }
        }
        assert!(errors.iter().all(|error| error.abs() <= 1.0 / 256.0));
        // Cutting the bits off would shrink every number, by 3e-3 on average.
        assert!((errors.iter().sum::<f32>() / errors.len() as f32).abs() < 2e-4);
    }
}

struct Transposed([[f32; LANES]; LANES]);

impl Kernel for Transposed {
    type Output = [[f32; LANES]; LANES];

    fn run<V: Vector>(self) -> Self::Output {
        let mut rows = self.0.each_ref().map(V::load);
        V::transpose(&mut rows);
        rows.map(|row| row.lanes().0)
    }
}

#[test]
fn every_level_matches_scalar_arithmetic() {
    Level::available().for_each(|level| level.run(MatchesScalarArithmetic));
}

struct KeepsUnitParts;

impl Kernel for KeepsUnitParts {
    type Output = ();

    fn run<V: Vector>(self) {
        // Sixteen steps round the circle take each part through both signs, and to both ends of its range.
        let given: [_; LANES] = from_fn(|lane| C32::cis(std::f32::consts::TAU * lane as f32 / LANES as f32));
        let mut cell = UnitLanes::default();
        given.iter().enumerate().for_each(|(lane, &value)| cell.set(lane, value));
        let found = cell.load::<V>().lanes();
        for (lane, given) in given.iter().enumerate() {
            let error = found.get(lane) - given;
            assert!(error.re.abs().max(error.im.abs()) < 1.0 / 65_000.0, "{given} errs by {error}");
        }
    }
}

#[test]
fn every_level_keeps_unit_parts_to_sixteen_bits() {
    Level::available().for_each(|level| level.run(KeepsUnitParts));
}

#[test]
fn every_level_packs_within_half_a_place_and_with_no_bias() {
    Level::available().for_each(|level| level.run(PacksToTheNearest));
}

#[test]
fn every_level_transposes() {
    let matrix = from_fn(|row| from_fn(|column| (row * LANES + column) as f32));
    let expected = from_fn(|row| from_fn(|column| matrix[column][row]));
    for level in Level::available() {
        assert_eq!(level.run(Transposed(matrix)), expected, "{}", level.name());
    }
}

#[test]
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
fn denormals_are_zero_only_under_the_guard() {
    let tiny = || black_box(black_box(f32::MIN_POSITIVE) * black_box(0.5)).to_bits();
    {
        let _outer = FlushDenormals::new();
        drop(FlushDenormals::new());
        assert_eq!(tiny(), 0);
    }
    assert_ne!(tiny(), 0);
}
