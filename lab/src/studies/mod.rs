//! The papers' figures and tables, measured anew.

mod bilateral;
mod imagls;
mod joint;
mod page;
mod scenes;
mod study;

pub use page::{spliced, table};
pub use study::Exhibit;

/// One measurement. It takes seconds to minutes.
pub type Study = fn() -> anyhow::Result<Exhibit>;

/// Every study, with the name of its place in the manual's accuracy page.
pub const ALL: &[(&str, Study)] = &[
    ("joint", joint::trade_off),
    ("rotation", joint::rotation),
    ("imagls", imagls::errors),
    ("imagls-moving", imagls::moving),
    ("solvers", imagls::solvers),
    ("alignment", bilateral::alignment),
    ("bilateral", bilateral::still),
    ("bilateral-turned", bilateral::turned),
    ("scenes", scenes::table),
];
