//! The byte form in which arrays, heads, mouths, equalisers and pose tracks travel inside a DAW's project.
//!
//! Little-endian: the mark `EARFRAME`, a version byte, a kind byte, the content, and the BLAKE3 hash of all
//! that. Lists and text carry a 32-bit count. Numbers keep their precision, so what is unpacked sounds the same.

use earframe_dsp::acoustics::{
    Array, ArrayKind, Baffle, EarEq, EqBand, EqShape, HeadphoneEq, Hrtf, Microphone, Mouth, Responses,
    Spectra,
};
use earframe_dsp::math::{C32, Orientation, PoseTrack, Vec3};
use earframe_dsp::settings::{Field, Setting};

use crate::bytes::Fields;
use crate::error::refuse;
use crate::{Error, Result, limits};

const MARK: &[u8] = b"EARFRAME";
/// Version 2 ends an array with a model's mouth and with its high-pass, and has learnt mouths.
const VERSION: u8 = 2;

/// What a pack holds.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Array = 1,
    Hrtf = 2,
    Poses = 3,
    CacheEntry = 4,
    Mouth = 5,
    HeadphoneEq = 6,
}

const OPEN: u8 = 0;
const RIGID_SPHERE: u8 = 1;
const MEASURED: u8 = 2;

/// A value with a stored form that every later Earframe reads.
pub trait Packed: Sized {
    /// The stored form.
    fn pack(&self) -> Vec<u8>;

    /// The value again. Damaged bytes, and those of a newer Earframe, are refused.
    fn unpack(bytes: &[u8]) -> Result<Self>;
}

impl Packed for Hrtf {
    fn pack(&self) -> Vec<u8> {
        head(self.name(), self.responses())
    }

    fn unpack(bytes: &[u8]) -> Result<Self> {
        let mut fields = unseal(Kind::Hrtf, bytes)?;
        Ok(Self::new(fields.text()?, fields.responses()?)?)
    }
}

/// The stored form of a head's responses just as they were measured. The built-in head is made with it.
pub fn head(name: &str, responses: &Responses) -> Vec<u8> {
    seal(Kind::Hrtf, |pack| {
        pack.text(name);
        pack.responses(responses);
    })
}

impl Packed for Array {
    fn pack(&self) -> Vec<u8> {
        seal(Kind::Array, |pack| {
            pack.text(self.name());
            pack.list(self.channels(), |pack, &channel| pack.count(channel));
            match self.kind() {
                ArrayKind::Model { baffle, microphones } => {
                    match *baffle {
                        Baffle::Open => pack.0.push(OPEN),
                        Baffle::RigidSphere { radius_m } => {
                            pack.0.push(RIGID_SPHERE);
                            pack.numbers(&[radius_m]);
                        }
                    }
                    pack.list(microphones, |pack, microphone| {
                        pack.numbers(microphone.position_m.as_slice());
                        pack.numbers(&[microphone.pattern]);
                        pack.numbers(microphone.facing.as_slice());
                    });
                    pack.list(self.mouth_m().as_slice(), |pack, mouth_m| pack.numbers(mouth_m));
                }
                ArrayKind::Measured(measured) => {
                    pack.0.push(MEASURED);
                    pack.responses(measured.responses());
                }
            }
            pack.list(self.highpass_hz().as_slice(), |pack, &cutoff_hz| pack.numbers(&[cutoff_hz]));
        })
    }

    fn unpack(bytes: &[u8]) -> Result<Self> {
        let mut fields = unseal(Kind::Array, bytes)?;
        let (name, channels) = (fields.text()?, fields.list(4, Fields::count)?);
        let baffle = match fields.next(u8::from_le_bytes)? {
            OPEN => Baffle::Open,
            RIGID_SPHERE => Baffle::RigidSphere { radius_m: fields.number()? },
            MEASURED => {
                let array = Self::measured(name, fields.responses()?)?.with_channels(channels);
                return Ok(array.with_highpass(highpass_hz(&mut fields)?));
            }
            _ => return Err(damaged()),
        };
        let microphones = fields.list(56, |fields| {
            Ok(Microphone {
                position_m: fields.vector()?,
                pattern: fields.number()?,
                facing: fields.vector()?,
            })
        })?;
        let array = Self::model(name, baffle, microphones)?.with_channels(channels);
        let mouth_m = if fields.0.is_empty() { None } else { fields.list(24, Fields::vector)?.pop() };
        let array = array.with_highpass(highpass_hz(&mut fields)?);
        Ok(match mouth_m {
            Some(mouth_m) => array.with_mouth(mouth_m.into())?,
            None => array,
        })
    }
}

/// The end of an array, which version 1 lacks.
fn highpass_hz(fields: &mut Fields) -> Result<Option<f64>> {
    let cutoff_hz = if fields.0.is_empty() { None } else { fields.list(8, Fields::number)?.pop() };
    Setting::Highpass.check(&cutoff_hz.to_value())?;
    Ok(cutoff_hz)
}

impl Packed for Mouth {
    fn pack(&self) -> Vec<u8> {
        let (rate_hz, responses) = self.parts();
        seal(Kind::Mouth, |pack| {
            pack.numbers(&[rate_hz]);
            pack.count(responses.rows());
            pack.list(responses.values(), |pack, value| {
                pack.0.extend([value.re, value.im].map(f32::to_le_bytes).as_flattened())
            });
        })
    }

    fn unpack(bytes: &[u8]) -> Result<Self> {
        let mut fields = unseal(Kind::Mouth, bytes)?;
        let (rate_hz, microphones) = (fields.number()?, fields.count()?);
        let values = fields.list(8, |fields| {
            Ok(C32::new(fields.next(f32::from_le_bytes)?, fields.next(f32::from_le_bytes)?))
        })?;
        let bins = values.len().checked_div(microphones).ok_or_else(damaged)?;
        let responses = Spectra::from_fn(bins, microphones, 1, |bin, microphone, _| {
            values[bin * microphones + microphone]
        });
        Ok(Self::from_parts(rate_hz, responses)?)
    }
}

impl Packed for HeadphoneEq {
    fn pack(&self) -> Vec<u8> {
        seal(Kind::HeadphoneEq, |pack| {
            for EarEq { preamp_db, bands, response } in self.ears() {
                pack.numbers(&[*preamp_db]);
                pack.list(bands, |pack, band| {
                    pack.0.extend([band.shape as u8, band.is_in_octaves.into()]);
                    pack.numbers(&[band.frequency_hz, band.gain_db, band.width]);
                });
                let (rate_hz, taps) =
                    response.as_ref().map_or((0.0, &[][..]), |(rate_hz, taps)| (*rate_hz, taps));
                pack.numbers(&[rate_hz]);
                pack.list(taps, |pack, tap| pack.0.extend(tap.to_le_bytes()));
            }
        })
    }

    fn unpack(bytes: &[u8]) -> Result<Self> {
        let band = |fields: &mut Fields| {
            let [shape, is_in_octaves] = fields.next(|bytes: [u8; 2]| bytes)?;
            let (shape, numbers) =
                (*EqShape::ALL.get(usize::from(shape)).ok_or_else(damaged)?, fields.vector()?);
            let [frequency_hz, gain_db, width] = numbers.into();
            Ok(EqBand { shape, frequency_hz, gain_db, width, is_in_octaves: is_in_octaves != 0 })
        };
        let mut fields = unseal(Kind::HeadphoneEq, bytes)?;
        let mut ear = || -> Result<EarEq> {
            let (preamp_db, bands, rate_hz) = (fields.number()?, fields.list(26, band)?, fields.number()?);
            let taps = fields.list(4, |fields| fields.next(f32::from_le_bytes))?;
            Ok(EarEq { preamp_db, bands, response: (!taps.is_empty()).then_some((rate_hz, taps)) })
        };
        Ok(Self::new([ear()?, ear()?])?)
    }
}

/// Whether a file that starts with `bytes` is meant as a pack of this kind.
pub(crate) fn is_pack(kind: Kind, bytes: &[u8]) -> bool {
    matches!(bytes.strip_prefix(MARK), Some([_, found, ..]) if *found == kind as u8)
}

impl Packed for PoseTrack {
    fn pack(&self) -> Vec<u8> {
        seal(Kind::Poses, |pack| {
            pack.list(self.poses(), |pack, &(time_s, orientation)| {
                pack.numbers(&[time_s]);
                pack.numbers(&orientation.quaternion());
            });
        })
    }

    fn unpack(bytes: &[u8]) -> Result<Self> {
        let poses = unseal(Kind::Poses, bytes)?.list(40, |fields| {
            let (time_s, w, axis) = (fields.number()?, fields.number()?, fields.vector()?);
            Ok((time_s, Orientation::from_quaternion(w, axis.x, axis.y, axis.z).ok_or_else(damaged)?))
        })?;
        Self::new(poses).ok_or_else(damaged)
    }
}

/// A pack around whatever `fill` writes.
pub(crate) fn seal(kind: Kind, fill: impl FnOnce(&mut Pack)) -> Vec<u8> {
    let mut pack = Pack([MARK, &[VERSION, kind as u8]].concat());
    fill(&mut pack);
    let hash = blake3::hash(&pack.0);
    pack.0.extend(hash.as_bytes());
    pack.0
}

/// The content of a whole pack of this kind.
pub(crate) fn unseal(kind: Kind, bytes: &[u8]) -> Result<Fields<'_>> {
    let (sealed, hash) = bytes.split_last_chunk::<32>().ok_or_else(damaged)?;
    match sealed.strip_prefix(MARK).ok_or_else(damaged)? {
        [version, ..] if *version > VERSION => {
            refuse!(
                "the stored data has version {version}, and this Earframe reads up to {VERSION}; update it"
            )
        }
        [1..=VERSION, found, content @ ..] if *found == kind as u8 && blake3::hash(sealed) == *hash => {
            Ok(Fields(content))
        }
        _ => Err(damaged()),
    }
}

fn damaged() -> Error {
    Error::new("the stored data is damaged; load it again from its file")
}

/// A pack being written.
pub(crate) struct Pack(pub Vec<u8>);

impl Pack {
    fn count(&mut self, count: usize) {
        self.0.extend((count as u32).to_le_bytes());
    }

    fn numbers(&mut self, numbers: &[f64]) {
        self.0.extend(numbers.iter().flat_map(|number| number.to_le_bytes()));
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.count(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    fn text(&mut self, text: &str) {
        self.count(text.len());
        self.0.extend(text.as_bytes());
    }

    fn responses(&mut self, responses: &Responses) {
        self.numbers(&[responses.rate_hz]);
        self.count(responses.receivers);
        self.count(responses.taps);
        self.list(&responses.directions, |pack, direction| pack.numbers(direction.as_slice()));
        self.list(&responses.delays_s, |pack, &delay_s| pack.numbers(&[delay_s]));
        self.list(&responses.samples, |pack, sample| pack.0.extend(sample.to_le_bytes()));
    }
}

/// The readers that mirror [`Pack`]'s writers.
impl Fields<'_> {
    fn count(&mut self) -> Result<usize> {
        Ok(self.next(u32::from_le_bytes)? as usize)
    }

    fn number(&mut self) -> Result<f64> {
        self.next(f64::from_le_bytes)
    }

    fn vector(&mut self) -> Result<Vec3> {
        Ok(Vec3::new(self.number()?, self.number()?, self.number()?))
    }

    /// The bytes are claimed before memory is, so a false count costs nothing.
    fn list<T>(&mut self, item_bytes: usize, read: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count = self.count()?;
        let mut content = Self(self.take(count.saturating_mul(item_bytes))?);
        let mut items = limits::reserve(count)?;
        for _ in 0..count {
            items.push(read(&mut content)?);
        }
        Ok(items)
    }

    fn text(&mut self) -> Result<String> {
        let length = self.count()?;
        Ok(String::from_utf8_lossy(self.take(length)?).into_owned())
    }

    fn responses(&mut self) -> Result<Responses> {
        Ok(Responses {
            rate_hz: self.number()?,
            receivers: self.count()?,
            taps: self.count()?,
            directions: self.list(24, Self::vector)?,
            delays_s: self.list(8, Self::number)?,
            samples: self.list(4, |fields| fields.next(f32::from_le_bytes))?,
        })
    }
}
