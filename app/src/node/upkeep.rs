//! Backups, checks and repairs. Only a repair holds the engine up: the others read a snapshot.

use std::path::PathBuf;

use cordial_core::{Identity, Now, Uptime};
use cordial_storage::{Files, Folder, Snapshot, backup};

use super::Handle;
use super::handle::Call;
use super::worker::Worker;
use crate::api::{Error, Reply, Report};
use crate::{blocking, clock, words};

impl Handle {
    pub(super) async fn back_up(&self, path: PathBuf) -> Result<u64, Error> {
        let (folder, identity, store) = self.read(Worker::snapshot).await?;
        let files = Files::of(folder.path());
        blocking(move || Ok(backup::write(&path, &identity, (&store, &files), &mut rand::rng())?))
            .await
    }

    pub(super) async fn check(&self, repair: bool) -> Result<Reply, Error> {
        let (folder, identity, store) = self.read(Worker::snapshot).await?;
        match blocking(move || check(&folder, &identity, Some(store), false)).await? {
            report if repair && !report.ok => self.pass_on(Call::Repair).await,
            report => Ok(report.into()),
        }
    }
}

/// Checks the profile in `folder`. To `repair` it, nothing but the snapshot may hold its store `open`.
pub(super) fn check(
    folder: &Folder,
    identity: &Identity,
    open: Option<Snapshot>,
    repair: bool,
) -> Result<Report, Error> {
    let now = Now { wall: clock::now(), uptime: Uptime::default() };
    let inspection = folder.check(identity, open, (now, &mut rand::rng()))?;
    let (findings, files) = (inspection.findings.clone(), inspection.damaged_files.clone());
    let mut faults = Vec::from_iter(findings.faults);
    if !files.is_empty() {
        faults.push(format!("damaged: {}", words::count(files.len(), "attachment")));
    }
    let mut damaged_store = None;
    if repair {
        let mut discarded = files.into_iter().map(|id| Files::of(folder.path()).discard(id));
        discarded.try_for_each(|it| it.map_err(Error::io("erase a damaged attachment")))?;
        damaged_store = inspection.replace_store()?;
    }
    let (blocks, lost_blocks) = (findings.blocks, findings.lost_blocks);
    Ok(Report { ok: repair || faults.is_empty(), blocks, lost_blocks, faults, damaged_store })
}
