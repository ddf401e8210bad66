//! Earframe.
