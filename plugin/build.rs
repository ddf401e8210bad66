//! Keeps the plugin's code in memory after a host unloads it.
//!
//! Rust's standard library leaves a destructor with each thread that has asked for its own identity, as the
//! framework has the host's threads do. On Linux, such a thread would crash as it ends if the code were gone.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var("CARGO_CFG_TARGET_OS").is_ok_and(|system| system == "linux") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-z,nodelete");
    }
}
