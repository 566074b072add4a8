//! Writing images out, as a grid, a `.npy` array, a folder of PNGs or an animation, and tables.

mod animation;
mod caption;
mod grid;
mod sheet;
mod staged;
mod table;
mod writer;

pub use animation::AnimationWriter;
pub use caption::with_caption;
pub(crate) use grid::picture_png;
pub use grid::{class_grid_png, grid_png, pairs_png};
pub use sheet::contact_sheet;
pub use staged::NewFile;
pub(crate) use staged::NewFolder;
pub use table::{Cell, CsvWriter};
pub use writer::ImageWriter;

/// Whether the name of `path` has this `ending`, in either case.
pub fn ends_in(path: &std::path::Path, ending: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending))
}
