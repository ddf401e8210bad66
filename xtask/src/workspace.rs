//! Where things are, and how tasks run other programs.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

/// The checkout that the tasks work on.
pub struct Workspace {
    /// Cargo's target directory.
    pub target: PathBuf,
}

impl Workspace {
    /// Finds the workspace and makes its root the current directory.
    pub fn enter() -> Result<Self> {
        let metadata = cargo_metadata::MetadataCommand::new().no_deps().exec()?;
        env::set_current_dir(&metadata.workspace_root)?;
        Ok(Self { target: metadata.target_directory.into() })
    }

    /// The folder of the bundles and the command.
    pub fn bundled(&self) -> PathBuf {
        self.target.join("bundled")
    }
}

/// The cargo that started this task.
pub fn cargo_program() -> OsString {
    env::var_os("CARGO").unwrap_or_else(|| "cargo".into())
}

/// That cargo, with a subcommand and its arguments.
pub fn cargo(arguments: &[&str]) -> Command {
    let mut command = Command::new(cargo_program());
    command.args(arguments);
    command
}

/// Runs a program with this terminal as its output, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(status.success(), "{command:?} failed ({status})");
    Ok(())
}

/// Copies a file or a folder in place of whatever is at `to`.
///
/// The old files are unlinked and not written over, which would crash a host that has them loaded.
pub fn replace(from: &Path, to: &Path) -> Result<()> {
    let context = || format!("cannot copy {} to {}", from.display(), to.display());
    let is_folder = fs::metadata(from).with_context(context)?.is_dir();
    match fs::symlink_metadata(to) {
        Ok(old) if old.is_dir() => fs::remove_dir_all(to).with_context(context)?,
        Ok(_) => fs::remove_file(to).with_context(context)?,
        Err(_) => to.parent().map_or(Ok(()), fs::create_dir_all).with_context(context)?,
    }
    if !is_folder {
        return fs::copy(from, to).map(drop).with_context(context);
    }
    for entry in fs::read_dir(from).with_context(context)? {
        let name = entry?.file_name();
        replace(&from.join(&name), &to.join(&name))?;
    }
    Ok(())
}
