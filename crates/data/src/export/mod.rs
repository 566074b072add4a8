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
pub use grid::{class_grid_png, grid_png, pairs_png};
pub use sheet::contact_sheet;
pub use staged::NewFile;
pub use table::{Cell, CsvWriter};
pub use writer::ImageWriter;
