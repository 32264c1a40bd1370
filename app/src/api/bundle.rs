//! Passing a bundle between its file and the node, a part at a time.

use std::path::Path;

use cordial_core::BundlePart;
use cordial_storage::bundle::{Reader, Writer};

use super::{Client, Error, Request};
use crate::blocking;

impl Client {
    /// Writes a bundle for `person` to `path`, and says how many blocks it holds. It replaces an
    /// earlier bundle there, and no other file.
    pub async fn export_bundle(&self, person: &str, path: &Path) -> Result<u64, Error> {
        let path = path.to_owned();
        let mut writer = blocking(move || Ok(Writer::create(&path)?)).await?;
        let (mut from, mut blocks) = (None, 0);
        loop {
            let part: BundlePart =
                self.ask(Request::ExportBundle { person: person.into(), from }).await?;
            (from, blocks) = (part.next, blocks + part.blocks);
            writer = blocking(move || Ok(writer.part(&part.bytes).map(|()| writer)?)).await?;
            if from.is_none() {
                return blocking(move || Ok(writer.finish()?)).await.map(|()| blocks);
            }
        }
    }

    /// Imports the bundle at `path`, and says how many of its blocks were new.
    pub async fn import_bundle(&self, path: &Path) -> Result<u64, Error> {
        let path = path.to_owned();
        let (mut reader, mut blocks) = (blocking(move || Ok(Reader::open(&path)?)).await?, 0);
        loop {
            let part;
            (part, reader) = blocking(move || Ok((reader.part()?, reader))).await?;
            let Some(part) = part else { return Ok(blocks) };
            blocks += self.ask::<u64>(Request::ImportBundle(part)).await?;
        }
    }
}
