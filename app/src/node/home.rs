//! Getting at a profile: through the node that is running on it, or by becoming that node.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use cordial_core::Identity;
use cordial_storage::{Folder, Passphrase};

use super::{Mode, Node, Session, upkeep};
use crate::api::{Client, Error, Id, Report, Request};
use crate::blocking;
use crate::ipc::Remote;

/// How long to wait for a process that has the folder and is no running node.
const LONGEST_WAIT: Duration = Duration::from_secs(300);
const BETWEEN_TRIES: Duration = Duration::from_millis(5);

/// A profile folder, and where a node on it would listen.
#[derive(Clone, Debug)]
pub struct Home {
    pub(super) path: PathBuf,
    pub(super) listen: Option<SocketAddr>,
    pub(super) passphrase: Option<Passphrase>,
    /// What the key file has been found to hold, since a passphrase makes that slow.
    pub(super) identity: Arc<OnceLock<Identity>>,
}

/// Who has a profile.
pub(super) enum Holder {
    Us(Folder),
    Node(Remote),
}

impl Home {
    /// The profile at `path`. Without `listen`, a node listens on every interface.
    pub fn new(path: impl Into<PathBuf>, listen: Option<SocketAddr>) -> Self {
        Self { path: path.into(), listen, passphrase: None, identity: Arc::default() }
    }

    /// Where a person's profile is unless they say otherwise.
    pub fn usual_path() -> Result<PathBuf, Error> {
        let folders = directories::ProjectDirs::from("", "", "Cordial");
        let missing =
            || Error::new("io", "there is no home folder; name a profile folder with --home");
        Ok(folders.ok_or_else(missing)?.data_local_dir().to_owned())
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Makes a new identity called `name`, unless this profile has that name already.
    pub async fn init(&self, name: &str) -> Result<Id, Error> {
        let name = cordial_core::check_name(name)?;
        let session = self.enter(Mode::Offline).await?;
        let named = session.client().ask(Request::BeginProfile(name)).await;
        session.close().await.and(named)
    }

    /// Uses the running node, or else works offline. Other processes then wait, so close it soon.
    pub async fn open(&self) -> Result<Session, Error> {
        self.require_profile()?;
        self.enter(Mode::Offline).await
    }

    /// Uses the running node, or else starts one.
    pub async fn go_online(&self) -> Result<Session, Error> {
        self.require_profile()?;
        self.enter(Mode::Online).await
    }

    /// Uses the running node, and fails if there is none.
    pub async fn attach(&self) -> Result<Session, Error> {
        let session = self.open().await?;
        if !session.owns_node() {
            return Ok(session);
        }
        session.close().await?;
        Err(Error::new(
            "not-running",
            "no node is running on this profile; start `cordial serve` or the window",
        ))
    }

    /// Verifies every block, index and file, and if it is to `repair`, mends what is wrong. It works
    /// on a store that is too damaged for a node to start on.
    pub async fn check(&self, repair: bool) -> Result<Report, Error> {
        self.require_profile()?;
        match self.holder().await? {
            Holder::Node(node) => node.call(Request::Check { repair }).await?.try_into(),
            Holder::Us(folder) => {
                let home = self.clone();
                blocking(move || upkeep::check(&folder, &home.identity(&folder)?, None, repair))
                    .await
            }
        }
    }

    /// Whether a node is running on it.
    pub(crate) async fn is_running(&self) -> bool {
        Remote::find(&self.path).await.is_some()
    }

    pub(super) fn require_profile(&self) -> Result<(), Error> {
        if Folder::exists(&self.path) {
            return Ok(());
        }
        let advice =
            "make one with `cordial init --name NAME`, or get yours back with `cordial restore`";
        Err(Error::new(
            Error::NO_PROFILE,
            format_args!("there is no profile in {}; {advice}", self.path.display()),
        ))
    }

    async fn enter(&self, mode: Mode) -> Result<Session, Error> {
        Ok(match self.holder().await? {
            Holder::Us(folder) => {
                let node = Node::start(folder, self, mode).await?;
                Session { client: Client::local(node.handle.clone(), &self.path), node: Some(node) }
            }
            Holder::Node(node) => Session { client: Client::remote(node, &self.path), node: None },
        })
    }

    pub(super) async fn holder(&self) -> Result<Holder, Error> {
        let began = Instant::now();
        while began.elapsed() < LONGEST_WAIT {
            if let Some(folder) = Folder::try_lock(&self.path)? {
                return Ok(Holder::Us(folder));
            }
            if let Some(node) = Remote::find(&self.path).await {
                return Ok(Holder::Node(node));
            }
            tokio::time::sleep(BETWEEN_TRIES).await;
        }
        Err(Error::new(
            cordial_storage::BUSY,
            format_args!("another process is using {} and does not answer", self.path.display()),
        ))
    }
}
