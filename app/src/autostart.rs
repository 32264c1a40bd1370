//! Starting at login, by an entry in the desktop's autostart folder.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use crate::api::Error;

/// Whether the profile at `home` has an autostart entry. The file is checked each time, since the
/// person may have removed it in their desktop's settings.
pub(crate) fn is_on(home: &Path) -> bool {
    entry_of(home).is_ok_and(|(entry, _)| entry.exists())
}

pub(crate) fn set(home: &Path, listen: Option<SocketAddr>, is_on: bool) -> Result<(), Error> {
    let change = || {
        let (entry, home) = entry_of(home)?;
        if !is_on {
            return if entry.exists() { fs::remove_file(entry) } else { Ok(()) };
        }
        let (program, listen) =
            (quoted(&env::current_exe()?)?, listen.map(|at| format!(" --listen {at}")));
        let command = format!(
            "{program} --home {}{} --background",
            quoted(&home)?,
            listen.unwrap_or_default()
        );
        entry.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(
            entry,
            format!(
                "[Desktop Entry]\nType=Application\nName=Cordial\nIcon=cordial\nExec={command}\n"
            ),
        )
    };
    change().map_err(Error::io("change what starts at login"))
}

/// Returns the path of a profile's autostart entry, and the profile's canonical path.
fn entry_of(home: &Path) -> io::Result<(PathBuf, PathBuf)> {
    let folders = directories::BaseDirs::new().ok_or(io::ErrorKind::NotFound)?;
    let home = home.canonicalize()?;
    let tag = blake3::hash(home.as_os_str().as_encoded_bytes()).to_hex();
    Ok((folders.config_dir().join(format!("autostart/cordial-{}.desktop", &tag[..8])), home))
}

/// Quotes `path` as an argument in an `Exec` line. The desktop entry format escapes twice: once for
/// the argument, and once for the value that holds it.
fn quoted(path: &Path) -> io::Result<String> {
    let text = path.to_str().filter(|text| !text.contains(char::is_control));
    let text = text.ok_or(io::ErrorKind::InvalidFilename)?.chars().map(|c| match c {
        '\\' => r"\\\\".into(),
        '"' | '`' | '$' => format!(r"\\{c}"),
        '%' => "%%".into(),
        _ => c.to_string(),
    });
    Ok(format!("\"{}\"", text.collect::<String>()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stays_one_argument() {
        assert_eq!(quoted(Path::new(r#"/a b/$c"d\100%"#)).unwrap(), r#""/a b/\\$c\\"d\\\\100%%""#);
        assert!(quoted(Path::new("/a\nExec=b")).is_err());
    }
}
