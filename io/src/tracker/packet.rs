//! From one UDP packet to a pose.

use earframe_dsp::math::Orientation;
use rosc::{OscMessage, OscPacket, OscType};

use super::dialect::{AT_REST, Dialect, Registers, W};

/// Why a packet gave no pose.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum NoPose {
    /// A query, or a message that the dialect has and that sets no orientation.
    Irrelevant,
    /// An OSC address that is not the dialect's.
    UnknownAddress(String),
    /// Not the dialect's format, or not finite.
    Malformed,
}

/// Reads one sender's packets. It has a memory, as angles may arrive one at a time.
pub(super) struct PacketDecoder {
    dialect: Dialect,
    registers: Registers,
}

impl PacketDecoder {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, registers: AT_REST }
    }

    pub fn decode(&mut self, bytes: &[u8]) -> Result<Orientation, NoPose> {
        // OSC goes first: a message may be as long as OpenTrack's packet, which has no header to know it by.
        match rosc::decoder::decode_udp(bytes) {
            Ok(([], packet)) => self.osc(packet),
            _ if self.dialect == Dialect::OpenTrack => self.open_track(bytes),
            _ => Err(NoPose::Malformed),
        }
    }

    /// Six doubles: x, y and z, then yaw, pitch and roll.
    fn open_track(&mut self, bytes: &[u8]) -> Result<Orientation, NoPose> {
        let (&[_, _, _, yaw, pitch, roll], []) = bytes.as_chunks() else { return Err(NoPose::Malformed) };
        let angles = [yaw, pitch, roll].map(f64::from_le_bytes);
        self.write(angles.into_iter().map(Some).enumerate())
    }

    fn osc(&mut self, packet: OscPacket) -> Result<Orientation, NoPose> {
        match packet {
            OscPacket::Message(message) => self.message(message),
            // Time tags are passed over, as a pose is wanted as soon as it is known. The last pose counts.
            OscPacket::Bundle(bundle) => {
                let mut best = Err(NoPose::Irrelevant);
                for packet in bundle.content {
                    match (&best, self.osc(packet)) {
                        (Ok(_), Err(_)) | (_, Err(NoPose::Irrelevant)) => {}
                        (_, next) => best = next,
                    }
                }
                best
            }
        }
    }

    fn message(&mut self, message: OscMessage) -> Result<Orientation, NoPose> {
        let Some(layout) = self.dialect.layout(&message.addr) else {
            return Err(NoPose::UnknownAddress(message.addr));
        };
        if layout.registers.is_empty() || message.args.is_empty() {
            return Err(NoPose::Irrelevant);
        }
        if message.args.len() != layout.skip + layout.registers.len() {
            return Err(NoPose::Malformed);
        }
        self.write(layout.registers.iter().copied().zip(message.args[layout.skip..].iter().map(number)))
    }

    /// Writes all of the (register, value) pairs, or none.
    fn write(&mut self, values: impl Iterator<Item = (usize, Option<f64>)>) -> Result<Orientation, NoPose> {
        let mut registers = self.registers;
        let mut is_quaternion = false;
        for (register, value) in values {
            registers[register] = value.filter(|value| value.is_finite()).ok_or(NoPose::Malformed)?;
            is_quaternion = register >= W;
        }
        self.registers = registers;
        if is_quaternion {
            self.dialect.head_from_quaternion(&registers).ok_or(NoPose::Malformed)
        } else {
            Ok(self.dialect.head_from_angles(&registers))
        }
    }
}

fn number(argument: &OscType) -> Option<f64> {
    match *argument {
        OscType::Float(value) => Some(value.into()),
        OscType::Double(value) => Some(value),
        OscType::Int(value) => Some(value.into()),
        OscType::Long(value) => Some(value as f64),
        _ => None,
    }
}

#[cfg(test)]
pub(super) mod tests {
    use earframe_dsp::math::{Random, Vec3};
    use rosc::{OscBundle, OscTime};

    use super::*;

    fn message(address: &str, args: Vec<OscType>) -> OscPacket {
        OscPacket::Message(OscMessage { addr: address.into(), args })
    }

    fn bundle(content: Vec<OscPacket>) -> OscPacket {
        OscPacket::Bundle(OscBundle { timetag: OscTime { seconds: 0, fractional: 1 }, content })
    }

    pub fn floats(address: &str, values: &[f64]) -> Vec<u8> {
        let args = values.iter().map(|&value| OscType::Float(value as f32)).collect();
        rosc::encoder::encode(&message(address, args)).unwrap()
    }

    fn assert_head(decoded: Result<Orientation, NoPose>, [yaw, pitch, roll]: [f64; 3]) {
        let head = decoded.unwrap();
        let error_deg = head.angle_to_deg(Orientation::from_degrees(yaw, pitch, roll));
        assert!(error_deg < 1e-3, "{:?} is not {:?}", head.degrees(), [yaw, pitch, roll]);
    }

    #[test]
    fn heads_sent_as_angles_keep_each_sender_s_signs() {
        for (dialect, address, sent) in [
            (Dialect::Sparta, "/ypr", [40.0, -25.0, 15.0]),
            (Dialect::Headitude, "/SceneRotator/ypr", [40.0, -25.0, 15.0]),
            (Dialect::Supperware, "/ypr", [40.0, 25.0, 15.0]),
            (Dialect::AdmOsc, "/adm/lis/ypr", [40.0, 25.0, 15.0]),
            (Dialect::Mach1, "/orientation", [320.0, 25.0, 15.0]),
        ] {
            assert_head(PacketDecoder::new(dialect).decode(&floats(address, &sent)), [40.0, 25.0, 15.0]);
        }
        let doubles = [1.0, 2.0, 3.0, -40.0, 25.0, 15.0].map(f64::to_le_bytes).concat();
        assert_head(PacketDecoder::new(Dialect::OpenTrack).decode(&doubles), [40.0, 25.0, 15.0]);
    }

    #[test]
    fn scenes_sent_as_angles_move_sources_as_their_own_rotators_do() {
        // Rz(90°) Ry(90°) Rx(90°) takes the front down, leaves the left alone, and takes up to the front.
        for (dialect, packet) in [
            (Dialect::Iem, floats("/SceneRotator/ypr", &[90.0, 90.0, 90.0])),
            (Dialect::Ambix, floats("/rotation", &[-90.0, -90.0, 90.0])),
            (Dialect::Ambix, floats("/head_pose", &[7.0, 1.0, 2.0, 3.0, -90.0, -90.0, 90.0])),
        ] {
            let scene = PacketDecoder::new(dialect).decode(&packet).unwrap().inverse();
            for (from, to) in [(Vec3::x(), -Vec3::z()), (Vec3::y(), Vec3::y()), (Vec3::z(), Vec3::x())] {
                assert!((scene.rotate(&from) - to).norm() < 1e-6, "{dialect:?}");
            }
        }
    }

    #[test]
    fn four_different_components_give_the_right_matrix_at_any_length_and_sign() {
        // The quaternion (1, 2, 3, 4) / √30, column by column.
        let columns = [[-10.0, 10.0, 5.0], [2.0, -5.0, 14.0], [11.0, 10.0, 2.0]];
        for (dialect, address, sent) in [
            (Dialect::Iem, "/SceneRotator/quaternions", [1.0, -2.0, -3.0, -4.0]),
            (Dialect::Sparta, "/quaternion", [1.0, -2.0, -3.0, -4.0]),
            (Dialect::Ambix, "/quaternion", [1.0, -2.0, -3.0, -4.0]),
            (Dialect::Headitude, "/SceneRotator/quaternions", [1.0, 2.0, 3.0, 4.0]),
            (Dialect::Supperware, "/quaternion", [1.0, -3.0, 2.0, 4.0]),
            (Dialect::Nxosc, "/nxosc/quaternion", [-3.0, 4.0, -2.0, 1.0]),
        ] {
            for scale in [1.0, -0.25] {
                let packet = floats(address, &sent.map(|component| component * scale));
                let head = PacketDecoder::new(dialect).decode(&packet).unwrap();
                for (axis, column) in [Vec3::x(), Vec3::y(), Vec3::z()].iter().zip(columns) {
                    assert!((head.rotate(axis) - Vec3::from(column) / 15.0).norm() < 1e-6, "{dialect:?}");
                }
            }
        }
    }

    #[test]
    fn angles_arrive_singly_in_nested_bundles_and_as_any_kind_of_number() {
        let inner = bundle(vec![message("/pitch", vec![OscType::Double(25.0)]), message("/battery", vec![])]);
        let outer = bundle(vec![message("/yaw", vec![OscType::Int(40)]), inner]);
        let mut decoder = PacketDecoder::new(Dialect::Supperware);
        assert_head(decoder.decode(&rosc::encoder::encode(&outer).unwrap()), [40.0, 25.0, 0.0]);
        assert_head(decoder.decode(&floats("/roll", &[15.0])), [40.0, 25.0, 15.0]);
    }

    #[test]
    fn bad_packets_are_told_apart_and_change_nothing() {
        let mut decoder = PacketDecoder::new(Dialect::Sparta);
        for (packet, reason) in [
            (floats("/ypr", &[50.0, f64::NAN, 0.0]), NoPose::Malformed),
            (floats("/ypr", &[50.0, 0.0]), NoPose::Malformed),
            (floats("/quaternion", &[0.0; 4]), NoPose::Malformed),
            (vec![0; 48], NoPose::Malformed),
            (floats("/ypr", &[]), NoPose::Irrelevant),
            (floats("/gain", &[1.0]), NoPose::UnknownAddress("/gain".into())),
        ] {
            assert_eq!(decoder.decode(&packet), Err(reason));
        }
        assert_head(decoder.decode(&floats("/roll", &[15.0])), [0.0, 0.0, 15.0]);
    }

    #[test]
    fn osc_as_long_as_an_open_track_packet_is_not_taken_for_one() {
        let packet = floats("/SceneRotator/other", &[1.0; 5]);
        assert_eq!(packet.len(), 48);
        let decoded = PacketDecoder::new(Dialect::OpenTrack).decode(&packet);
        assert_eq!(decoded, Err(NoPose::UnknownAddress("/SceneRotator/other".into())));
    }

    #[test]
    fn damaged_packets_give_a_finite_pose_or_none() {
        let angles = message("/ypr", vec![OscType::Double(1.0), OscType::Int(2), OscType::Float(3.0)]);
        let blob = message("/quaternion", vec![OscType::Blob(vec![1; 5]), OscType::String("w".into())]);
        let whole = rosc::encoder::encode(&bundle(vec![angles, bundle(vec![blob])])).unwrap();
        let mut random = Random::new(1);
        let mut poses = 0;
        for _ in 0..20_000 {
            let mut packet = whole[..=random.below(whole.len())].to_vec();
            let place = random.below(packet.len());
            packet[place] = random.bits() as u8;
            if let Ok(head) = PacketDecoder::new(Dialect::ALL[random.below(9)]).decode(&packet) {
                assert!(head.quaternion().iter().all(|component| component.is_finite()));
                poses += 1;
            }
        }
        assert!(poses > 0);
    }
}
