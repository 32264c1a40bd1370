//! Measuring, backups, checks and repairs. Only a repair holds the engine up: the others read a snapshot.

use std::path::PathBuf;

use cordial_core::{Identity, Now, Uptime};
use cordial_storage::{Files, Folder, Overwrite, Snapshot, backup};

use super::Handle;
use super::handle::Call;
use super::worker::Worker;
use crate::api::{Error, Report, Storage};
use crate::calls::{LongJob, Meter};
use crate::{blocking, clock, words};

impl Handle {
    pub(super) async fn storage(&self) -> Result<Storage, Error> {
        let read = |worker: &Worker| Ok((worker.folder.clone(), worker.query().storage()?));
        let (folder, held) = self.read(read).await?;
        blocking(move || Ok(Storage { on_disk: folder.bytes()?, held })).await
    }

    pub(super) async fn back_up(&self, path: PathBuf, overwrite: Overwrite) -> Result<u64, Error> {
        let (folder, identity, store) = self.read(Worker::snapshot).await?;
        let (files, meter) = (Files::of(folder.path()), self.meter(LongJob::Backup).clone());
        let write = move |progress: &mut dyn FnMut(f32)| {
            backup::write(
                (&path, overwrite),
                &identity,
                (&store, &files),
                &mut rand::rng(),
                progress,
            )
        };
        blocking(move || Ok(meter.run(write)?)).await
    }

    pub(super) async fn check(&self, repair: bool) -> Result<Report, Error> {
        let (folder, identity, store) = self.read(Worker::snapshot).await?;
        let meter = self.meter(LongJob::Check).clone();
        match blocking(move || check(&folder, &identity, Some(store), false, &meter)).await? {
            report if repair && !report.ok => {
                let meter = self.meter(LongJob::Check).clone();
                self.call_engine(|caller| Call::Repair(meter, caller)).await?.try_into()
            }
            report => Ok(report),
        }
    }
}

/// Checks the profile in `folder`, reading the snapshot `open` if there is one. For a `repair`,
/// nothing but that snapshot may be keeping the store open.
pub(super) fn check(
    folder: &Folder,
    identity: &Identity,
    open: Option<Snapshot>,
    repair: bool,
    meter: &Meter,
) -> Result<Report, Error> {
    let now = Now { wall: clock::now(), uptime: Uptime::default() };
    let inspection =
        meter.run(|progress| folder.check(identity, open, (now, &mut rand::rng()), progress))?;
    let (findings, files) = (inspection.findings.clone(), inspection.damaged_files.clone());
    let mut faults = Vec::from_iter(findings.faults.iter().map(ToString::to_string));
    if !files.is_empty() {
        faults.push(format!("damaged: {}", words::count(files.len(), "attachment")));
    }
    let mut damaged_store = None;
    if repair {
        let mut discarded = files.into_iter().map(|id| Files::of(folder.path()).discard(id));
        discarded.try_for_each(|it| it.map_err(Error::io("erase a damaged attachment")))?;
        damaged_store = inspection.replace_store()?;
        folder.seal_set_aside(identity, &mut rand::rng());
    }
    let (blocks, lost_blocks) = (findings.blocks, findings.lost_blocks);
    Ok(Report { ok: repair || faults.is_empty(), blocks, lost_blocks, faults, damaged_store })
}
