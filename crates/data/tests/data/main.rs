//! Tests of the public interface. `scripts/fixtures/data.py` makes the fixtures and the values
//! expected of them.

mod answers;
mod archives;
mod arrays;
mod cache;
mod datasets;
mod download;
mod exclusion;
mod export;
mod files;
mod folders;
mod harness;
mod labels;
mod layouts;
mod mixture;
mod phones;
mod pictures;
mod points;
mod properties;
mod public_data;
mod ranges;
mod tables;
