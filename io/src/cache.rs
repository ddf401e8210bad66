//! Slow designs, kept on disk. The cache can only save time: whatever goes wrong with it is a miss.

use std::fs::{self, File};
use std::io::Read;
use std::path::PathBuf;
use std::time::SystemTime;

use crate::output::{self, Existing};
use crate::pack::{self, Kind};

const MOST_BYTES: u64 = 256 << 20;
const EXTENSION: &str = "design";

/// A folder of designs, each named by the hash of all that shapes it. Processes may share it.
#[derive(Debug, Clone)]
pub struct Cache {
    folder: Option<PathBuf>,
    most_bytes: u64,
}

impl Cache {
    /// The folder that `EARFRAME_CACHE` names, or `earframe` in the system's place for a user's caches. With
    /// `EARFRAME_CACHE=off` nothing is kept.
    pub fn user() -> Self {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let system = if cfg!(windows) {
            variable("LOCALAPPDATA")
        } else if cfg!(target_os = "macos") {
            variable("HOME").map(|home| home.join("Library/Caches"))
        } else {
            variable("XDG_CACHE_HOME").or(variable("HOME").map(|home| home.join(".cache")))
        };
        let folder = variable("EARFRAME_CACHE").or(system.map(|folder| folder.join("earframe")));
        Self { folder: folder.filter(|folder| folder.as_os_str() != "off"), most_bytes: MOST_BYTES }
    }

    /// A cache in `folder` that keeps the most recently used designs, up to `most_bytes`.
    pub fn new(folder: impl Into<PathBuf>, most_bytes: u64) -> Self {
        Self { folder: Some(folder.into()), most_bytes }
    }

    /// A cache that keeps nothing.
    pub fn off() -> Self {
        Self { folder: None, most_bytes: 0 }
    }

    fn path(&self, key: &[u8; 32]) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(format!("{}.{EXTENSION}", blake3::Hash::from(*key))))
    }

    fn read(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        let path = self.path(key).filter(|path| path.is_file())?;
        let mut bytes = Vec::new();
        File::open(&path).ok()?.take(self.most_bytes).read_to_end(&mut bytes).ok()?;
        let design = pack::unseal(Kind::CacheEntry, &bytes).ok()?.0.strip_prefix(key)?.to_vec();
        let _ =
            File::options().append(true).open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        Some(design)
    }

    fn write(&self, key: &[u8; 32], design: &[u8]) -> Option<()> {
        let entry = pack::seal(Kind::CacheEntry, |pack| pack.0.extend([key, design].concat()));
        let room = self.most_bytes.checked_sub(entry.len() as u64)?;
        fs::create_dir_all(self.folder.as_ref()?).ok()?;
        self.shrink_to(room)?;
        output::write(self.path(key)?, entry, Existing::Replace).ok()
    }

    /// Deletes the entries that were used longest ago. Files of other names are not the cache's to delete.
    fn shrink_to(&self, most_bytes: u64) -> Option<()> {
        let describe = |file: fs::DirEntry| {
            let (path, metadata) = (file.path(), file.metadata().ok()?);
            let is_entry =
                path.extension()? == EXTENSION && blake3::Hash::from_hex(path.file_stem()?.to_str()?).is_ok();
            is_entry.then_some((metadata.modified().ok()?, metadata.len(), path))
        };
        let mut entries: Vec<_> =
            fs::read_dir(self.folder.as_ref()?).ok()?.flatten().filter_map(describe).collect();
        entries.sort();
        let mut total_bytes = 0;
        for (_, bytes, path) in entries.iter().rev() {
            total_bytes += bytes;
            if total_bytes > most_bytes {
                let _ = fs::remove_file(path);
            }
        }
        Some(())
    }
}

impl earframe_dsp::design::Supervisor for Cache {
    fn recall(&self, key: &[u8; 32]) -> Option<Vec<u8>> {
        self.read(key)
    }

    fn remember(&self, key: &[u8; 32], bytes: &[u8]) {
        self.write(key, bytes);
    }
}
