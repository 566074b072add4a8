//! Getting the rest of a file from one address, however often the connection breaks.

use std::env;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::time::{Duration, SystemTime};

use ureq::config::RedirectAuthHeaders;
use ureq::http::header::{AUTHORIZATION, CONTENT_RANGE, RANGE, RETRY_AFTER};
use ureq::http::{HeaderName, Response};
use ureq::tls::{PemItem, TlsConfig, parse_pem};
use ureq::{Agent, Body, Proxy};

use super::Download;
use crate::text::shown;
use crate::{Cache, Task};

/// How many attempts in a row may bring nothing new.
const ATTEMPTS: u32 = 5;
/// The same, if the file arrives wrong or nobody answers, which waiting seldom mends.
const FEWER_ATTEMPTS: u32 = 3;
/// The longest that a server may ask to be left alone.
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// Why an attempt failed.
pub enum Failure {
    /// Another try may work, after at least `wait`.
    Passing { cause: String, attempts: u32, wait: Duration },
    /// The server said no.
    Refused(String),
    /// The file could not be stored.
    Disk(io::Error),
    /// The caller asked to stop.
    Cancelled,
}

pub struct Transfer<'a> {
    pub cache: &'a Cache,
    pub download: &'a Download<'a>,
    pub url: &'a str,
    pub token: Option<&'a str>,
    /// Holds the start of the file, or nothing.
    pub file: &'a File,
}

impl Transfer<'_> {
    /// Tries until the file is whole and right, the server refuses, or it has failed too often.
    pub fn complete(mut self) -> Result<(), Failure> {
        let agent = self.agent()?;
        let (mut failures, mut furthest) = (0, self.len()?);
        loop {
            let result = self.attempt(&agent);
            let Err(Failure::Passing { cause, attempts, wait }) = &result else { return result };
            let len = self.len()?;
            failures = if len > furthest { 1 } else { failures + 1 };
            furthest = furthest.max(len);
            if failures >= *attempts {
                return result;
            }
            let pause = (self.cache.first_pause * (1 << (failures - 1))).max(*wait);
            let (url, cause, seconds) = (shown(self.url), shown(cause), pause.as_secs_f32().ceil());
            self.cache.monitor.warn(format!("{url}: {cause}; trying again in {seconds} s"));
            self.cache.monitor.cancel.sleep(pause);
        }
    }

    fn attempt(&mut self, agent: &Agent) -> Result<(), Failure> {
        self.check_cancel()?;
        let have = self.len()?;
        let mut request = agent.get(self.url);
        if have > 0 {
            request = request.header(RANGE, format!("bytes={have}-"));
        }
        if let Some(token) = self.token {
            request = request.header(AUTHORIZATION, format!("Bearer {token}"));
        }
        let response = request.call()?;
        let continues = |range: &str| range.starts_with(&format!("bytes {have}-"));
        match response.status().as_u16() {
            200 => self.receive(response.into_body(), 0)?,
            206 if header(&response, CONTENT_RANGE).is_some_and(continues) => {
                self.receive(response.into_body(), have)?
            }
            // There is nothing more, or not what was asked for. The checksum tells which.
            206 | 416 => {}
            status @ (408 | 429 | 500..) => return Err(busy(status, &response)),
            status => return Err(Failure::Refused(format!("HTTP status {status}"))),
        }
        self.file.rewind()?;
        self.download.verify(self.file.try_clone()?).or_else(|error| {
            self.file.set_len(0)?;
            Err(passing(error, FEWER_ATTEMPTS))
        })
    }

    /// Writes `body` from `start` on.
    fn receive(&mut self, body: Body, start: u64) -> Result<(), Failure> {
        let (name, total) = (shown(self.download.file_name()), body.content_length());
        let task =
            self.cache.monitor.start(Task::Download(name), 0, total.map(|rest| start + rest));
        self.file.set_len(start)?;
        let mut received = self.file.seek(SeekFrom::Start(start))?;
        let (mut reader, mut buffer) = (body.into_reader(), vec![0; 1 << 16]);
        loop {
            self.check_cancel()?;
            let read = match io::Read::read(&mut reader, &mut buffer) {
                Ok(0) => return Ok(()),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map_err(|error| passing(error, ATTEMPTS))?,
            };
            received += read as u64;
            if received > self.download.most_bytes {
                self.file.set_len(0)?;
                return Err(Failure::Refused("the server sends more than the file holds".into()));
            }
            self.file.write_all(&buffer[..read])?;
            task.report(received, None);
        }
    }

    fn check_cancel(&self) -> Result<(), Failure> {
        self.cache.monitor.cancel.check().map_err(|_| Failure::Cancelled)
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn agent(&self) -> Result<Agent, Failure> {
        let timeout = Some(self.cache.timeout);
        let config = Agent::config_builder()
            .user_agent(concat!("rwgan/", env!("CARGO_PKG_VERSION")))
            .proxy(proxy(self.url)?)
            .redirect_auth_headers(RedirectAuthHeaders::SameHost)
            .tls_config(trust()?)
            .accept_encoding("identity")
            .http_status_as_error(false)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_per_read(timeout)
            .timeout_per_write(timeout);
        Ok(config.build().into())
    }
}

fn header(response: &Response<Body>, name: HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

/// The failure for a `status` that asks for another try.
fn busy(status: u16, response: &Response<Body>) -> Failure {
    let wait = header(response, RETRY_AFTER).and_then(|after| match after.parse() {
        Ok(seconds) => Some(Duration::from_secs(seconds)),
        Err(_) => httpdate::parse_http_date(after).ok()?.duration_since(SystemTime::now()).ok(),
    });
    let renewal = header(response, HeaderName::from_static("ratelimit")).and_then(renewal);
    match (
        format!("HTTP status {status}"),
        wait.max(renewal.map(Duration::from_secs)).unwrap_or_default(),
    ) {
        (cause, wait) if wait > LONGEST_WAIT => {
            let minutes = wait.as_secs().div_ceil(60);
            passing(format!("{cause}, and the server asks to wait {minutes} minutes"), 1)
        }
        (cause, wait) => Failure::Passing { cause, attempts: ATTEMPTS, wait },
    }
}

/// The seconds until a quota that is used up is renewed, as in `"api";r=0;t=55`.
fn renewal(limits: &str) -> Option<u64> {
    let wait = |limit: &str| {
        let value = |key| limit.split(';').find_map(|it| it.trim().strip_prefix(key)?.parse().ok());
        value("t=").filter(|_| value("r=").unwrap_or(0) == 0)
    };
    limits.split(',').filter_map(wait).max()
}

/// The proxy for `url` and its redirects. ureq's own choice would go past one that is mistyped.
fn proxy(url: &str) -> Result<Option<Proxy>, Failure> {
    let is_exempt = proxyvars::no_proxy().is_some_and(|hosts| hosts.matches(url));
    let names =
        ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];
    let set = |name| Some((name, env::var(name).ok().filter(|value| !value.is_empty())?));
    let parse = |(name, address): (_, String)| {
        let example = "such as http://host:3128 or socks5h://host:1080";
        Proxy::new(&address)
            .map_err(|_| Failure::Refused(format!("{name} is not a proxy's address {example}")))
    };
    names.into_iter().find_map(set).filter(|_| !is_exempt).map(parse).transpose()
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

fn passing(cause: impl ToString, attempts: u32) -> Failure {
    Failure::Passing { cause: cause.to_string(), attempts, wait: Duration::ZERO }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Disk(error)
    }
}

impl From<ureq::Error> for Failure {
    fn from(error: ureq::Error) -> Self {
        use ureq::Error::{BadUri, Http, Io};
        match error {
            BadUri(_) | Http(_) => Self::Refused("it is not an http:// or https:// address".into()),
            Io(error) => passing(error, FEWER_ATTEMPTS),
            other => passing(other, FEWER_ATTEMPTS),
        }
    }
}
