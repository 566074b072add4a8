//! Screens the folder `photos`, trains on what belongs, and draws a grid of samples.

use rwgan::{Context, Sample, Train};

fn main() -> rwgan::Result<()> {
    let context = Context::default();
    let trained = Train::new("photos").run(&context)?;
    Sample::new(trained.run.path(), "samples.png").run(&context)?;
    Ok(())
}
