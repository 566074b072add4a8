//! HTTP for the [`App`].

use std::convert::Infallible;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;
use tokio::{runtime, task, time};

use super::app::{App, refusal};

/// Enough for an answer about each of the most images that can be screened.
const MOST_BYTES: usize = 32 << 20;
/// How often it looks whether the review is over.
const POLL: Duration = Duration::from_millis(100);

/// Answers requests until the review is over.
pub fn serve(listener: std::net::TcpListener, app: App) -> io::Result<Arc<App>> {
    listener.set_nonblocking(true)?;
    let app = Arc::new(app);
    runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let listener = TcpListener::from_std(listener)?;
        while !app.over.is_requested() {
            if let Ok(Ok((stream, _))) = time::timeout(POLL, listener.accept()).await {
                let app = Arc::clone(&app);
                let service = service_fn(move |request| respond(Arc::clone(&app), request));
                task::spawn(http1::Builder::new().serve_connection(TokioIo::new(stream), service));
            }
        }
        // The reply to "Finish" may still be on its way.
        time::sleep(2 * POLL).await;
        Ok(app)
    })
}

async fn respond(
    app: Arc<App>,
    request: Request<Incoming>,
) -> Result<Response<Full<Bytes>>, Infallible> {
    let (head, body) = request.into_parts();
    let reply = async {
        // A stranger's body is not even read.
        let path = app.admit(&head)?.to_owned();
        let too_large = |_| refusal(StatusCode::PAYLOAD_TOO_LARGE, "the request is too large");
        let body = Limited::new(body, MOST_BYTES).collect().await.map_err(too_large)?.to_bytes();
        let reply = task::spawn_blocking(move || app.route(&head.method, &path, &body)).await;
        reply.map_err(|_| refusal(StatusCode::INTERNAL_SERVER_ERROR, "this is a bug in rwgan"))?
    };
    Ok(reply.await.unwrap_or_else(|refusal| *refusal).map(Full::from))
}
