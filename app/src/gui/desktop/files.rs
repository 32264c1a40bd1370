//! The desktop's dialogs for choosing and saving files, and doing without them.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cordial_core::FileId;
use rfd::AsyncFileDialog;

use crate::api::{Client, Error};
use crate::{blocking, words};

/// A desktop with no dialog answers as if one had been cancelled, but sooner than a person could.
const QUICKEST_PERSON: Duration = Duration::from_millis(500);

/// The files that the person chooses, which may be none, if the desktop has a dialog for that.
pub(in crate::gui) async fn choose() -> Option<Vec<PathBuf>> {
    let began = Instant::now();
    match AsyncFileDialog::new().pick_files().await {
        Some(files) => Some(files.iter().map(|file| file.path().to_owned()).collect()),
        None => (began.elapsed() > QUICKEST_PERSON).then(Vec::new),
    }
}

/// Saves a file where the person chooses, or without a dialog, among their downloads. Says where.
pub(in crate::gui) async fn save(
    client: Client,
    file: FileId,
    given_name: String,
) -> Result<Option<PathBuf>, Error> {
    let (name, folder, began) =
        (words::file_name(&given_name), blocking(|| Ok(downloads())).await?, Instant::now());
    let path = match AsyncFileDialog::new()
        .set_directory(&folder)
        .set_file_name(&name)
        .save_file()
        .await
    {
        Some(chosen) => chosen.path().to_owned(),
        None if began.elapsed() > QUICKEST_PERSON => return Ok(None),
        None => blocking(move || unused(&folder, &name)).await?,
    };
    client.save_file(file, &path).await.map(|()| Some(path))
}

/// Never the home folder itself, where a file's name can have a meaning.
pub(in crate::gui) fn downloads() -> PathBuf {
    let Some(folders) = directories::UserDirs::new() else { return "Downloads".into() };
    let named = folders.download_dir().filter(|folder| *folder != folders.home_dir());
    named.map_or_else(|| folders.home_dir().join("Downloads"), Path::to_owned)
}

fn unused(folder: &Path, name: &str) -> Result<PathBuf, Error> {
    std::fs::create_dir_all(folder).map_err(Error::io(format!("make {}", folder.display())))?;
    let (stem, ending) = name.split_at(name.rfind('.').unwrap_or(name.len()));
    let numbered = (2..u32::MAX).map(|number| folder.join(format!("{stem} ({number}){ending}")));
    let mut paths = [folder.join(name)].into_iter().chain(numbered);
    Ok(paths.find(|path| path.symlink_metadata().is_err()).unwrap_or_default())
}

/// A path as people paste it: in quotes, as a file's address, or from their home folder.
pub(in crate::gui) fn as_typed(path: &str) -> PathBuf {
    let path = path.trim().trim_matches(['"', '\'']);
    if let Some(Ok(file)) =
        url::Url::parse(path).ok().filter(|it| it.scheme() == "file").map(|it| it.to_file_path())
    {
        return file;
    }
    let in_home = path.strip_prefix("~/").zip(directories::UserDirs::new());
    in_home.map_or_else(|| path.into(), |(rest, folders)| folders.home_dir().join(rest))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_path_is_the_same_however_it_is_pasted() {
        for typed in ["/a b/é%.png", " '/a b/é%.png'\n", "file:///a%20b/%C3%A9%25.png"] {
            assert_eq!(super::as_typed(typed), std::path::Path::new("/a b/é%.png"));
        }
    }

    #[test]
    fn saving_without_a_dialog_replaces_nothing() {
        let folder = tempfile::tempdir().unwrap();
        for expected in ["tart.jpg", "tart (2).jpg", "tart (3).jpg"] {
            let path = super::unused(folder.path(), "tart.jpg").unwrap();
            assert_eq!(path, folder.path().join(expected));
            std::fs::write(path, "").unwrap();
        }
    }
}
