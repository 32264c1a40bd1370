//! Writing the files of an export, a piece at a time. Only their owner can read them.

use std::io::Write;
use std::path::PathBuf;

use serde::Serialize;

use crate::api::Error;
use crate::blocking;

pub(super) struct TextFile(PathBuf);

/// A file that holds one JSON list, with an item on each line.
pub(super) struct JsonList {
    file: TextFile,
    separator: &'static str,
}

impl TextFile {
    /// Creates a file that holds `text`, replacing any file at `path`.
    pub(super) async fn create(path: PathBuf, text: String) -> Result<Self, Error> {
        let file = Self(path);
        file.write(text, false).await?;
        Ok(file)
    }

    pub(super) async fn append(&self, text: String) -> Result<(), Error> {
        self.write(text, true).await
    }

    async fn write(&self, text: String, appends: bool) -> Result<(), Error> {
        let path = self.0.clone();
        blocking(move || {
            let mut options = cordial_storage::private_file();
            options.write(true).append(appends).truncate(!appends);
            let written = options.open(&path).and_then(|mut it| it.write_all(text.as_bytes()));
            written.map_err(Error::io(format!("write {}", path.display())))
        })
        .await
    }
}

impl JsonList {
    pub(super) async fn create(path: PathBuf) -> Result<Self, Error> {
        Ok(Self { file: TextFile::create(path, "[".into()).await?, separator: "\n" })
    }

    pub(super) async fn extend(&mut self, items: &[impl Serialize]) -> Result<(), Error> {
        let line = |item| std::mem::replace(&mut self.separator, ",\n").to_owned() + &json(item);
        let lines = items.iter().map(line).collect();
        self.file.append(lines).await
    }

    pub(super) async fn end(self) -> Result<(), Error> {
        self.file.append("\n]\n".into()).await
    }
}

pub(super) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("our types have only strings for keys")
}
