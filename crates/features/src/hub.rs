//! Finding the published weights of a network.

use std::path::PathBuf;
use std::{env, fs};

use rwgan_base::{Cache, Checksum, Download};

use crate::{Dinov2Size, Pretrained};

const INCEPTION: Download = Download {
    url: "https://github.com/mseitzer/pytorch-fid/releases/download/fid_weights/pt_inception-2015-12-05-6726825d.pth",
    folder: "inception",
    checksum: Checksum::Sha256("6726825d"),
    most_bytes: 200_000_000,
};

const DINOV2_SMALL: Revision = Revision {
    repository: "facebook/dinov2-small",
    commit: "ed25f3a31f01632728cabb09d1542f84ab7b0056",
    file: WEIGHTS,
    sha256: "ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1",
};

const DINOV2_BASE: Revision = Revision {
    repository: "facebook/dinov2-base",
    commit: "f9e44c814b77203eaa57a6bdbbd535f21ede1415",
    file: WEIGHTS,
    sha256: "d73036b56966966d07975d696bde331762f37297e2f095de8cea0040c3aa0841",
};

const DINOV2_LARGE: Revision = Revision {
    repository: "facebook/dinov2-large",
    commit: "47b73eefe95e8d44ec3623f8890bd894b6ea2d6c",
    file: WEIGHTS,
    sha256: "399fba97a95f22c36834418bc69373364a99af3a1153da1c0fb31db567c92e23",
};

const DINOV2_GIANT: Revision = Revision {
    repository: "facebook/dinov2-giant",
    commit: "611a9d42f2335e0f921f1e313ad3c1b7178d206d",
    file: WEIGHTS,
    sha256: "917d3c470db999d32a312f8542149be91c7cbac61ee8fb4b67ae3d82b79ce21f",
};

const RESNET18: Revision = Revision {
    repository: "timm/resnet18.a1_in1k",
    commit: "491b427b45c94c7fb0e78b5474cc919aff584bbf",
    file: WEIGHTS,
    sha256: "80c49dee3da4822c009c5a7fe591e9223c5a2cfcf95a4067ca4dfb5a7b89c612",
};

const SIGLIP: Revision = Revision {
    repository: "google/siglip-base-patch16-224",
    commit: "7fd15f0689c79d79e38b1c2e2e2370a7bf2761ed",
    file: WEIGHTS,
    sha256: "2c63cb7d1f2e95ba501893cbb8faeb4ea9a3af295498d35097126228659c2af8",
};

const SIGLIP_TOKENIZER: Revision = Revision {
    file: "tokenizer.json",
    sha256: "c6e405cb7c670d56636a9402c81023a55bc6c3c53d89cf02b92f5c5005bfe920",
    ..SIGLIP
};

const WEIGHTS: &str = "model.safetensors";

/// A file of one state of a model on Hugging Face.
#[derive(Clone, Copy)]
struct Revision<'a> {
    repository: &'a str,
    commit: &'a str,
    file: &'a str,
    sha256: &'a str,
}

/// The file of a network's published weights, downloaded once, or `None` if they are built in.
pub(crate) fn weights(network: Pretrained, cache: &Cache) -> Option<rwgan_base::Result<PathBuf>> {
    let name = network.weights_name();
    Some(match network {
        Pretrained::Digits => return None,
        Pretrained::Inception => cache.download(&INCEPTION, None),
        Pretrained::Dinov2Coarse => DINOV2_SMALL.fetch(name, cache),
        Pretrained::ResNet18 => RESNET18.fetch(name, cache),
        Pretrained::Siglip => SIGLIP.fetch(name, cache),
        Pretrained::Dinov2(size) => {
            let pinned = match size {
                Dinov2Size::Small => DINOV2_SMALL,
                Dinov2Size::Base => DINOV2_BASE,
                Dinov2Size::Large => DINOV2_LARGE,
                Dinov2Size::Giant => DINOV2_GIANT,
            };
            let latest = Revision { commit: "main", ..pinned };
            latest.cached_by_hugging_face().map_or_else(|| pinned.fetch(name, cache), Ok)
        }
    })
}

/// Likewise the file of SigLIP's tokenizer.
pub(crate) fn siglip_tokenizer(cache: &Cache) -> rwgan_base::Result<PathBuf> {
    SIGLIP_TOKENIZER.fetch(Pretrained::Siglip.weights_name(), cache)
}

impl Revision<'_> {
    /// The file in Hugging Face's own cache if it is there, or else in `folder` of ours.
    fn fetch(self, folder: &str, cache: &Cache) -> rwgan_base::Result<PathBuf> {
        if let Some(path) = self.cached_by_hugging_face() {
            return Ok(path);
        }
        let Self { repository, commit, file, sha256 } = self;
        let hub = variable("HF_ENDPOINT").unwrap_or_else(|| "https://huggingface.co".into());
        let download = Download {
            url: &format!("{}/{repository}/resolve/{commit}/{file}", hub.trim_end_matches('/')),
            folder,
            checksum: Checksum::Sha256(sha256),
            most_bytes: 5_000_000_000,
        };
        if ["HF_HUB_OFFLINE", "TRANSFORMERS_OFFLINE"].into_iter().any(is_on) {
            return cache.offline().download(&download, None);
        }
        cache.download(&download, token().as_deref().map(str::trim).filter(|it| !it.is_empty()))
    }

    fn cached_by_hugging_face(self) -> Option<PathBuf> {
        let own = path_in("HF_HUB_CACHE").or_else(|| path_in("HUGGINGFACE_HUB_CACHE"));
        let cache = own.or_else(|| Some(home()?.join("hub")))?;
        let model = cache.join(format!("models--{}", self.repository.replace('/', "--")));
        let branch = fs::read_to_string(model.join("refs").join(self.commit));
        let commit = branch.as_deref().map_or(self.commit, str::trim);
        let path = model.join("snapshots").join(commit).join(self.file);
        path.is_file().then_some(path)
    }
}

/// Hugging Face's own folder.
fn home() -> Option<PathBuf> {
    let caches = || path_in("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache")));
    path_in("HF_HOME").or_else(|| Some(caches()?.join("huggingface")))
}

/// The token in the environment, or else the one that `hf auth login` stored.
fn token() -> Option<String> {
    let file = || path_in("HF_TOKEN_PATH").or_else(|| Some(home()?.join("token")));
    let token = variable("HF_TOKEN").or_else(|| fs::read_to_string(file()?).ok());
    token.filter(|_| !is_on("HF_HUB_DISABLE_IMPLICIT_TOKEN"))
}

/// The path in a variable, with `~` and `$NAME` expanded as Hugging Face's own tools expand them.
fn path_in(name: &str) -> Option<PathBuf> {
    let home = || env::home_dir()?.into_os_string().into_string().ok();
    Some(shellexpand::full_with_context_no_errors(&variable(name)?, home, variable).as_ref().into())
}

fn is_on(name: &str) -> bool {
    variable(name).is_some_and(|value| ["1", "on", "yes", "true"].contains(&&*value.to_lowercase()))
}

fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}
