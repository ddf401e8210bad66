//! Every reader and writer, through files on disk.

mod aria;
mod audio;
mod conventions;
mod damage;
mod foreign;
mod geometry;
mod headphones;
mod heads;
mod loudness;
mod marks;
mod poses;
mod responses;
mod settings;
mod stored;
mod support;
mod vrs;
