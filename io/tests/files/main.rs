//! Every reader and writer, through files on disk.

mod audio;
mod damage;
mod geometry;
mod heads;
mod poses;
mod responses;
mod settings;
mod stored;
mod support;
