//! Fetching a file into the cache folder, once.

mod transfer;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use flate2::bufread::MultiGzDecoder;
use md5::Md5;
use sha2::{Digest, Sha256};

use self::transfer::{Failure, Transfer};
use crate::{At, Cache, CachePart, Error, NewFile, Result, invalid, stamp};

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
        let mut file = BufReader::with_capacity(1 << 16, file);
        let is_gzipped = file.fill_buf()?.starts_with(&[0x1f, 0x8b]);
        let (expected, found) = match self.checksum {
            Checksum::UnpackedMd5(expected) if is_gzipped => {
                let content = MultiGzDecoder::new(file).take(self.most_bytes);
                (expected, hex_digest::<Md5>(BufReader::new(content))?)
            }
            Checksum::Md5(expected) | Checksum::UnpackedMd5(expected) => {
                (expected, hex_digest::<Md5>(file)?)
            }
            Checksum::Sha256(expected) => (expected, hex_digest::<Sha256>(file)?),
        };
        if found.starts_with(expected) {
            return Ok(());
        }
        Err(invalid(format!("its checksum is {found}, not {expected}")))
    }
}

impl Cache {
    /// The path of a verified copy of a file, fetched unless the cache folder has it. A file that
    /// is there already is never replaced: a user may have put it there.
    ///
    /// A bearer `token` is sent to the file's own host alone, and not to a mirror.
    pub fn download(&self, download: &Download, token: Option<&str>) -> Result<PathBuf> {
        let path = self.path(CachePart::Downloads).join(download.folder).join(download.file_name());
        if !path.exists() {
            self.fetch(download, token, &path)?;
        }

        // A note of the last check saves hashing the file on every start.
        let note_path = path.with_added_extension("checked");
        let stamp = stamp(&path.metadata().reading(&path)?);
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
        let claim = self.claim(path);
        self.monitor.check()?;
        if let Some(reason) = self.offline {
            return Err(failed(download.url, reason.into()));
        }
        let _claim = claim.writing(path)?;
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
        let partial = NewFile::resuming(path)?;
        let mut refusal = None;
        for (url, token) in &addresses {
            let file = partial.as_file();
            match (Transfer { cache: self, download, url, token: *token, file }).complete() {
                // Another host may have been quicker.
                Ok(()) if path.exists() => return Ok(()),
                Ok(()) => return partial.finish(),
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
        partial.keep();
        Err(refusal.expect("there is an address"))
    }
}

fn hex_digest<D: Digest>(mut reader: impl BufRead) -> io::Result<String> {
    let mut digest = D::new();
    while let chunk @ [_, ..] = reader.fill_buf()? {
        digest.update(chunk);
        let len = chunk.len();
        reader.consume(len);
    }
    Ok(digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
