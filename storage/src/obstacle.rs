//! The reasons for keeping a file or a folder that is in the way of a new one.

/// Why an existing file or folder was not replaced. Each message is worded to follow its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each says what it is")]
pub enum Obstacle {
    #[error("exists")]
    File,
    #[error("exists, and is no bundle that can be read")]
    NoBundle,
    #[error("is your bundle for someone else")]
    BundleForAnother,
    #[error("is a bundle that someone else made")]
    BundleByAnother,
    #[error("exists, and is no backup that can be read")]
    NoBackup,
    #[error("is a backup by a newer version of Cordial")]
    NewerBackup,
    #[error(
        "is a backup that only its recovery phrase opens, so it cannot be compared with this profile"
    )]
    SealedBackup,
    #[error("is another profile's backup")]
    ForeignBackup,
    #[error(
        "is a backup with messages or other history that this profile lacks and has not deleted"
    )]
    BackupWithMoreHistory,
    #[error(
        "is a backup with a sound copy of an attachment that this profile lacks and has not deleted"
    )]
    BackupWithMoreFiles,
    #[error(
        "is a backup with drafts, nicknames, settings or invites that this profile lacks and has not deleted"
    )]
    BackupWithMoreSettings,
    #[error("is not an empty folder")]
    FullFolder,
    #[error("is not an export of this profile")]
    ForeignExport,
    #[error("is an export that cannot be read")]
    UnreadableExport,
    #[error("is no page of the earlier export")]
    ForeignPage,
    #[error("is an export with attachments or edits that this profile lacks")]
    ExportWithMoreFiles,
    #[error(
        "is an export with messages that the new one would lack, though they were not deleted (those of muted people and hidden groups are left out)"
    )]
    ExportWithMoreMessages,
}
