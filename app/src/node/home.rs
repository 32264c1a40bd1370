//! Opening a profile, either by connecting to the node that is running on it or by starting one.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use cordial_core::{Identity, Now, Uptime};
use cordial_storage::{Folder, Keyring, Passphrase, SledStore, SystemKeyring};
use tokio::sync::watch;

use super::{Mode, Node, Session, upkeep};
use crate::api::{Ask, Client, Error, Id, Report, Request};
use crate::calls::{Failure, LongJob, Meter};
use crate::ipc::Remote;
use crate::{blocking, clock};

/// How long to wait for a process that holds the folder's lock but has no socket, such as an
/// offline command.
const LONGEST_WAIT: Duration = Duration::from_secs(300);
const BETWEEN_TRIES: Duration = Duration::from_millis(5);

/// A profile folder, and where a node on it would listen.
#[derive(Clone, Debug)]
pub struct Home {
    pub(super) path: PathBuf,
    pub(super) listen: Option<SocketAddr>,
    pub(super) passphrase: Option<Passphrase>,
    /// The identity from the key file, cached because unlocking it with a passphrase is slow.
    pub(super) identity: watch::Sender<Option<Identity>>,
    pub(super) keyring: Option<Arc<dyn Keyring>>,
    /// How far this process is with making the store anew, as when a profile of an earlier version is first opened.
    pub(crate) upgrade: Meter,
    /// Where a check, and any long job of this profile's clients, tells how far it is.
    pub(crate) meter: Meter,
}

/// Who holds a profile's lock: this process, or a running node.
pub(super) enum Holder {
    Us(Folder),
    Node(Remote),
}

impl Home {
    /// The profile at `path`. Without `listen`, a node listens on every interface.
    pub fn new(path: impl Into<PathBuf>, listen: Option<SocketAddr>) -> Self {
        let (identity, upgrade, meter) = Default::default();
        // No test may write to the keyring of whoever runs it.
        let keyring = (!cfg!(test)).then(|| Arc::new(SystemKeyring) as _);
        Self { path: path.into(), listen, passphrase: None, identity, keyring, upgrade, meter }
    }

    /// The default location of the profile folder.
    pub fn usual_path() -> Result<PathBuf, Error> {
        let folders = directories::ProjectDirs::from("", "", "Cordial");
        let missing = || Error::from(Failure::NoHomeFolder);
        Ok(folders.ok_or_else(missing)?.data_local_dir().to_owned())
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Creates a profile with a new identity called `name`, or names a restored profile that has no
    /// name yet. If the profile already has a name, this fails unless it is the same name.
    pub async fn init(&self, name: &str) -> Result<Id, Error> {
        let name = cordial_core::check_name(name)?;
        let is_new = !Folder::exists(&self.path);
        let request = if is_new {
            Request::NameNewProfile(name).any()
        } else {
            Request::BeginProfile(name).any()
        };
        let session = self.enter(Mode::Offline).await?;
        let named = session.client().ask(request).await;
        session.close().await.and(named)
    }

    /// Connects to the running node, or else opens the profile offline. While it is open offline,
    /// other processes have to wait, so close the session soon.
    pub async fn open(&self) -> Result<Session, Error> {
        self.require_profile()?;
        self.enter(Mode::Offline).await
    }

    /// Opens the profile, runs `work`, and closes the profile again.
    pub(crate) async fn with_client<T>(
        &self,
        work: impl AsyncFnOnce(&Client) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let session = self.open().await?;
        let result = work(&session.client()).await;
        session.close().await.and(result)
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
        Err(Failure::NotRunning.into())
    }

    /// Verifies every block, index and file, and with `repair`, mends what is wrong. This works
    /// even on a store that is too damaged for a node to start on.
    pub async fn check(&self, repair: bool) -> Result<Report, Error> {
        self.require_profile()?;
        match self.holder().await? {
            Holder::Node(node) => {
                let client = Client::remote(node, &self.path).metered(&self.meter);
                client.ask_with_progress(LongJob::Check, Request::Check { repair }).await
            }
            Holder::Us(folder) => {
                let home = self.clone();
                blocking(move || {
                    upkeep::check(&folder, &home.identity(&folder)?, None, repair, &home.meter)
                })
                .await
            }
        }
    }

    /// Opens the key and the store, and upgrades the store if it needs that.
    pub(super) fn open_store(&self, folder: &Folder) -> Result<(Identity, SledStore), Error> {
        let (identity, store) = (self.identity(folder)?, folder.open_store()?);
        self.up_to_date(folder, store, &identity).map(|store| (identity, store))
    }

    /// Makes `store` anew from its blocks, if it needs that.
    pub(super) fn up_to_date(
        &self,
        folder: &Folder,
        store: SledStore,
        identity: &Identity,
    ) -> Result<SledStore, Error> {
        let now = Now { wall: clock::now(), uptime: Uptime::default() };
        Ok(self
            .upgrade
            .run(|progress| folder.upgrade(store, identity, (now, &mut rand::rng()), progress))?)
    }

    /// Whether a node is running on this profile.
    pub(crate) async fn is_running(&self) -> bool {
        Remote::find(&self.path).await.is_some()
    }

    pub(crate) fn require_profile(&self) -> Result<(), Error> {
        if Folder::exists(&self.path) {
            return Ok(());
        }
        Err(Error::from(Failure::NoProfile(self.path.clone())))
    }

    async fn enter(&self, mode: Mode) -> Result<Session, Error> {
        let (client, node) = match self.holder().await? {
            Holder::Us(folder) => {
                let node = Node::start(folder, self, mode).await?;
                (Client::local(node.handle.clone(), &self.path), Some(node))
            }
            Holder::Node(node) => (Client::remote(node, &self.path), None),
        };
        Ok(Session { client: client.metered(&self.meter), node })
    }

    pub(super) async fn holder(&self) -> Result<Holder, Error> {
        let began = Instant::now();
        while began.elapsed() < LONGEST_WAIT {
            if let Some(folder) = Folder::try_lock(&self.path)? {
                return Ok(Holder::Us(folder));
            }
            if let Some(node) = Remote::find(&self.path).await {
                // A node of this version upgrades the profile before it opens its socket.
                if Folder::is_of_an_earlier_version(&self.path)? {
                    return Err(Failure::EarlierVersionRunning(self.path.clone()).into());
                }
                return Ok(Holder::Node(node));
            }
            tokio::time::sleep(BETWEEN_TRIES).await;
        }
        Err(Error::from(Failure::ProfileBusy(self.path.clone())))
    }
}
