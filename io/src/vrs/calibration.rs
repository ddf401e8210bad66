//! What the file's tag `calib_json` says of the glasses.

use std::fmt;

use earframe_dsp::math::Vec3;
use nalgebra::{Matrix3, Quaternion, UnitQuaternion};
use serde::Deserialize;
use serde_json::Value;

use super::Vrs;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Generation {
    First,
    Second,
}

impl fmt::Display for Generation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::First { "Aria Gen 1" } else { "Aria Gen 2" })
    }
}

pub(super) struct Calibration {
    pub generation: Generation,
    /// The build and the size, as in `DVT-S` or `DVT_LS`.
    frame: String,
    json: Value,
}

/// Takes one sensor's readings into the device's frame.
pub(super) struct Rectifier {
    bias: Vec3,
    device_from_raw: Matrix3<f64>,
}

impl Calibration {
    /// `None` unless Aria glasses made the recording.
    pub fn of(vrs: &Vrs) -> Option<Self> {
        let json: Value =
            vrs.tags.get("calib_json").and_then(|json| serde_json::from_str(json).ok()).unwrap_or_default();
        let fact = |key, tag| json["DeviceClassInfo"][key].as_str().or(vrs.tags.get(tag).map(String::as_str));
        let generation =
            match fact("DeviceClass", "device_type")?.to_lowercase().replace([' ', '_', '-'], "").as_str() {
                "aria" | "ariane" | "ariagen1" => Generation::First,
                "oatmeal" | "aria2" | "ariagen2" => Generation::Second,
                _ => return None,
            };
        let frame = fact("BuildVersion", "hardware_version").unwrap_or_default().into();
        Some(Self { generation, frame, json })
    }

    /// The preset of its frame, if the file gives a size. Gen 2 has two letters, of which the first is the width.
    pub fn preset(&self) -> Option<&'static str> {
        match (self.generation, self.frame.rsplit(['-', '_']).next()?) {
            (Generation::First, "L") => Some("aria"),
            (Generation::First, "S") => Some("aria-small"),
            (Generation::Second, "LL" | "LS") => Some("aria2"),
            (Generation::Second, "SS" | "SL") => Some("aria2-small"),
            _ => None,
        }
    }

    /// The accelerometer and the gyroscope of the IMU whose stream has this instance.
    pub fn imu(&self, instance: u16) -> Option<[Rectifier; 2]> {
        let label = match (self.generation, instance) {
            (Generation::First, 1) | (Generation::Second, 2) => "imu-right",
            (Generation::First, 2) | (Generation::Second, 1) => "imu-left",
            _ => return None,
        };
        let imu = self.json["ImuCalibrations"].as_array()?.iter().find(|imu| imu["Label"] == label)?;
        let (w, [x, y, z]) = <(f64, [f64; 3])>::deserialize(&imu["T_Device_Imu"]["UnitQuaternion"]).ok()?;
        let device_from_imu =
            UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-9)?.to_rotation_matrix();
        // The maker's model is raw = matrix × true + bias.
        let rectifier = |sensor: &str| {
            let bias = <[f64; 3]>::deserialize(&imu[sensor]["Bias"]["Offset"]).ok()?.into();
            let rows = <[[f64; 3]; 3]>::deserialize(&imu[sensor]["Model"]["RectificationMatrix"]).ok()?;
            Some(Rectifier {
                bias,
                device_from_raw: device_from_imu * Matrix3::from(rows).transpose().try_inverse()?,
            })
        };
        Some([rectifier("Accelerometer")?, rectifier("Gyroscope")?])
    }
}

impl Rectifier {
    pub fn apply(&self, raw: Vec3) -> Vec3 {
        self.device_from_raw * (raw - self.bias)
    }
}
