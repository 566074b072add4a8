//! `rwgan review`.

mod app;
mod server;

use std::net::{Ipv4Addr, TcpListener};

use anyhow::{Context, Result};
use clap::Args;
use rwgan::Source;

use self::app::App;
use crate::hints::Hints;
use crate::options::DeviceOption;
use crate::signals::Stop;
use crate::{terminal, view};

/// Clean a source in your browser, by answering a few questions about its images
#[derive(Args)]
#[command(after_help = "The answers go to answers.csv, unless --answers names another file.

Example:
  rwgan review photos/ --about 'a t-shirt'")]
pub struct Review {
    /// The images: a dataset's name or a path
    source: Source,

    #[command(flatten)]
    hints: Hints,

    /// The port to listen on, which only this machine can reach [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,

    #[command(flatten)]
    device: DeviceOption,
}

impl Review {
    pub fn run(self) -> Result<()> {
        let port = self.port.unwrap_or(0);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .with_context(|| format!("cannot listen on port {port}; choose another --port"))?;
        let (job, stop) = (self.hints.screen(&self.source), Stop::listen()?);
        let context = view::context().on_device(self.device.find()?);
        let review = stop.run(context, |context| rwgan::Review::open(&job, context))?;

        let app = App::new(review, self.source, self.hints, stop.cancel().clone())?;
        terminal::result(format!("http://{}/{}/", listener.local_addr()?, app.token))?;
        terminal::status("Open that address in a browser. End with Finish there, or Ctrl-C here.");
        let app = server::serve(listener, app).context("the review's server failed")?;
        Ok(app.farewell().into_iter().try_for_each(terminal::result)?)
    }
}
