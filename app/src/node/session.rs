//! Getting at a profile: through the node that is running on it, or by becoming that node.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cordial_core::ProfileChange;
use cordial_storage::Folder;

use super::{Mode, Node};
use crate::api::{Client, Error, Id, Request, Status};
use crate::ipc::Remote;

/// How long to wait for a process that has the folder and is no running node.
const LONGEST_WAIT: Duration = Duration::from_secs(300);
const BETWEEN_TRIES: Duration = Duration::from_millis(5);

/// A profile folder, and where a node on it would listen.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Home {
    path: PathBuf,
    pub(super) listen: Option<SocketAddr>,
}

/// The use of a profile, until it is closed.
pub struct Session {
    client: Client,
    /// The node, if it is this process's own.
    node: Option<Node>,
}

impl Home {
    /// The profile at `path`. Without `listen`, a node listens on every interface.
    pub fn new(path: impl Into<PathBuf>, listen: Option<SocketAddr>) -> Self {
        Self { path: path.into(), listen }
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
        let client = session.client();
        let named = async {
            let status: Status = client.ask(Request::Status).await?;
            // A profile with no block is new, or was interrupted while it was being made.
            if status.blocks > 0 && status.name != name {
                let (path, owner) = (self.path.display(), status.name);
                let advice =
                    "rename it with `cordial profile set --name`, or make another with --home";
                return Err(Error::new(
                    "profile-exists",
                    format_args!("{path} is already {owner}'s profile; {advice}"),
                ));
            }
            client.ask(Request::SetProfile(ProfileChange::name(name))).await
        };
        let named = named.await;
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

    fn require_profile(&self) -> Result<(), Error> {
        if Folder::exists(&self.path) {
            return Ok(());
        }
        let advice = "make one with `cordial init --name NAME`";
        Err(Error::new(
            Error::NO_PROFILE,
            format_args!("there is no profile in {}; {advice}", self.path.display()),
        ))
    }

    async fn enter(&self, mode: Mode) -> Result<Session, Error> {
        let began = Instant::now();
        while began.elapsed() < LONGEST_WAIT {
            if let Some(folder) = Folder::try_lock(&self.path)? {
                let node = Node::start(folder, self.listen, mode).await?;
                return Ok(Session {
                    client: Client::local(node.handle.clone(), &self.path),
                    node: Some(node),
                });
            }
            if let Some(remote) = Remote::find(&self.path).await {
                return Ok(Session { client: Client::remote(remote, &self.path), node: None });
            }
            tokio::time::sleep(BETWEEN_TRIES).await;
        }
        Err(Error::new(
            "busy",
            format_args!("another process is using {} and does not answer", self.path.display()),
        ))
    }
}

impl Session {
    /// The way to ask the node things.
    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// Whether the node is this process's own, and ends with this session.
    pub fn owns_node(&self) -> bool {
        self.node.is_some()
    }

    /// Ends the session. If the node is its own and has failed, this says why.
    pub async fn close(self) -> Result<(), Error> {
        match self.node {
            Some(node) => node.stop().await,
            None => Ok(()),
        }
    }
}
