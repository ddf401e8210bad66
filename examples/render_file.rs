//! An Aria recording to a binaural file, with the wearer's motion undone.

use std::sync::Arc;

use earframe::{Reporter, Session, SettingsFile, Writing};

struct Terminal;

impl Reporter for Terminal {
    fn warn(&self, message: &str) {
        eprintln!("warning: {message}");
    }
}

fn main() -> Result<(), earframe::FileError> {
    let mut settings = SettingsFile::default();
    settings.set("profile", "everyday")?.set("wearer", "imu")?;
    Session::open(&settings, Arc::new(Terminal))?.render_file("walk.vrs", "ears.wav", &Writing::default())
}
