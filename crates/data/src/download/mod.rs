//! Fetching a file into the cache folder, once.

mod proxy;
mod transfer;

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use md5::Md5;
use sha2::{Digest, Sha256};

use self::transfer::{Failure, Transfer};
use crate::cache::Claim;
use crate::error::{At, invalid};
use crate::format::{gunzipped, read_up_to};
use crate::{Error, Loader, Result, tree};

/// A file to fetch.
#[derive(Clone, Copy, Debug)]
pub struct Download<'a> {
    /// Where it is published. The last part is the file's name.
    pub url: &'a str,
    /// Its folder under `downloads` in the cache, and on a mirror.
    pub folder: &'a str,
    /// What it must hash to.
    pub checksum: Checksum<'a>,
    /// A bound on its size. A server that sends more is cut off.
    pub most_bytes: u64,
}

/// A hash in lower-case hexadecimal. Its beginning will do, where no more is published.
#[derive(Clone, Copy, Debug)]
pub enum Checksum<'a> {
    /// MD5 of the file.
    Md5(&'a str),
    /// MD5 of what the file holds, gzipped or not.
    UnpackedMd5(&'a str),
    /// SHA-256 of the file.
    Sha256(&'a str),
}

impl Download<'_> {
    fn file_name(&self) -> &str {
        self.url.rsplit_once('/').map_or(self.url, |(_, name)| name)
    }

    /// What is wrong with `file`, if anything.
    fn verify(&self, file: File) -> io::Result<()> {
        let (expected, found) = match self.checksum {
            Checksum::Md5(expected) => (expected, hex_digest::<Md5>(file)?),
            Checksum::Sha256(expected) => (expected, hex_digest::<Sha256>(file)?),
            Checksum::UnpackedMd5(expected) => {
                (expected, hex_digest::<Md5>(gunzipped(file)?.take(self.most_bytes))?)
            }
        };
        if found.starts_with(expected) {
            return Ok(());
        }
        Err(invalid(format!("its checksum is {found}, not {expected}")))
    }
}

impl Loader {
    /// The path of a verified copy of a file, fetched unless the cache folder has it.
    ///
    /// A file that is there already is never replaced: a user may have put it there.
    pub fn download(&self, download: &Download) -> Result<PathBuf> {
        self.download_with_token(download, None)
    }

    /// [`download`](Self::download) with a bearer `token`. It is sent to the file's own address
    /// alone: not to a mirror, and not after a redirect.
    pub fn download_with_token(&self, download: &Download, token: Option<&str>) -> Result<PathBuf> {
        let path = self.cache.download(download.folder, download.file_name());
        if !path.exists() {
            self.fetch(download, token, &path)?;
        }

        // A note of the last check saves hashing the file on every start.
        let note_path = path.with_added_extension("checked");
        let stamp = tree::stamp(&path.metadata().reading(&path)?);
        let note = format!("1 {:?} {stamp:016x}\n", download.checksum);
        if !fs::read_to_string(&note_path).is_ok_and(|found| found == note) {
            let advise = |error| invalid(format!("{error}; remove it, and it is downloaded again"));
            download.verify(File::open(&path).reading(&path)?).map_err(advise).reading(&path)?;
            _ = fs::write(note_path, note);
        }
        Ok(path)
    }

    fn fetch(&self, download: &Download, token: Option<&str>, path: &Path) -> Result<()> {
        let failed =
            |url: &str, cause| Error::Download { url: url.into(), path: path.into(), cause };
        // Taken even when offline, because it makes the folder that the message names.
        let claim = Claim::take(path, &self.listener, &self.cache.cancel);
        self.cache.cancel.check()?;
        if let Some(reason) = self.offline {
            return Err(failed(download.url, reason.into()));
        }
        let claim = claim.writing(path)?;
        if path.exists() {
            return Ok(());
        }

        // Each address is tried if the one before refuses.
        let name = download.file_name();
        let addresses = match self.mirror.as_deref().map(|mirror| mirror.trim_end_matches('/')) {
            Some(mirror) => vec![
                (format!("{mirror}/{}/{name}", download.folder), None),
                (format!("{mirror}/{name}"), None),
            ],
            // An expired token must not stand in the way of a public file.
            None if token.is_some() => {
                vec![(download.url.into(), token), (download.url.into(), None)]
            }
            None => vec![(download.url.into(), None)],
        };
        let mut partial = claim.resume().writing(path)?;
        let mut refusal = None;
        for (url, token) in &addresses {
            let file = partial.as_file_mut();
            match (Transfer { loader: self, download, url, token: *token, file }).complete() {
                Ok(()) => return claim.commit_unless_there(partial).writing(path),
                Err(Failure::Disk(cause)) => return Err(cause).writing(path),
                Err(Failure::Refused(cause)) => _ = refusal.get_or_insert(failed(url, cause)),
                Err(Failure::Cancelled) => {
                    refusal = Some(Error::Cancelled);
                    break;
                }
                Err(Failure::Passing { cause, .. }) => {
                    refusal = Some(failed(url, cause));
                    break;
                }
            }
        }
        claim.keep(partial);
        Err(refusal.expect("there is an address"))
    }
}

fn hex_digest<D: Digest>(mut reader: impl Read) -> io::Result<String> {
    let mut digest = D::new();
    loop {
        match read_up_to(&mut reader, 1 << 16)? {
            chunk if chunk.is_empty() => break,
            chunk => digest.update(chunk),
        }
    }
    Ok(digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
