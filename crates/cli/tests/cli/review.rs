//! The server of `review`. `scripts/checks/review_page.py` uses its page in a browser.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStdout};

use serde_json::{Value, json};

use crate::harness::Folder;

struct Server {
    process: Child,
    /// Closing it would fail the last lines.
    stdout: BufReader<ChildStdout>,
    host: String,
    token: String,
}

impl Server {
    fn start(folder: &Folder) -> Self {
        let mut process = folder.spawn("review photos --weights weights --device cpu");
        let (mut stdout, mut address) =
            (BufReader::new(process.stdout.take().unwrap()), String::new());
        stdout.read_line(&mut address).unwrap();
        let parts = Vec::from_iter(address.split('/'));
        Self { process, stdout, host: parts[2].into(), token: parts[3].into() }
    }

    /// The status and the body of the reply.
    fn send(&self, method: &str, path: &str, headers: &str, body: &str) -> (u16, Vec<u8>) {
        let (mut stream, mut reply) = (TcpStream::connect(&self.host).unwrap(), Vec::new());
        let rest = format!("Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream
            .write_all(format!("{method} {path} HTTP/1.1\r\n{headers}\r\n{rest}").as_bytes())
            .unwrap();
        stream.read_to_end(&mut reply).unwrap();
        let head = reply.windows(4).position(|it| it == b"\r\n\r\n").unwrap();
        (str::from_utf8(&reply[9..12]).unwrap().parse().unwrap(), reply.split_off(head + 4))
    }

    /// As its own page asks.
    fn ask(&self, method: &str, path: &str, body: &str) -> (u16, Vec<u8>) {
        let Self { host, token, .. } = self;
        let headers = format!("Host: {host}\r\nOrigin: http://{host}");
        self.send(method, &format!("/{token}/{path}"), &headers, body)
    }

    #[track_caller]
    fn post(&self, path: &str, body: Value) -> Value {
        let (status, reply) = self.ask("POST", path, &body.to_string());
        assert_eq!(status, 200);
        serde_json::from_slice(&reply).unwrap()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn it_answers_only_its_own_page_and_serves_only_its_images() {
    let folder = Folder::with_photos();
    let server = Server::start(&folder);
    let Server { host, token, .. } = &server;
    assert!(host.starts_with("127.0.0.1:") && token.len() == 32);

    let (own, answers) = (format!("Host: {host}"), format!("/{token}/answers"));
    let strangers = [
        ("/answers".into(), own.clone()),
        (format!("/{}/answers", "0".repeat(32)), own.clone()),
        (format!("/{}/answers", &token[..31]), own.clone()),
        (answers.clone(), "Host: example.test".into()),
        (answers.clone(), "Host: localhost.example.test".into()),
        (answers.clone(), format!("{own}\r\nOrigin: http://example.test")),
        (answers.clone(), format!("{own}\r\nOrigin: null")),
    ];
    for (path, headers) in strangers {
        assert_eq!(server.send("POST", &path, &headers, "[[0,1]]").0, 403, "{path} {headers}");
    }
    assert_eq!(server.ask("POST", "answers", "[[35,1]]").0, 422);
    assert_eq!(server.ask("POST", "answers", "{").0, 400);
    assert!(!folder.path("answers.csv").exists());

    for path in
        ["image/35", "image/-1", "image/0.png", "image/../tiny.toml", "photos/0.png", "finish"]
    {
        assert_eq!(server.ask("GET", path, "").0, 404, "{path}");
    }
    assert_eq!(image::load_from_memory(&server.ask("GET", "image/34", "").1).unwrap().width(), 16);
}

#[test]
fn answers_survive_a_kill_and_the_last_command_trains_on_the_result() {
    let folder = Folder::with_photos();
    let server = Server::start(&folder);
    server.post("answers", json!([[0, 1], [1, 0], [2, 1]]));
    server.post("answers", json!([[2, null]]));
    drop(server);
    assert_eq!(folder.text("answers.csv"), "name,outlier\n0.png,1\n1.png,0\n");

    let mut server = Server::start(&folder);
    let round = server.post("round", json!([]));
    assert_eq!(round["answers"], json!([[0, 1], [1, 0]]));
    server.post("finish", json!(null));
    let mut said = String::new();
    server.stdout.read_to_string(&mut said).unwrap();
    assert!(server.process.wait().unwrap().success());

    let command = said.lines().last().unwrap().trim().strip_prefix("rwgan ").unwrap();
    folder.succeeds(&format!("{command} {}", crate::screening::SHORT));
    let stored: Value = folder.text("runs/photos/screen.json").parse().unwrap();
    assert_eq!(stored["indices"], round["marked"]);
}
