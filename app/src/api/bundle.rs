//! Passing a bundle between its file and the node, a part at a time.

use std::path::Path;

use cordial_core::BundlePart;
use cordial_storage::bundle::{Reader, Writer};

use super::{Client, Error, Request};
use crate::blocking;

impl Client {
    /// Writes a bundle for `person` to `path`, and returns how many blocks it holds. Unless the
    /// client is [`forced`](Self::forced), the only file that it will replace is an earlier bundle
    /// from us to the same person.
    pub async fn export_bundle(&self, person: &str, path: &Path) -> Result<u64, Error> {
        let request = Request::ExportBundle { person: person.into(), from: None };
        let mut part = self.ask(request).await?;
        let parties = BundlePart::parties(&part.bytes);
        let parties @ (_, friend) =
            parties.ok_or_else(|| Error::misunderstood("it made no bundle"))?;
        let (path, overwrite, mut blocks) = (path.to_owned(), self.overwrite, 0);
        let mut writer = blocking(move || Ok(Writer::create(&path, overwrite, parties)?)).await?;
        loop {
            let from = part.next;
            blocks += part.blocks;
            writer = blocking(move || Ok(writer.part(&part.bytes).map(|()| writer)?)).await?;
            if from.is_none() {
                return blocking(move || Ok(writer.finish()?)).await.map(|()| blocks);
            }
            part = self.ask(Request::ExportBundle { person: friend.to_string(), from }).await?;
        }
    }

    /// Imports the bundle at `path`, and returns how many of its blocks were new.
    pub async fn import_bundle(&self, path: &Path) -> Result<u64, Error> {
        let path = path.to_owned();
        let (mut reader, mut blocks) = (blocking(move || Ok(Reader::open(&path)?)).await?, 0);
        loop {
            let part;
            (part, reader) = blocking(move || Ok((reader.part()?, reader))).await?;
            let Some(part) = part else { return Ok(blocks) };
            blocks += self.ask(Request::ImportBundle(part)).await?;
        }
    }
}
