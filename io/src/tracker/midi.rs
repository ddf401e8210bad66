//! MrHeadTracker's MIDI: each value is a pair of control changes, the low seven bits first.

use earframe_dsp::math::Orientation;

use super::dialect::{AT_REST, Dialect, W, YAW};

/// The controllers of the first value's high and low bits. The next three values follow each.
const FIRST_HIGH: u8 = 16;
const FIRST_LOW: u8 = 48;
/// The 14-bit code of zero, and the distance from there to one.
const CENTRE: f64 = 8192.0;

/// Gathers control changes into poses. Safe on the audio thread.
#[derive(Debug, Clone)]
pub struct MidiDecoder {
    high: [u8; 4],
    low: [u8; 4],
    fresh: bool,
}

impl Default for MidiDecoder {
    fn default() -> Self {
        Self { high: [64; 4], low: [0; 4], fresh: false }
    }
}

impl MidiDecoder {
    /// Takes a control change from any channel. Other controllers than the tracker's are passed over.
    pub fn control_change(&mut self, controller: u8, value: u8) {
        if let Some(high) = self.high.get_mut(usize::from(controller.wrapping_sub(FIRST_HIGH))) {
            (*high, self.fresh) = (value, true);
        } else if let Some(low) = self.low.get_mut(usize::from(controller.wrapping_sub(FIRST_LOW))) {
            *low = value;
        }
    }

    /// The pose, if one has been completed since the last call and `dialect` is one of MIDI's.
    /// Call it after all of a block's events, so that a quaternion's four values are of one moment.
    pub fn take_pose(&mut self, dialect: Dialect) -> Option<Orientation> {
        if !std::mem::take(&mut self.fresh) {
            return None;
        }
        let values: [f64; 4] = std::array::from_fn(|i| {
            (128.0 * f64::from(self.high[i]) + f64::from(self.low[i])) / CENTRE - 1.0
        });
        let mut registers = AT_REST;
        registers[YAW..W].copy_from_slice(&values.map(|value| 180.0 * value)[..3]);
        registers[W..].copy_from_slice(&values);
        match dialect {
            Dialect::MidiAngles => Some(dialect.head_from_angles(&registers)),
            Dialect::MidiQuaternion => dialect.head_from_quaternion(&registers),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_modes_give_the_head_to_within_their_resolution() {
        let head = Orientation::from_degrees(40.0, 25.0, 15.0);
        let [w, x, y, z] = head.quaternion();
        let angles = vec![40.0 / 180.0, 25.0 / 180.0, -15.0 / 180.0];
        for (dialect, values) in
            [(Dialect::MidiAngles, angles), (Dialect::MidiQuaternion, vec![w, -x, -y, z])]
        {
            let mut decoder = MidiDecoder::default();
            for (offset, value) in (0..).zip(values) {
                let code = ((value + 1.0) * 8192.0).round() as u16;
                decoder.control_change(48 + offset, (code % 128) as u8);
                decoder.control_change(16 + offset, (code / 128) as u8);
            }
            assert!(decoder.take_pose(dialect).unwrap().angle_to_deg(head) < 0.03);
            assert_eq!(decoder.take_pose(dialect), None);
        }
    }

    #[test]
    fn low_bits_and_other_controllers_complete_no_pose() {
        let mut decoder = MidiDecoder::default();
        for controller in [0, 15, 20, 48, 52, 127] {
            decoder.control_change(controller, 100);
        }
        assert_eq!(decoder.take_pose(Dialect::MidiAngles), None);
    }
}
