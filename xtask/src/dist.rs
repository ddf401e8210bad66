//! The archive that people download.

use std::collections::{BTreeMap, BTreeSet};
use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::MetadataCommand;

use crate::bundle::{BUNDLES, Profile, bundle, command_name};
use crate::workspace::{Workspace, cargo, replace, run};

const DOCUMENTS: [&str; 4] = ["README.md", "LICENSE-MIT", "LICENSE-APACHE", "docs"];
/// The credits and licences of the data that is built into the programs.
const DATA_NOTICES: [&str; 3] =
    ["assets/hrtf/README.md", "assets/models/README.md", "plugin/fonts/LICENSE.txt"];

/// Packs the bundles, the command, the manual and the licences into `target/dist`.
pub fn dist(workspace: &Workspace) -> Result<()> {
    bundle(workspace, Profile::Release)?;
    let architecture = if OS == "macos" { "universal" } else { ARCH };
    let name = format!("earframe-{}-{OS}-{architecture}", env!("CARGO_PKG_VERSION"));
    let dist = workspace.target.join("dist");
    let folder = dist.join(&name);
    if folder.exists() {
        fs::remove_dir_all(&folder)?;
    }
    for built in BUNDLES.into_iter().chain([command_name().as_str()]) {
        replace(&workspace.bundled().join(built), &folder.join(built))?;
    }
    for document in DOCUMENTS {
        replace(Path::new(document), &folder.join(document))?;
    }
    fs::write(folder.join("NOTICES.txt"), notices()?)?;

    // The tar of Windows and of macOS writes zip files too.
    let archive = format!("{name}.{}", if OS == "linux" { "tar.gz" } else { "zip" });
    run(Command::new("tar").args(["-a", "-cf", &archive, &name]).current_dir(&dist))?;
    println!("Packed {}", dist.join(archive).display());
    Ok(())
}

/// The notices of the built-in data, then every crate that is linked in, then their licences' texts.
fn notices() -> Result<String> {
    let read = |path: &Path| {
        fs::read(path)
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
            .with_context(|| path.display().to_string())
    };
    let mut sections =
        DATA_NOTICES.into_iter().map(|path| read(Path::new(path))).collect::<Result<Vec<_>>>()?;

    let tree = cargo(&["tree", "--edges=normal,no-proc-macro", "--prefix=none", "--format={p}"]).output()?;
    ensure!(tree.status.success(), "cargo tree failed: {}", String::from_utf8_lossy(&tree.stderr));
    let tree = String::from_utf8(tree.stdout)?;
    let linked: BTreeSet<_> = tree.lines().map(|line| line.trim_end_matches(" (*)")).collect();

    let mut list = String::from("Earframe contains these crates, whose sources are on crates.io.\n\n");
    let mut users_of_text = BTreeMap::<String, Vec<String>>::new();
    for package in MetadataCommand::new().exec()?.packages {
        let title = format!("{} v{}", package.name, package.version);
        if linked.contains(title.as_str()) {
            let licence = package.license.as_deref().unwrap_or("see its licence below");
            list += &format!("{title}: {licence}. {}\n", package.authors.join(", "));
            for file in licence_files(package.manifest_path.with_file_name("").as_ref())? {
                users_of_text.entry(read(&file)?).or_default().push(title.clone());
            }
        }
    }
    sections.push(list);
    sections.extend(users_of_text.iter().map(|(text, users)| format!("{}\n\n{text}", users.join(", "))));
    Ok(sections.join(&format!("\n{}\n\n", "=".repeat(80))))
}

fn licence_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let is_licence = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        path.is_file()
            && ["LICENSE", "LICENCE", "COPYING", "NOTICE"].iter().any(|start| name.starts_with(start))
    };
    Ok(fs::read_dir(folder)?.filter_map(|entry| Some(entry.ok()?.path())).filter(is_licence).collect())
}
