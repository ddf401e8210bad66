//! Building the plugin's bundles, and installing them.

use std::env::{self, consts};
use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::workspace::{Workspace, cargo, replace, run};

/// The two bundles' file names.
pub const BUNDLES: [&str; 2] = ["Earframe.vst3", "Earframe.clap"];

/// How much to optimise and to check.
#[derive(Clone, Copy)]
pub enum Profile {
    Debug,
    Release,
}

/// The command's file name.
pub fn command_name() -> String {
    format!("earframe{}", consts::EXE_SUFFIX)
}

/// Builds everything that ships, and gathers it in [`Workspace::bundled`].
pub fn bundle(workspace: &Workspace, profile: Profile) -> Result<()> {
    let (flags, folder) = match profile {
        Profile::Debug => (vec![], "debug"),
        Profile::Release => (vec!["--release".to_owned()], "release"),
    };
    // All default members at once, so that this shares every dependency with a plain `cargo build`.
    run(cargo(&["build"]).args(&flags))?;
    nice_plug_xtask::bundle(&workspace.target, "earframe-plugin", &flags, false)?;
    replace(&workspace.target.join(folder).join(command_name()), &workspace.bundled().join(command_name()))
}

/// Bundles, and copies each bundle to its format's folder for this user.
pub fn install(workspace: &Workspace) -> Result<()> {
    bundle(workspace, Profile::Release)?;
    for (name, folder) in BUNDLES.into_iter().zip(user_folders()?) {
        replace(&workspace.bundled().join(name), &folder.join(name))?;
        println!("Installed {}", folder.join(name).display());
    }
    Ok(())
}

/// The VST3 and the CLAP folder, as the two standards give them.
fn user_folders() -> Result<[PathBuf; 2]> {
    let (variable, folders) = match consts::OS {
        "windows" => ("LOCALAPPDATA", [r"Programs\Common\VST3", r"Programs\Common\CLAP"]),
        "macos" => ("HOME", ["Library/Audio/Plug-Ins/VST3", "Library/Audio/Plug-Ins/CLAP"]),
        _ => ("HOME", [".vst3", ".clap"]),
    };
    let base = env::var_os(variable)
        .with_context(|| format!("{variable} is not set, so there is nowhere to install"))?;
    Ok(folders.map(|folder| PathBuf::from(&base).join(folder)))
}
