//! The samples of one of Aria's two IMUs, calibrated and in the device's frame.

use earframe_dsp::math::Vec3;

use super::calibration::{Calibration, Rectifier};
use super::layout::Content;
use super::{Generation, Records, Vrs};
use crate::Result;
use crate::error::refuse;

/// The type of an IMU's stream.
const IMU: i32 = 1202;

/// No sensor on a head reads this much, in m/s² or in rad/s.
const IMPLAUSIBLE: f64 = 1000.0;

pub(crate) struct Motion {
    pub generation: Generation,
    records: Records,
    /// The accelerometer's, then the gyroscope's.
    rectifiers: [Rectifier; 2],
}

#[derive(Clone, Copy)]
pub(crate) struct MotionSample {
    /// On the device's clock.
    pub time_s: f64,
    /// At rest, it points up.
    pub force_m_s2: Vec3,
    pub rate_rad_s: Vec3,
}

impl Motion {
    /// Takes the first IMU that is calibrated.
    pub fn open(vrs: &Vrs) -> Result<Self> {
        let imus: Vec<_> = vrs.streams.keys().copied().filter(|id| id.0 == IMU).collect();
        let calibrated = Calibration::of(vrs)
            .and_then(|known| imus.iter().find_map(|&id| Some((known.generation, id, known.imu(id.1)?))));
        match calibrated {
            Some((generation, id, rectifiers)) => {
                Ok(Self { generation, records: Records::open(vrs, id)?, rectifiers })
            }
            None if imus.is_empty() => {
                refuse!("it was recorded without motion sensors; give a pose file instead")
            }
            None => refuse!("it has no Aria calibration for its motion sensors; give a pose file instead"),
        }
    }

    pub fn next(&mut self) -> Result<Option<MotionSample>> {
        while let Some(record) = self.records.next()? {
            let [force, rate] = [(0, "accelerometer"), (1, "gyroscope")]
                .map(|(index, name)| Some(self.rectifiers[index].apply(reading(&record.content, name)?)));
            if let (Some(force_m_s2), Some(rate_rad_s)) = (force, rate)
                && record.time_s.is_finite()
                && [force_m_s2, rate_rad_s].iter().all(|vector| vector.norm() < IMPLAUSIBLE)
            {
                return Ok(Some(MotionSample { time_s: record.time_s, force_m_s2, rate_rad_s }));
            }
        }
        Ok(None)
    }

    /// Once it has ended, after `present_s`.
    pub fn warning(&self, present_s: f64) -> Option<String> {
        let warning = format!("its motion ends after {present_s:.3} s, where the file is cut off or damaged");
        self.records.early_end(present_s).and(Some(warning))
    }
}

/// `None` if the record has none that is valid.
fn reading(content: &Content, sensor: &str) -> Option<Vec3> {
    let mut piece = content.piece(sensor);
    let [x, y, z] = [(); 3].map(|()| piece.next(f32::from_le_bytes).ok().map(f64::from));
    Some(Vec3::new(x?, y?, z?)).filter(|_| content.piece(&format!("{sensor}_valid")).0.first() != Some(&0))
}
