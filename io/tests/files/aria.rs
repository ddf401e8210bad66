//! Aria recordings with known sound and motion, written from the published format. The command's tests share this.

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};
use std::path::Path;

use earframe_dsp::math::{Orientation, Vec3};

/// When the sound starts, on the device's clock. The motion starts a little earlier.
pub const START_S: f64 = 7385.5;
pub const RECORD_S: f64 = 0.02;

/// The left SLAM camera's y and z axes as Meta publishes them, in a frame whose axes are left, up and forward.
pub const GEN_1: [[f64; 3]; 2] = [[0.793353, 0.0, -0.608761], [0.607927, -0.052336, 0.792266]];
pub const GEN_2: [[f64; 3]; 2] = [[-0.138127, -0.912873, -0.384166], [0.308866, -0.408244, 0.859034]];

/// The IMU's faults, which its calibration gives.
const MATRIX: [[f64; 3]; 3] = [[1.02, 0.03, 0.0], [-0.01, 0.97, 0.02], [0.0, 0.04, 1.01]];
const BIAS: [f64; 3] = [0.05, -0.02, 0.03];

type Compression = (u8, fn(&[u8]) -> Vec<u8>);

pub struct Recording {
    /// `DVT-S` and the like for Gen 1, and `DVT_SS` for Gen 2.
    pub frame: &'static str,
    pub format: String,
    /// The audio of each record. One that is empty was dropped.
    pub packets: Vec<Vec<u8>>,
    /// The wearer's head in the room, at a time in the sound.
    pub head: fn(f64) -> Orientation,
    pub motion_rate_hz: usize,
    /// A gyroscope's error that the calibration does not know.
    pub drift_rad_s: f64,
    pub compression: Compression,
    /// In each record of video. It is a hole in the file, and takes no room.
    pub video_bytes: usize,
}

impl Recording {
    /// Of integers with this many bytes.
    pub fn pcm(frame: &'static str, rate_hz: usize, bytes: usize, channels: &[Vec<f32>]) -> Self {
        let sample = |value: f32| {
            ((f64::from(value) * 2f64.powi(31)) as i32).to_le_bytes().into_iter().skip(4 - bytes)
        };
        let frame_at = |index: usize| channels.iter().flat_map(move |channel| sample(channel[index]));
        let samples: Vec<u8> = (0..channels[0].len()).flat_map(frame_at).collect();
        Self {
            frame,
            format: format!("audio/pcm/int{}le/channels={}/rate={rate_hz}", 8 * bytes, channels.len()),
            packets: samples.chunks(rate_hz / 50 * bytes * channels.len()).map(Vec::from).collect(),
            head: |_| Orientation::default(),
            motion_rate_hz: 800,
            drift_rad_s: 0.0,
            compression: (0, |bytes| bytes.into()),
            video_bytes: 100,
        }
    }

    pub fn write(&self, path: &Path) {
        let mut file = BufWriter::new(File::create(path).unwrap());
        let description = self.description();
        let offsets = [0, 80, 112 + description.len() as u64, 0, 0, 0].map(u64::to_le_bytes);
        let sizes = [80, 32].map(u32::to_le_bytes);
        let start =
            [b"VisionRe", &[0; 8], sizes.as_flattened(), offsets.as_flattened(), b"cordVRS2"].concat();
        file.write_all(&[start, header(2, 0.0, [3, 0], description.len(), 0), description].concat()).unwrap();

        let record = |stream, time_s, kind, payload: &[u8]| {
            let packed = (self.compression.1)(payload);
            [header(stream, time_s, [kind, self.compression.0], packed.len(), payload.len()), packed].concat()
        };
        file.write_all(&record(231, 0.0, 2, &[0])).unwrap();
        let steps = self.motion_rate_hz / 50;
        for index in -2..=self.packets.len() as isize {
            let time_s = index as f64 * RECORD_S;
            if let Some(packet) = self.packets.get(index as usize).filter(|packet| !packet.is_empty()) {
                let stamp_ns = (((START_S + time_s) * 1e9) as i64).to_le_bytes();
                let payload =
                    [&[0][..], [0, 8].map(u32::to_le_bytes).as_flattened(), &stamp_ns, packet].concat();
                file.write_all(&record(231, START_S + time_s, 3, &payload)).unwrap();
            }
            file.write_all(&header(214, START_S + time_s, [3, 0], self.video_bytes, 0)).unwrap();
            file.seek(SeekFrom::Current(self.video_bytes as i64)).unwrap();
            for time_s in (0..steps).map(|step| time_s + step as f64 * RECORD_S / steps as f64) {
                let payload = self.motion(time_s);
                file.write_all(&[header(1202, START_S + time_s, [3, 0], payload.len(), 0), payload].concat())
                    .unwrap();
            }
        }
    }

    fn is_gen_2(&self) -> bool {
        self.frame.contains('_')
    }

    /// What the IMU reads on someone who walks, and so sways and bobs.
    fn motion(&self, time_s: f64) -> Vec<u8> {
        let head = self.head;
        let [w, x, y, z] = (head(time_s - 1e-4).inverse() * head(time_s + 1e-4)).quaternion();
        let rate_rad_s = Vec3::new(x, y, z) * w.signum() / 1e-4;
        let stride = std::f64::consts::TAU * time_s;
        let force =
            Vec3::new(0.5 * (2.0 * stride).cos(), 0.5 * stride.cos(), 9.81 + 2.0 * (2.0 * stride).cos());
        let [y, z] =
            if self.is_gen_2() { GEN_2 } else { GEN_1 }.map(|[left, up, front]| Vec3::new(front, left, up));
        let raw = |in_head: Vec3, drift: f64| {
            let in_imu = device_from_imu()
                .inverse()
                .rotate(&Vec3::from([y.cross(&z), y, z].map(|axis| axis.dot(&in_head))));
            (0..3).flat_map(move |row| {
                ((Vec3::from(MATRIX[row]).dot(&in_imu) + BIAS[row] + drift) as f32).to_le_bytes()
            })
        };
        [1, 1]
            .into_iter()
            .chain(raw(head(time_s).inverse().rotate(&force), 0.0))
            .chain(raw(rate_rad_s, self.drift_rad_s))
            .collect()
    }

    fn description(&self) -> Vec<u8> {
        let layout = |pieces: &[(&str, &str, &str)]| {
            let piece = |(name, kind, place): &(_, _, _)| {
                format!(r#"{{"name":"{name}","type":"DataPiece{kind}",{place}}}"#)
            };
            format!(r#"{{"data_layout":[{}]}}"#, pieces.iter().map(piece).collect::<Vec<_>>().join(","))
        };
        let sound = tags(&[
            ("RF:Configuration:2", "data_layout/size=1"),
            (
                "DL:Configuration:2:0",
                &layout(&[("audio_stereo_pair_count", "Value<uint8_t>", r#""offset":0"#)]),
            ),
            ("RF:Data:2", &format!("data_layout+{}", self.format)),
            (
                "DL:Data:2:0",
                &layout(&[
                    ("audio_muted", "Value<uint8_t>", r#""offset":0"#),
                    ("capture_timestamps_ns", "Vector<int64_t>", r#""index":0"#),
                ]),
            ),
        ]);
        let motion = layout(&[
            ("accelerometer_valid", "Value<Bool>", r#""offset":0"#),
            ("gyroscope_valid", "Value<Bool>", r#""offset":1"#),
            ("accelerometer", "Array<float>", r#""offset":2,"size":3"#),
            ("gyroscope", "Array<float>", r#""offset":14,"size":3"#),
        ]);
        let motion = tags(&[("RF:Data:2", "data_layout/size=26"), ("DL:Data:2:0", &motion)]);

        let (class, label) = if self.is_gen_2() { ("Oatmeal", "imu-left") } else { ("Aria", "imu-right") };
        let sensor =
            format!(r#"{{"Bias":{{"Offset":{BIAS:?}}},"Model":{{"RectificationMatrix":{MATRIX:?}}}}}"#);
        let [w, vector @ ..] = device_from_imu().quaternion();
        let calibration = format!(
            r#"{{"DeviceClassInfo":{{"DeviceClass":"{class}","BuildVersion":"{}"}},"ImuCalibrations":[{{"Label":"{label}",
            "Accelerometer":{sensor},"Gyroscope":{sensor},"T_Device_Imu":{{"UnitQuaternion":[{w},{vector:?}]}}}}]}}"#,
            self.frame
        );
        let stream = |kind: i32, own: Vec<u8>| [&kind.to_le_bytes()[..], &[1, 0], &tags(&[]), &own].concat();
        let streams = [stream(214, tags(&[])), stream(231, sound), stream(1202, motion)].concat();
        [&3u32.to_le_bytes()[..], &streams, &tags(&[("calib_json", &calibration)])].concat()
    }
}

fn device_from_imu() -> Orientation {
    Orientation::from_degrees(70.0, -20.0, 130.0)
}

/// That of version 2 of a record of the first stream of its type, with its kind and its compression.
fn header(stream: u32, time_s: f64, kinds: [u8; 2], bytes: usize, unpacked_bytes: usize) -> Vec<u8> {
    let words = [32 + bytes as u32, 0, stream, 2].map(u32::to_le_bytes);
    let unpacked_bytes = if kinds[1] == 0 { 0 } else { unpacked_bytes as u32 };
    [words.as_flattened(), &time_s.to_le_bytes(), &[1, 0], &kinds, &unpacked_bytes.to_le_bytes()].concat()
}

fn tags(pairs: &[(&str, &str)]) -> Vec<u8> {
    let text = |text: &str| [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat();
    let entries = pairs.iter().flat_map(|(key, value)| [text(key), text(value)].concat());
    (pairs.len() as u32).to_le_bytes().into_iter().chain(entries).collect()
}
