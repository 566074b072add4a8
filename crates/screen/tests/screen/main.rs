//! Detection on made-up features, whose geometry is known. The `rwgan` binary's tests screen images.

mod detection;
mod made_up;
mod trusted;
