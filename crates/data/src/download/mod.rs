//! Fetching a file into the cache folder, once.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, thread};

use md5::Md5;
use sha2::{Digest, Sha256};
use ureq::Agent;
use ureq::tls::{PemItem, TlsConfig, parse_pem};

use crate::cache::Claim;
use crate::error::{At, invalid};
use crate::format::{gunzipped, read_up_to};
use crate::text::shown;
use crate::{Error, Loader, Result, Task, tree};

/// The pause after each failed attempt but the last.
const PAUSES: [Duration; 2] = [Duration::from_millis(250), Duration::from_secs(1)];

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

/// Why an attempt failed.
enum Failure {
    /// Another try may work.
    Passing(String),
    /// The server said no.
    Refused(String),
    /// The file could not be stored.
    Disk(io::Error),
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
        let path = self.cache.download(download.folder, download.file_name());
        if !path.exists() {
            self.fetch(download, &path)?;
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

    fn fetch(&self, download: &Download, path: &Path) -> Result<()> {
        let failed =
            |url: &str, cause| Error::Download { url: url.into(), path: path.into(), cause };
        // Taken even when offline, because it makes the folder that the message names.
        let claim = Claim::take(path, &self.listener);
        if let Some(reason) = self.offline {
            return Err(failed(download.url, reason.into()));
        }
        let claim = claim.writing(path)?;
        if path.exists() {
            return Ok(());
        }

        let name = download.file_name();
        let (url, flat) = match self.mirror.as_deref().map(|mirror| mirror.trim_end_matches('/')) {
            Some(mirror) => {
                (format!("{mirror}/{}/{name}", download.folder), Some(format!("{mirror}/{name}")))
            }
            None => (download.url.into(), None),
        };
        let result = match (self.persist(&url, download, &claim), flat) {
            (Err(Failure::Refused(first)), Some(flat)) => {
                self.persist(&flat, download, &claim).map_err(|failure| match failure {
                    Failure::Refused(_) => Failure::Refused(first),
                    other => other,
                })
            }
            (result, _) => result,
        };
        match result {
            Ok(file) => claim.commit(&file).writing(path),
            Err(Failure::Disk(cause)) => Err(cause).writing(path),
            Err(Failure::Passing(cause) | Failure::Refused(cause)) => Err(failed(&url, cause)),
        }
    }

    /// Tries `url` until it works, refuses, or has failed too often.
    fn persist(&self, url: &str, download: &Download, claim: &Claim) -> Result<File, Failure> {
        for pause in PAUSES {
            match self.attempt(url, download, claim) {
                Err(Failure::Passing(cause)) => {
                    self.listener.warn(format!("{}: {}; trying again", shown(url), shown(cause)));
                    thread::sleep(pause);
                }
                result => return result,
            }
        }
        self.attempt(url, download, claim)
    }

    fn attempt(&self, url: &str, download: &Download, claim: &Claim) -> Result<File, Failure> {
        // Proxy settings come from the environment.
        let agent: Agent = Agent::config_builder()
            .user_agent(concat!("rwgan/", env!("CARGO_PKG_VERSION")))
            .tls_config(trust()?)
            .accept_encoding("identity")
            .timeout_resolve(Some(self.timeout))
            .timeout_connect(Some(self.timeout))
            .timeout_per_read(Some(self.timeout))
            .timeout_per_write(Some(self.timeout))
            .build()
            .into();
        let body = agent.get(url).call().map_err(Failure::from)?.into_body();

        let task =
            self.listener.start(Task::Download, shown(download.file_name()), body.content_length());
        let mut reader = body.into_reader();
        let mut file = claim.create().map_err(Failure::Disk)?;
        let mut received = 0;
        loop {
            let chunk = read_up_to(&mut reader, 1 << 16).map_err(passing)?;
            if chunk.is_empty() {
                break;
            }
            received += chunk.len() as u64;
            if received > download.most_bytes {
                return Err(Failure::Refused("the server sends more than the file holds".into()));
            }
            file.write_all(&chunk).map_err(Failure::Disk)?;
            task.reached(received);
        }
        io::Seek::rewind(&mut file).map_err(Failure::Disk)?;
        download.verify(file.try_clone().map_err(Failure::Disk)?).map_err(passing)?;
        Ok(file)
    }
}

/// Mozilla's root certificates, or those in `SSL_CERT_FILE`, as behind an institution's proxy.
fn trust() -> Result<TlsConfig, Failure> {
    let Some(path) = env::var_os("SSL_CERT_FILE").filter(|path| !path.is_empty()) else {
        return Ok(TlsConfig::default());
    };
    let unreadable = |error| Failure::Refused(format!("cannot read SSL_CERT_FILE: {error}"));
    let pem = fs::read(path).map_err(unreadable)?;
    let roots = parse_pem(&pem).map_while(Result::ok).filter_map(|item| match item {
        PemItem::Certificate(certificate) => Some(certificate),
        _ => None,
    });
    Ok(TlsConfig::builder().root_certs(roots.into()).build())
}

fn passing(cause: impl ToString) -> Failure {
    Failure::Passing(cause.to_string())
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{BadUri, Http, Io, StatusCode};
        match error {
            StatusCode(status @ (408 | 429 | 500..)) => passing(format!("HTTP status {status}")),
            StatusCode(status) => Self::Refused(format!("HTTP status {status}")),
            BadUri(_) | Http(_) => Self::Refused("it is not an http:// or https:// address".into()),
            Io(error) => passing(error),
            other => passing(other),
        }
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
