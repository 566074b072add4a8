//! Detection on made-up features, whose geometry is known. The `rwgan` binary's tests screen images.

mod classes;
mod detection;
mod made_up;
mod trusted;
