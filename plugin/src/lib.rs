//! Earframe as a VST3 and CLAP plugin, and as a JACK application.
//!
//! | Module | Thread | Job |
//! |---|---|---|
//! | `host` | the host's | Speaks the plugin formats. Nothing else knows them |
//! | `params`, `project` | any | What the user has asked for: the host's parameters, and the rest |
//! | `state` | host's main | The project, saved and restored |
//! | `session` | worker | Turns what is asked for into renderers, sockets and takes |
//! | `audio` | audio | Plays the renderers; never allocates or locks |
//! | `panel` | window | Shows the session, and edits the parameters and the project |

mod audio;
mod host;
mod panel;
mod params;
mod project;
mod session;
mod state;

#[cfg(feature = "standalone")]
pub use crate::host::Jack;
