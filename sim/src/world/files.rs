//! Simulated files. A disk holds only their ids, and a download takes a time that depends on the
//! file's size.

use std::time::Duration;

use cordial_core::{AttachedFile, Download, Event, FileId, FileKey, FileRef, LinkId};
use rand::RngExt;

use super::{Who, World};

const BYTES_A_SECOND: f64 = 10e6;

impl World {
    /// Puts a sealed file of `size` bytes on someone's disk, ready to be sent.
    pub fn file(&mut self, who: Who, name: &str, size: u64) -> AttachedFile {
        let (id, key) = (FileId::from_bytes(self.rng.random()), FileKey::generate(&mut self.rng));
        self.computers[who.0].files.insert(id);
        AttachedFile::new(FileRef::new(id, size, Some(key)), name.into(), None)
    }

    /// Whether a file is on someone's disk.
    pub fn has_file(&self, who: Who, file: FileId) -> bool {
        self.computers[who.0].files.contains(&file)
    }

    /// Tells a computer's engine which files it has, since a copy of its store is without them.
    pub(crate) fn reconcile_files(&mut self, who: Who) {
        let held = self.computers[who.0].files.iter().copied().collect();
        self.act(who, cordial_core::Command::ReconcileFiles(held));
    }

    pub(super) fn download(&mut self, who: Who, link: LinkId, file: FileId, bytes: u64) {
        let news = match self.far_end(who, link) {
            None => Download::Interrupted,
            Some((peer, theirs))
                if self.computers[peer.0].sharing.contains(&theirs)
                    && self.has_file(peer, file) =>
            {
                self.computers[who.0].files.insert(file);
                Download::Whole
            }
            Some(_) => Download::Refused,
        };
        let time = Duration::from_secs_f64(0.1 + bytes as f64 / BYTES_A_SECOND);
        self.report(who, time, Event::Download { file, news });
    }
}
