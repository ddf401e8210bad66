//! Measured responses of heads and arrays: SOFA, EasyCom's HDF5, and two layouts of MAT file.

mod angles;
mod device;
mod hdf5;
mod layouts;
mod mat;
mod positions;
mod sofa;
mod spectra;
mod write;

use std::path::Path;

pub use angles::Angles;
use device::Device;
use earframe_dsp::acoustics::Responses;
pub use write::save;

use crate::error::{refuse, with_file};
use crate::input::{Format, Input};
use crate::{Result, limits};

/// What netCDF gives for a value that was never written is about 10³⁷.
const UNWRITTEN: f32 = 1e36;

/// What a file of responses holds, before it is taken as a head or as an array.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Measurement {
    /// The file's format and convention, in words.
    pub layout: String,
    /// The responses, with receivers in the file's order.
    pub responses: Responses,
    /// What the reader had to decide or leave out.
    pub warnings: Vec<String>,
    /// Whether the file places its first receiver to the right of its second.
    pub(crate) right_receiver_first: bool,
    pub(crate) device: Device,
}

/// Reads a file of responses. `angles` overrides what the file says, or seems to say, of its directions.
pub fn read(path: impl AsRef<Path>, angles: Option<Angles>) -> Result<Measurement> {
    let path = path.as_ref();
    with_file(path, || {
        let input = Input::open(path)?;
        let mut measurement = match input.format {
            Format::Mat => layouts::read(&mat::Mat::open(input)?, angles),
            Format::Hdf5 => match hdf5::Hdf5::open(input)? {
                file if sofa::is_sofa(&file) => sofa::read(&file, angles),
                file => layouts::read(&file, angles),
            },
            _ => refuse!("it holds {}, not measured responses; give a SOFA file", input.content()),
        }?;
        measurement.warnings.extend(silences(&measurement.responses));
        let top_khz = measurement.responses.rate_hz / 2e3;
        measurement
            .warnings
            .extend((top_khz < 16.0).then(|| format!("it holds nothing above {top_khz} kHz")));
        Ok(measurement)
    })
}

/// A dead microphone, or directions that were never measured and hold zeros.
fn silences(responses: &Responses) -> Option<String> {
    let is_silent =
        |direction, receiver| responses.response(direction, receiver).iter().all(|&tap| tap == 0.0);
    let (directions, receivers) = (0..responses.directions.len(), 0..responses.receivers);
    if let Some(dead) = receivers.clone().find(|&receiver| directions.clone().all(|d| is_silent(d, receiver)))
    {
        return Some(format!("its receiver {} is silent in every direction", dead + 1));
    }
    let holes =
        directions.clone().filter(|&d| receivers.clone().all(|receiver| is_silent(d, receiver))).count();
    (holes > 0).then(|| {
        format!("{holes} of its {} directions are silent, and so is sound from there", directions.len())
    })
}

/// A file of named numeric arrays.
trait Variables {
    fn names(&self) -> Vec<String>;

    /// A variable's lengths, the slowest axis first: the reverse of what MATLAB shows.
    fn shape(&self, name: &str) -> Result<Vec<usize>>;

    /// One part of each value, in the order of storage. A real variable has no imaginary part to give.
    fn values<T: Value>(&self, name: &str, part: Part) -> Result<Vec<T>>;

    fn has(&self, name: &str) -> bool {
        self.names().iter().any(|known| known == name)
    }

    fn numbers(&self, name: &str) -> Result<Vec<f64>> {
        self.values(name, Part::Real)
    }

    /// A sample rate, which may be written once or once for each measurement.
    fn rate_hz(&self, name: &str) -> Result<f64> {
        match self.numbers(name)?[..] {
            [rate_hz, ref rest @ ..]
                if (1e3..=1e6).contains(&rate_hz) && rest.iter().all(|&r| r == rate_hz) =>
            {
                Ok(rate_hz)
            }
            [rate_hz] => refuse!("{name} is {rate_hz}, which is not a sample rate in hertz"),
            _ => refuse!("{name} does not hold one sample rate"),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Part {
    Real,
    Imaginary,
}

/// A precision to read in: single for responses, which are large, and double for the rest.
trait Value: Copy {
    fn from_f64(value: f64) -> Self;
}

impl Value for f32 {
    fn from_f64(value: f64) -> Self {
        value as f32
    }
}

impl Value for f64 {
    fn from_f64(value: f64) -> Self {
        value
    }
}

/// Refuses a set of responses that is empty or over a limit.
fn check_size([directions, receivers, taps]: [usize; 3]) -> Result<()> {
    limits::DIRECTIONS.check(directions)?;
    limits::RECEIVERS.check(receivers)?;
    limits::TAPS.check(taps)?;
    if limits::value_count(&[directions, receivers, taps])? == 0 {
        refuse!("it holds no responses: {directions} directions, {receivers} receivers, {taps} taps");
    }
    Ok(())
}
