//! Files that people type, or save from a spreadsheet. Every habit of editors and locales is undone here,
//! once, for geometry, poses and settings alike.

pub mod braces;
pub mod document;
pub mod label;
pub mod number;
pub mod syntax;
pub mod table;
pub mod text;
pub mod xml;
