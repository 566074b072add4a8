//! Downloads, from a server on loopback.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use rwgan_base::{Cache, Checksum, Download, Event, Result, Task};
use rwgan_data::Source;

use crate::harness::*;

// The hashes of "abc", from RFC 1321 and FIPS 180-2.
const MD5: &str = "900150983cd24fb0d6963f7d28e17f72";
const SHA256: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

const STORED: &str = "cache/downloads/set/file.gz";

/// Gives each reply to one request, then stops.
pub struct Server {
    pub url: String,
    thread: JoinHandle<Vec<Vec<String>>>,
}

impl Server {
    pub fn start(replies: Vec<Vec<u8>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let serve = move |reply: Vec<u8>| {
            let (mut stream, _) = listener.accept().unwrap();
            let mut lines =
                BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
            let head = lines.by_ref().take_while(|line| !line.is_empty()).collect();
            _ = stream.write_all(&reply);
            // Silent, until the client hangs up.
            lines.next();
            head
        };
        Self { url, thread: thread::spawn(move || replies.into_iter().map(serve).collect()) }
    }

    pub fn mirror_for(&self, sandbox: &Sandbox) -> Cache {
        Cache { mirror: Some(self.url.clone()), ..impatient(sandbox) }
    }

    fn download(&self, cache: Cache, checksum: Checksum) -> Result<PathBuf> {
        let url = &format!("{}/published/file.gz", self.url);
        cache.download(&Download { url, folder: "set", checksum, most_bytes: 100 }, None)
    }

    fn requests(self) -> Vec<String> {
        let path = |head: Vec<String>| head[0].split(' ').nth(1).unwrap().into();
        self.thread.join().unwrap().into_iter().map(path).collect()
    }

    /// The value of one header in each request, or nothing.
    fn headers(self, name: &str) -> Vec<String> {
        let value = |line: &String| Some(line.strip_prefix(name)?.strip_prefix(": ")?.into());
        let heads = self.thread.join().unwrap();
        heads.iter().map(|head| head.iter().find_map(value).unwrap_or_default()).collect()
    }
}

fn impatient(sandbox: &Sandbox) -> Cache {
    let (first_pause, timeout) = (Duration::from_millis(1), Duration::from_secs(2));
    Cache { offline: None, first_pause, timeout, ..sandbox.loader().storage().clone() }
}

pub fn reply(status: &str, body: &[u8]) -> Vec<u8> {
    let head =
        format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n", body.len());
    [head.as_bytes(), body].concat()
}

#[test]
fn a_file_is_fetched_once_with_progress() {
    for (checksum, body) in [
        (Checksum::Md5(MD5), b"abc".into()),
        (Checksum::Sha256(SHA256), b"abc".into()),
        (Checksum::UnpackedMd5(MD5), gzip(b"abc")),
    ] {
        let (sandbox, server) = (Sandbox::new(), Server::start(vec![reply("200 OK", &body)]));
        for _ in 0..2 {
            assert_eq!(
                server.download(server.mirror_for(&sandbox), checksum).unwrap(),
                sandbox.path(STORED)
            );
        }
        assert_eq!(fs::read(sandbox.path(STORED)).unwrap(), body);
        assert_eq!(server.requests(), ["/set/file.gz"]);
        let len = body.len() as u64;
        let started =
            Event::Started { task: Task::Download("file.gz".into()), done: 0, total: Some(len) };
        assert_eq!(
            sandbox.events(),
            [started, Event::Advanced { done: len, left: None }, Event::Finished]
        );
    }
}

#[test]
fn a_flat_mirror_and_a_redirect_work() {
    let replies = vec![
        reply("404 No", b""),
        reply("302 Found\r\nLocation: /moved", b""),
        reply("200 OK", b"abc"),
    ];
    let (sandbox, server) = (Sandbox::new(), Server::start(replies));
    server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap();
    assert_eq!(server.requests(), ["/set/file.gz", "/file.gz", "/moved"]);
}

#[test]
fn a_busy_server_and_a_stalled_transfer_are_tried_again() {
    let good = reply("200 OK", b"abc");
    let replies = vec![reply("503 Busy", b""), good[..good.len() - 1].into(), good];
    let (sandbox, server) = (Sandbox::new(), Server::start(replies));
    server
        .download(
            Cache { timeout: Duration::from_secs(1), ..server.mirror_for(&sandbox) },
            Checksum::Md5(MD5),
        )
        .unwrap();
    assert_eq!(fs::read(sandbox.path(STORED)).unwrap(), b"abc");
    assert_mentions(&sandbox.warnings(), &["503", "timeout", "trying again"]);
}

#[test]
fn a_broken_download_goes_on_from_where_it_stopped_even_in_a_later_run() {
    let whole = reply("200 OK", b"abc");
    let gone = [(); 2].map(|()| reply("404 No", b""));
    let rest = reply("206 Part\r\nContent-Range: bytes 1-2/3", b"bc");
    let replies = [&[whole[..whole.len() - 2].into()][..], &gone, &[rest]].concat();
    let (sandbox, server) = (Sandbox::new(), Server::start(replies));
    server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap_err();
    server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap();
    assert_eq!(fs::read(sandbox.path(STORED)).unwrap(), b"abc");
    assert_eq!(server.headers("range"), ["", "bytes=1-", "bytes=1-", "bytes=1-"]);
    assert_eq!(sandbox.list("cache/downloads/set"), ["file.gz", "file.gz.checked", "file.gz.lock"]);
}

#[test]
fn a_wrong_start_or_a_wrong_part_is_thrown_away() {
    for (start, part) in [
        ("x", reply("206 Part\r\nContent-Range: bytes 1-2/3", b"bc")),
        ("a", reply("206 Part\r\nContent-Range: bytes 2-2/3", b"c")),
        ("abcd", reply("416 Past the end", b"")),
    ] {
        let sandbox = Sandbox::with(&[(&format!("{STORED}.kept.partial"), start.into())]);
        let server = Server::start(vec![part, reply("200 OK", b"abc")]);
        server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap();
        assert_eq!(server.headers("range"), [format!("bytes={}-", start.len()), String::new()]);
    }
}

#[test]
fn a_server_is_given_the_time_that_it_asks_for() {
    let tomorrow = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(86_400));
    let busy = |after: &str| reply(&format!("429 Busy\r\nRetry-After: {after}"), b"");
    let (sandbox, server) = (Sandbox::new(), Server::start(vec![busy("2"), busy(&tomorrow)]));
    let error = server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap_err();
    assert_mentions(&sandbox.warnings(), &["429; trying again in 2 s"]);
    assert_mentions(&error.to_string(), &["asks to wait 1440 minutes"]);
}

#[test]
fn a_quota_that_is_used_up_is_waited_for() {
    let busy = |limits: &str| reply(&format!("429 Busy\r\nRateLimit: {limits}"), b"");
    let replies =
        vec![busy(r#""api";r=9;t=900, "resolvers";r=0;t=2"#), busy(r#""api"; r=0; t=7200"#)];
    let (sandbox, server) = (Sandbox::new(), Server::start(replies));
    let error = server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap_err();
    assert_mentions(&sandbox.warnings(), &["429; trying again in 2 s"]);
    assert_mentions(&error.to_string(), &["asks to wait 120 minutes"]);
}

#[test]
fn a_token_goes_to_the_files_own_host_alone() {
    let fetch = |server: &Server, cache: Cache| {
        let (url, checksum) = (&format!("{}/file.gz", server.url), Checksum::Md5(MD5));
        let download = Download { url, folder: "set", checksum, most_bytes: 100 };
        cache.download(&download, Some("secret")).unwrap();
    };
    let elsewhere = Server::start(vec![reply("200 OK", b"abc")]);
    let moved = format!(
        "302 Found\r\nLocation: {}/file.gz",
        elsewhere.url.replace("127.0.0.1", "localhost")
    );
    fetch(&Server::start(vec![reply(&moved, b"")]), impatient(&Sandbox::new()));
    assert_eq!(elsewhere.headers("authorization"), [""]);
    for (first, second) in [("302 Found\r\nLocation: /moved", "Bearer secret"), ("401 Expired", "")]
    {
        let server = Server::start(vec![reply(first, b""), reply("200 OK", b"abc")]);
        fetch(&server, impatient(&Sandbox::new()));
        assert_eq!(server.headers("authorization"), ["Bearer secret", second]);
    }
    let (sandbox, mirror) = (Sandbox::new(), Server::start(vec![reply("200 OK", b"abc")]));
    fetch(&mirror, mirror.mirror_for(&sandbox));
    assert_eq!(mirror.headers("authorization"), [""]);
}

#[test]
fn a_wrong_missing_or_endless_file_is_not_kept() {
    for (reply, attempts, word) in [
        (reply("200 OK", b"abd"), 3, "checksum"),
        (reply("404 No", b""), 2, "404"),
        (reply("200 OK", &[0; 101]), 2, "more than"),
    ] {
        let (sandbox, server) = (Sandbox::new(), Server::start(vec![reply; attempts]));
        let error = server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap_err();
        assert_mentions(&error.to_string(), &[word, &server.url, "put it at"]);
        assert_eq!(sandbox.list("cache/downloads/set"), ["file.gz.lock"]);
    }
}

#[test]
fn a_file_put_there_by_hand_is_checked_and_never_replaced() {
    let (sandbox, server) = (Sandbox::with(&[(STORED, b"abc".into())]), Server::start(Vec::new()));
    server.download(sandbox.loader().storage().clone(), Checksum::Md5(MD5)).unwrap();
    sandbox.write(STORED, "mine");
    let error = server.download(server.mirror_for(&sandbox), Checksum::Md5(MD5)).unwrap_err();
    assert_mentions(&error.to_string(), &["file.gz", "checksum", "remove it"]);
    assert_eq!(fs::read(sandbox.path(STORED)).unwrap(), b"mine");
}

#[test]
fn offline_the_error_says_which_file_to_put_where() {
    let sandbox = Sandbox::new();
    for (source, file) in [
        (Source::Mnist, "train-images-idx3-ubyte.gz"),
        (Source::FashionMnist, "train-images-idx3-ubyte.gz"),
        (Source::Cifar10, "cifar-10-binary.tar.gz"),
    ] {
        let place = sandbox.path("cache").join("downloads").join(source.to_string()).join(file);
        let error = sandbox.loader().load(&source, DOT).unwrap_err();
        assert_mentions(&error.to_string(), &["http", place.to_str().unwrap()]);
    }
}
