//! Writing that loses nothing: a file appears whole under its name, or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use tempfile::NamedTempFile;

use crate::error::{refuse, with_file};
use crate::paths::folder_of;
use crate::sync::lock;
use crate::{Result, ffmpeg, pipe};

/// What to do where the output already exists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Existing {
    /// Refuse to write.
    Keep,
    /// Replace it, once the new file is complete.
    Replace,
}

impl Existing {
    /// `Replace` if `force` is set.
    pub fn replace_if(force: bool) -> Self {
        if force { Self::Replace } else { Self::Keep }
    }
}

const EXISTS: &str = "the file exists; give another name, or --force to replace it";

/// Refuses, before any work is done, an output that could not be written or is one of `inputs`.
pub fn check(path: &Path, existing: Existing, inputs: &[impl AsRef<Path>]) -> Result<()> {
    if pipe::is_pipe(path) {
        return Ok(());
    }
    with_file(path, || {
        let Ok(target) = path.canonicalize() else {
            if let (Ok(missing), Existing::Keep) = (path.read_link(), existing) {
                refuse!(
                    "it is a link to {}, which does not exist; give another name, or --force to replace the link",
                    missing.display()
                );
            } else if !folder_of(path).is_dir() {
                refuse!("the folder {} does not exist; create it first", folder_of(path).display());
            }
            return Ok(());
        };
        if inputs.iter().any(|input| input.as_ref().canonicalize().is_ok_and(|input| input == target)) {
            refuse!("it is also an input, and inputs are never overwritten; give another name");
        } else if !target.is_file() {
            refuse!("it is a folder, a pipe or a device; give the name of a file");
        } else if existing == Existing::Keep {
            refuse!("{EXISTS}");
        }
        Ok(())
    })
}

/// Whether two outputs, which need not exist yet, would be one file. Most disks do not tell upper from lower case.
pub fn are_same_file(first: &Path, second: &Path) -> bool {
    let resolved = |path: &Path| {
        let whole = path.canonicalize().ok();
        Some(
            whole
                .or_else(|| Some(folder_of(path).canonicalize().ok()?.join(path.file_name()?)))?
                .into_os_string(),
        )
    };
    resolved(first).zip(resolved(second)).is_some_and(|(first, second)| first.eq_ignore_ascii_case(second))
}

/// Writes a whole file.
pub fn write(path: impl AsRef<Path>, bytes: impl AsRef<[u8]>, existing: Existing) -> Result<()> {
    let mut draft = Draft::create(path.as_ref(), existing)?;
    with_file(path.as_ref(), || Ok(draft.file().write_all(bytes.as_ref())?))?;
    draft.publish()
}

/// Deletes every unfinished output of this process and ends it. For the handler of an interrupt.
pub fn discard_drafts_and_exit(status: i32) -> ! {
    // The lock is held to the end, so no other thread can begin a draft after the sweep.
    let drafts = drafts();
    ffmpeg::stop_all();
    for path in drafts.iter() {
        let _ = fs::remove_file(path);
    }
    std::process::exit(status)
}

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    lock(&DRAFTS)
}

/// A hidden file, which is deleted when it is dropped and at an interrupt.
pub(crate) struct ScratchFile {
    file: NamedTempFile,
    _listing: Listing,
}

/// Its place in the list that an interrupt sweeps.
struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        drafts().retain(|path| *path != self.0);
    }
}

impl ScratchFile {
    /// In the system's temporary folder, and private to its owner.
    pub fn temporary() -> Result<Self> {
        with_file(&std::env::temp_dir(), || Self::make(|name| name.tempfile()))
    }

    /// Beside the output `path`, where there is room for such a file.
    pub fn beside(path: &Path) -> Result<Self> {
        if pipe::is_pipe(path) {
            return Self::temporary();
        }
        // Opened as any new file is, because a temporary file would be private to its owner.
        with_file(path, || Self::make(|name| name.make_in(folder_of(path), |path| File::create_new(path))))
    }

    fn make(create: impl FnOnce(&tempfile::Builder) -> io::Result<NamedTempFile>) -> Result<Self> {
        let mut drafts = drafts();
        let file = create(tempfile::Builder::new().prefix(".earframe-").suffix(".part"))?;
        drafts.push(file.path().to_owned());
        Ok(Self { _listing: Listing(file.path().to_owned()), file })
    }

    pub fn file(&mut self) -> &mut File {
        self.file.as_file_mut()
    }

    pub fn path(&self) -> &Path {
        self.file.path()
    }
}

/// An output that does not have its name yet. Dropping it deletes it.
pub(crate) struct Draft {
    scratch: ScratchFile,
    target: PathBuf,
    existing: Existing,
}

impl Draft {
    pub fn create(path: &Path, existing: Existing) -> Result<Self> {
        check(path, existing, &[] as &[&Path])?;
        // A link is written through, not replaced, unless it leads nowhere.
        let target = path.canonicalize().ok().filter(|_| !pipe::is_pipe(path)).unwrap_or_else(|| path.into());
        Ok(Self { scratch: ScratchFile::beside(&target)?, target, existing })
    }

    pub fn file(&mut self) -> &mut File {
        self.scratch.file()
    }

    /// Where it is meanwhile.
    pub fn path(&self) -> &Path {
        self.scratch.path()
    }

    /// Gives the file its name, once its bytes are on the disk; or sends it to standard output.
    pub fn publish(self) -> Result<()> {
        let mut file = self.scratch.file;
        with_file(&self.target, || {
            if pipe::is_pipe(&self.target) {
                file.rewind()?;
                io::copy(file.as_file_mut(), &mut io::stdout().lock())?;
                return Ok(io::stdout().flush()?);
            }
            file.as_file().sync_all()?;
            let renamed = match self.existing {
                Existing::Replace => file.persist(&self.target),
                Existing::Keep => match file.persist_noclobber(&self.target) {
                    // FAT and some network disks have no way to rename without replacing.
                    Err(failure) if self.target.symlink_metadata().is_err() => {
                        failure.file.persist(&self.target)
                    }
                    renamed => renamed,
                },
            };
            match renamed {
                Err(failure) if failure.error.kind() == ErrorKind::AlreadyExists => refuse!("{EXISTS}"),
                Err(failure) => Err(failure.error.into()),
                Ok(_) => Ok(()),
            }
        })
    }
}
