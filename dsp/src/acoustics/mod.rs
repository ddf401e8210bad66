//! What an array and a head do to a plane wave.
