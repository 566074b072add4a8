//! Writing images out, as a grid, a `.npy` array, a folder of PNGs or an animation, and tables.

mod animation;
mod caption;
pub(crate) mod files;
mod grid;
mod sheet;
mod table;
mod writer;

pub use animation::AnimationWriter;
pub use caption::with_caption;
pub(crate) use grid::picture_png;
pub use grid::{class_grid_png, grid_png, pairs_png};
pub use sheet::contact_sheet;
pub(crate) use table::starts_formula;
pub use table::{Cell, CsvWriter};
pub use writer::ImageWriter;

/// Whether the name of `path` has this `ending`, in either case.
pub fn ends_in(path: &std::path::Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}
