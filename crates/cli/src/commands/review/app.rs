//! What the review's server answers, and to whom.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard};

use anyhow::Result;
use hyper::header::{
    CACHE_CONTROL, CONTENT_TYPE, HOST, ORIGIN, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
    X_FRAME_OPTIONS,
};
use hyper::http::request::Parts;
use hyper::{Method, Response, StatusCode};
use rwgan::{Cancel, Review, Source, jpeg, wording};
use serde::de::DeserializeOwned;

use crate::hints::Hints;

/// A reply, or else a refusal.
type Reply<T = Response<Vec<u8>>> = Result<T, Box<Response<Vec<u8>>>>;

/// The names of this machine. Any other is a stranger's, made to resolve here.
const HOSTS: [&str; 2] = ["127.0.0.1", "localhost"];

pub struct App {
    review: RwLock<Review>,
    source: Source,
    hints: Mutex<Hints>,
    /// The first part of every path. Other users of this machine and other pages do not know it.
    pub token: String,
    pub over: Cancel,
}

impl App {
    pub fn new(review: Review, source: Source, hints: Hints, over: Cancel) -> Result<Self> {
        let mut secret = [0; 16];
        getrandom::fill(&mut secret).map_err(|error| anyhow::anyhow!("no randomness: {error}"))?;
        let token = format!("{:032x}", u128::from_le_bytes(secret));
        Ok(Self { review: review.into(), source, hints: hints.into(), token, over })
    }

    /// The path after the token, if the request comes from the review's own page.
    pub fn admit<'a>(&self, head: &'a Parts) -> Reply<&'a str> {
        let header = |name| head.headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = header(HOST).unwrap_or_default();
        // The port may be any, so that a tunnel can lead here.
        let is_local = match host.split_once(':') {
            Some((name, port)) => HOSTS.contains(&name) && port.parse::<u16>().is_ok(),
            None => HOSTS.contains(&host),
        };
        let is_own =
            header(ORIGIN).is_none_or(|origin| origin.strip_prefix("http://") == Some(host));
        let (token, path) =
            head.uri.path().get(1..).and_then(|it| it.split_once('/')).unwrap_or_default();
        // The time that this takes says nothing about where the two differ.
        let differences = token.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | a ^ b);
        match is_local && is_own && token.len() == self.token.len() && differences == 0 {
            true => Ok(path),
            false => {
                Err(refusal(StatusCode::FORBIDDEN, "open the whole address that rwgan printed"))
            }
        }
    }

    /// Images are served by their indices. No part of a request ever becomes a path.
    pub fn route(&self, method: &Method, path: &str, body: &[u8]) -> Reply {
        let missing = || refusal(StatusCode::NOT_FOUND, "there is no such page or image");
        let json = |text: String| Ok(reply("application/json", text.into()));
        match (method.as_str(), path.split_once('/').unwrap_or((path, ""))) {
            ("GET", ("", "")) => {
                let page =
                    self.review().round(&BTreeSet::new()).live_page(&self.source.to_string());
                Ok(reply("text/html; charset=utf-8", page.into()))
            }
            ("GET", (size @ ("thumbnail" | "image"), index)) => {
                let look = if size == "image" { Review::picture } else { Review::thumbnail };
                let picture = index.parse().ok().and_then(|index| look(&self.review(), index));
                Ok(reply("image/jpeg", jpeg(picture.ok_or_else(missing)?)))
            }
            ("POST", ("answers", "")) => {
                let changes = parse::<Vec<(usize, Option<u8>)>>(body)?.into_iter();
                let changes = changes.map(|(index, answer)| (index, answer.map(|it| it != 0)));
                let mut review = self.review.write().unwrap_or_else(PoisonError::into_inner);
                let saved = review.answer(&BTreeMap::from_iter(changes));
                saved.map_err(|error| {
                    refusal(StatusCode::UNPROCESSABLE_ENTITY, &error.to_string())
                })?;
                json("null".into())
            }
            ("POST", ("round", "")) => json(self.review().round(&parse(body)?).round_json()),
            ("POST", ("finish", "")) => {
                let lines = serde_json::Value::from(self.farewell());
                self.over.request();
                json(lines.to_string())
            }
            _ => Err(missing()),
        }
    }

    /// The result, and the commands that use it.
    pub fn farewell(&self) -> Vec<String> {
        let (review, mut hints) =
            (self.review(), self.hints.lock().unwrap_or_else(PoisonError::into_inner));
        hints.guidance.answers = review.answers_file();
        vec![
            format!(
                "The review leaves out {}.",
                wording::share(&review.round(&BTreeSet::new()).summary())
            ),
            "To copy the rest into a folder:".into(),
            format!("  {}", hints.clean_command(&self.source)),
            "To train on the rest:".into(),
            format!("  {}", hints.train_command(&self.source, None)),
        ]
    }

    fn review(&self) -> RwLockReadGuard<'_, Review> {
        self.review.read().unwrap_or_else(PoisonError::into_inner)
    }
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Reply<T> {
    serde_json::from_slice(body).map_err(|it| refusal(StatusCode::BAD_REQUEST, &it.to_string()))
}

fn reply(kind: &str, body: Vec<u8>) -> Response<Vec<u8>> {
    let response = Response::builder()
        .header(CONTENT_TYPE, kind)
        .header(
            CACHE_CONTROL,
            if kind == "image/jpeg" { "private, max-age=3600" } else { "no-store" },
        )
        .header(REFERRER_POLICY, "same-origin")
        .header(X_CONTENT_TYPE_OPTIONS, "nosniff")
        .header(X_FRAME_OPTIONS, "DENY");
    response.body(body).expect("the headers are valid")
}

pub fn refusal(status: StatusCode, reason: &str) -> Box<Response<Vec<u8>>> {
    let mut response = reply("text/plain; charset=utf-8", reason.into());
    *response.status_mut() = status;
    response.into()
}
