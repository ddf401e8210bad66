//! Building the plugin's bundles, and installing them.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::workspace::{Workspace, cargo, replace, run};

/// The two bundles' file names.
pub const BUNDLES: [&str; 2] = ["Earframe.vst3", "Earframe.clap"];
/// On macOS one bundle serves both, as a host may run under Rosetta.
const MAC_TARGETS: [&str; 2] = ["aarch64-apple-darwin", "x86_64-apple-darwin"];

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
        Profile::Debug => (&[][..], "debug"),
        Profile::Release => (&["--release"][..], "release"),
    };
    let library = format!("{}earframe_plugin{}", consts::DLL_PREFIX, consts::DLL_SUFFIX);
    // All default members at once, so that this shares every dependency with a plain `cargo build`.
    let mut build = cargo(&["build"]);
    build.args(flags);
    let built = if consts::OS == "macos" {
        run(build.args(MAC_TARGETS.map(|target| format!("--target={target}")))).with_context(|| {
            format!("a universal build needs `rustup target add {}`", MAC_TARGETS.join(" "))
        })?;
        join_architectures(workspace, folder, &[&library, &command_name()])?
    } else {
        run(&mut build)?;
        workspace.target.join(folder)
    };
    for name in BUNDLES {
        wrap(&built.join(&library), &workspace.bundled().join(name))?;
    }
    replace(&built.join(command_name()), &workspace.bundled().join(command_name()))
}

/// Makes a universal binary of each file, and returns their folder.
fn join_architectures(workspace: &Workspace, profile_folder: &str, files: &[&str]) -> Result<PathBuf> {
    let universal = workspace.target.join("universal").join(profile_folder);
    fs::create_dir_all(&universal)?;
    for file in files {
        let parts = MAC_TARGETS.map(|target| workspace.target.join(target).join(profile_folder).join(file));
        run(Command::new("lipo").arg("-create").args(parts).arg("-output").arg(universal.join(file)))?;
    }
    Ok(universal)
}

/// Lays the library out as this system's hosts expect the format that `bundle` is named for.
fn wrap(library: &Path, bundle: &Path) -> Result<()> {
    let format = bundle.extension().unwrap_or_default().to_string_lossy();
    let contents = bundle.join("Contents");
    match (consts::OS, &*format) {
        ("macos", _) => {
            replace(library, &contents.join("MacOS/Earframe"))?;
            let plist = include_str!("Info.plist").replace("{format}", &format);
            fs::write(contents.join("Info.plist"), plist.replace("{version}", env!("CARGO_PKG_VERSION")))?;
            fs::write(contents.join("PkgInfo"), "BNDL????")?;
            // Apple's processors run no unsigned code. This signature names nobody.
            run(Command::new("codesign").args(["--force", "--sign", "-"]).arg(bundle))
        }
        (_, "clap") => replace(library, bundle),
        ("windows", _) => {
            let architecture = consts::ARCH.replace("aarch64", "arm64");
            replace(library, &contents.join(format!("{architecture}-win/Earframe.vst3")))
        }
        _ => replace(library, &contents.join(format!("{}-linux/Earframe.so", consts::ARCH))),
    }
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
