//! Being asked to stop.

use tokio::signal::unix::{SignalKind, signal};

use crate::api::Error;

/// Completes on SIGINT or SIGTERM. From this call on, neither ends the process by itself.
pub(crate) fn interrupted() -> Result<impl Future<Output = ()>, Error> {
    let listen = |kind| signal(kind).map_err(Error::io("listen for signals"));
    let (mut interrupt, mut terminate) =
        (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}
