//! The caller's say in a slow design.

/// Watches over a slow design. `()` lets it run, and remembers nothing.
pub trait Supervisor {
    /// Hears of progress, from 0 to 1. Returning `false` cancels the design.
    fn proceed(&self, _progress: f64) -> bool {
        true
    }

    /// The bytes remembered under `key`, if there are any.
    fn recall(&self, _key: &[u8; 32]) -> Option<Vec<u8>> {
        None
    }

    /// Is offered the result of a slow optimisation. The key covers everything that shaped it.
    fn remember(&self, _key: &[u8; 32], _bytes: &[u8]) {}
}

impl Supervisor for () {}
