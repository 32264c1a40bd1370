//! Waiting for the signals that ask the program to stop.

use crate::api::Error;

/// Completes on SIGINT or SIGTERM, or when our terminal is closed. From this call on, none of those
/// ends the process by itself.
#[cfg(unix)]
pub(crate) fn interrupted() -> Result<impl Future<Output = ()>, Error> {
    use std::io::{IsTerminal, stderr};

    use tokio::signal::unix::{SignalKind, signal};

    let listen = |kind| signal(kind).map_err(Error::io("listen for signals"));
    let (mut interrupt, mut terminate) =
        (listen(SignalKind::interrupt())?, listen(SignalKind::terminate())?);
    // Handle SIGHUP only at a terminal. A handler would defeat `nohup`, under which standard error
    // is not a terminal.
    let mut hang_up = stderr().is_terminal().then(|| listen(SignalKind::hangup())).transpose()?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            Some(()) = async { hang_up.as_mut()?.recv().await } => {}
        }
    })
}

#[cfg(not(unix))]
pub(crate) fn interrupted() -> Result<impl Future<Output = ()>, Error> {
    Ok(async { _ = tokio::signal::ctrl_c().await })
}
