//! The linear filters, for another convolver.

/// FIR filters from each input to each output.
#[derive(Debug, Clone, PartialEq)]
pub struct Filters(pub(crate) earframe_dsp::design::Filters);

impl Filters {
    /// How many channels come out.
    pub fn outputs(&self) -> usize {
        self.0.outputs()
    }

    /// How many channels go in.
    pub fn inputs(&self) -> usize {
        self.0.inputs()
    }

    /// The length of every filter.
    pub fn taps(&self) -> usize {
        self.0.taps()
    }

    /// The tap that stands for time zero.
    pub fn delay_frames(&self) -> usize {
        self.0.delay_frames()
    }

    /// The sample rate.
    pub fn rate_hz(&self) -> f64 {
        self.0.rate_hz()
    }

    /// The taps from one input to one output.
    pub fn filter(&self, output: usize, input: usize) -> &[f32] {
        self.0.filter(output, input)
    }

    /// The same filters on a recording's own channels, so that they need no routing. `routing` is the
    /// [plan's](crate::Plan::routing). A channel that it leaves out gets silent filters.
    #[must_use]
    pub fn routed(&self, routing: &[usize]) -> Self {
        Self(self.0.routed(routing))
    }
}
