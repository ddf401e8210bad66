//! The newest pose, passed between threads in one atomic word.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use earframe_dsp::math::Orientation;

/// A pose that any thread may write or read without waiting. It keeps 16 bits of each quaternion
/// component, which is within 0.004°.
#[derive(Debug, Default)]
pub struct LatestPose {
    /// Zero, which is no rotation's code, until a pose arrives.
    packed: AtomicU64,
    count: AtomicU64,
}

impl LatestPose {
    /// Replaces the pose.
    pub fn set(&self, pose: Orientation) {
        let codes = pose.quaternion().map(|component| (component * f64::from(i16::MAX)).round() as i16);
        self.packed.store(codes.iter().fold(0, |word, &code| word << 16 | u64::from(code as u16)), Relaxed);
        self.count.fetch_add(1, Relaxed);
    }

    /// Forgets the pose.
    pub fn clear(&self) {
        self.packed.store(0, Relaxed);
    }

    /// The newest pose, however old it is.
    pub fn get(&self) -> Option<Orientation> {
        let word = self.packed.load(Relaxed);
        let [w, x, y, z] = [48, 32, 16, 0].map(|shift| f64::from((word >> shift) as i16));
        Orientation::from_quaternion(w, x, y, z)
    }

    /// How many poses have been set.
    pub fn count(&self) -> u64 {
        self.count.load(Relaxed)
    }
}

#[cfg(test)]
mod tests {
    use earframe_dsp::math::Random;

    use super::*;

    #[test]
    fn poses_survive_the_packing() {
        let (latest, mut random) = (LatestPose::default(), Random::new(1));
        assert_eq!(latest.get(), None);
        for _ in 0..1000 {
            let [yaw, pitch, roll] = [(); 3].map(|()| random.range(-180.0, 180.0));
            let pose = Orientation::from_degrees(yaw, pitch, roll);
            latest.set(pose);
            assert!(latest.get().unwrap().angle_to_deg(pose) < 0.004);
        }
    }
}
