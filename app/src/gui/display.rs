//! Whether a window can be opened here.
//!
//! The windowing libraries are loaded at run time, and iced panics when one of them or the display
//! is missing. So each is tried first, in the way that it will be used.

use crate::api::Error;

/// Fails with what is missing, and how to get it.
pub(crate) fn check() -> Result<(), Error> {
    #[cfg(target_os = "linux")]
    linux::check()?;
    Ok(())
}

#[cfg(target_os = "linux")]
mod linux {
    use wayland_client::ConnectError;

    use super::Error;

    pub(super) fn check() -> Result<(), Error> {
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let no_display = |cause: String| Err(Error::new("no-display", cause));
        let keyboard = ("libxkbcommon0", xkbcommon_dl::xkbcommon_option().is_some());

        if variable("WAYLAND_SOCKET").is_some() {
            // That connection can be taken up only once, so it cannot be tried.
            require(&[keyboard])
        } else if let Some(display) = variable("WAYLAND_DISPLAY") {
            let connection = wayland_client::Connection::connect_to_env();
            require(&[
                keyboard,
                ("libwayland-client0", !matches!(connection, Err(ConnectError::NoWaylandLib))),
            ])?;
            connection.map(drop).or_else(|_| {
                no_display(format!("the Wayland display \"{display}\" does not answer."))
            })
        } else if let Some(display) = variable("DISPLAY") {
            require(&[
                ("libx11-6", x11_dl::xlib::Xlib::open().is_ok()),
                ("libx11-xcb1", x11_dl::xlib_xcb::Xlib_xcb::open().is_ok()),
                ("libxcursor1", x11_dl::xcursor::Xcursor::open().is_ok()),
                ("libxi6", x11_dl::xinput2::XInput2::open().is_ok()),
                keyboard,
                ("libxkbcommon-x11-0", xkbcommon_dl::x11::xkbcommon_x11_option().is_some()),
            ])?;
            x11rb::connect(None).map(drop).or_else(|cause| {
                no_display(format!("the X display \"{display}\" does not answer ({cause})."))
            })
        } else {
            no_display(
                "there is no display (neither DISPLAY nor WAYLAND_DISPLAY is set). Start Cordial from a \
                 desktop, or install a virtual display (on Debian or Ubuntu: sudo apt install xvfb)."
                    .into(),
            )
        }
    }

    /// Takes each library's Debian package, and whether it loaded.
    fn require(libraries: &[(&str, bool)]) -> Result<(), Error> {
        let missing: Vec<_> =
            libraries.iter().filter(|(_, loaded)| !loaded).map(|(package, _)| *package).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let packages = missing.join(" ");
        Err(Error::new(
            "missing-library",
            format_args!(
                "a system library is missing. On Debian or Ubuntu: sudo apt install {packages}"
            ),
        ))
    }
}
