//! `rwgan cache`.

use anyhow::Result;
use clap::{Args, Subcommand, ValueEnum};
use indicatif::DecimalBytes;
use rwgan::{CachePart, Cached};
use serde_json::json;

use crate::terminal;

/// So many of the largest entries of each part are listed.
const LISTED: usize = 10;

/// Show what the cache folder holds, or clear it
#[derive(Args)]
#[command(
    args_conflicts_with_subcommands = true,
    after_help = "Examples:
  rwgan cache
  rwgan cache clear"
)]
pub struct Cache {
    #[command(subcommand)]
    action: Option<Action>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Subcommand)]
enum Action {
    /// Delete what is cached; it is made or downloaded again when needed
    #[command(after_help = "Examples:
  rwgan cache clear
  rwgan cache clear downloads")]
    Clear {
        /// What to delete
        #[arg(default_values = ["images", "features"])]
        parts: Vec<Part>,
    },
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Decoded sources
    Images,
    /// What pretrained networks made of images
    Features,
    /// Datasets and weights, including any that you put there
    Downloads,
    /// What was compiled for GPUs
    Kernels,
    /// All of these
    All,
}

impl Part {
    fn meant(self) -> &'static [CachePart] {
        match self {
            Self::Images => &[CachePart::Images],
            Self::Features => &[CachePart::Features],
            Self::Downloads => &[CachePart::Downloads],
            Self::Kernels => &[CachePart::Kernels],
            Self::All => CachePart::ALL,
        }
    }
}

impl Cache {
    pub fn run(self) -> Result<()> {
        let cache = rwgan::Cache::default();
        match self.action {
            Some(Action::Clear { parts }) => clear(&cache, &parts),
            None if self.json => {
                let entries = contents(&cache, CachePart::ALL)?;
                let (folder, bytes) = (cache.folder.to_string_lossy(), size(&entries).0);
                Ok(terminal::json(&json!({"folder": folder, "bytes": bytes, "entries": entries}))?)
            }
            None => show(&cache),
        }
    }
}

fn show(cache: &rwgan::Cache) -> Result<()> {
    terminal::result(cache.folder.display())?;
    for &part in CachePart::ALL {
        let mut entries = cache.contents(part)?;
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.bytes));
        let row = |entries: &[Cached], name: String| {
            terminal::result(format!("{:>10}  {name}", size(entries).to_string()))
        };
        row(&entries, part.name().into())?;
        let (listed, rest) = entries.split_at(entries.len().min(LISTED));
        listed.chunks(1).try_for_each(|entry| row(entry, format!("  {}", entry[0].name)))?;
        if !rest.is_empty() {
            row(rest, format!("  and {} more", rest.len()))?;
        }
    }
    terminal::status("`rwgan cache clear` deletes the images and features.");
    Ok(())
}

fn clear(cache: &rwgan::Cache, parts: &[Part]) -> Result<()> {
    let parts: Vec<_> = parts.iter().flat_map(|part| part.meant()).copied().collect();
    let freed = contents(cache, &parts)?.iter().map(Cached::remove).sum::<Result<_, _>>()?;
    terminal::result(format!("Freed {} in {}", DecimalBytes(freed), cache.folder.display()))?;
    let downloads = size(&cache.contents(CachePart::Downloads)?);
    if downloads.0 > 0 && !parts.contains(&CachePart::Downloads) {
        terminal::status(format!("`rwgan cache clear downloads` would free {downloads} more."));
    }
    Ok(())
}

fn contents(cache: &rwgan::Cache, parts: &[CachePart]) -> Result<Vec<Cached>> {
    let each = parts.iter().map(|&part| cache.contents(part));
    Ok(each.collect::<Result<Vec<_>, _>>()?.concat())
}

fn size(entries: &[Cached]) -> DecimalBytes {
    DecimalBytes(entries.iter().map(|entry| entry.bytes).sum())
}
