//! The endpoint, and the links that are open on it.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cordial_core::{Action, Address, AgentId, Identity, LinkId, limits};
use quinn::{
    Endpoint, EndpointConfig, Runtime, ServerConfig, TokioRuntime, TransportConfig, VarInt,
};
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, watch};
use tokio::task::AbortHandle;
use tokio::time::{Instant, timeout};

use crate::events::{self, Events, Reporter};
use crate::explore::Explorer;
use crate::files::{self, FileStore};
use crate::interfaces::Interfaces;
use crate::outbound::Outbox;
use crate::tls::Credentials;
use crate::udp::{ByteTraffic, Metered};
use crate::{Socket, dial, gate, link, moves};

/// Often enough to hold a home router's mapping open.
pub(crate) const KEEP_ALIVE: Duration = Duration::from_secs(8);
const IDLE_MILLIS: u32 = 20_000;
/// Sets how soon the first packets of a dial are repeated.
const INITIAL_ROUND_TRIP: Duration = Duration::from_millis(100);
/// With [`limits::FRAME_BYTES`], these bound the memory that one peer can make us hold.
const STREAMS: u32 = 8;
/// Two files on their way leave room in it for everything else.
const RECEIVE_WINDOW_BYTES: u32 = 4 << 20;
const DATAGRAM_BUFFER_BYTES: usize = 256 << 10;
/// Handshakes that others have begun and not finished.
const HANDSHAKES: usize = 256;
const CLOSING_TIME: Duration = Duration::from_millis(500);
/// How long stopping waits for a router to take its port back.
const RELEASING_TIME: Duration = Duration::from_secs(3);

/// One node's QUIC endpoint.
#[derive(Clone)]
pub struct Network {
    shared: Arc<Shared>,
    /// Until the network stops.
    explorer: Arc<Mutex<Option<Explorer>>>,
    watcher: Option<AbortHandle>,
}

pub(crate) struct Shared {
    pub(crate) endpoint: Endpoint,
    pub(crate) address: SocketAddr,
    pub(crate) credentials: Credentials,
    pub(crate) transport: Arc<TransportConfig>,
    pub(crate) reporter: Reporter,
    pub(crate) files: Arc<dyn FileStore>,
    /// One permit for each core, to verify a page on.
    pub(crate) cores: Arc<Semaphore>,
    /// One more for large frames that are no pages, so that those never wait behind a backlog.
    pub(crate) live_core: Arc<Semaphore>,
    /// As they were at the last look.
    pub(crate) interfaces: watch::Sender<Interfaces>,
    pub(crate) udp: Arc<Metered>,
    /// What tells a router that a mapping is ours.
    pub(crate) mapping_secret: [u8; 32],
    pub(crate) started: Instant,
    links: Mutex<Links>,
    runtime: Handle,
}

#[derive(Default)]
struct Links {
    open: HashMap<LinkId, Outbox>,
    opened: u64,
}

impl Network {
    /// Starts to accept links on `socket`, in tasks of the current tokio runtime.
    pub fn start(
        socket: Socket,
        identity: Identity,
        files: impl FileStore,
    ) -> io::Result<(Self, Events)> {
        let runtime = Handle::try_current().map_err(io::Error::other)?;
        let me = identity.id();
        let mapping_secret = blake3::derive_key("cordial v1 port mapping", identity.seed());
        let (credentials, transport, address) =
            (Credentials::new(identity), transport(), socket.address());
        let mut server = ServerConfig::with_crypto(credentials.server()?);
        server.transport_config(transport.clone()).max_incoming(HANDSHAKES);
        let udp = Arc::new(Metered::new(TokioRuntime.wrap_udp_socket(socket.udp)?));
        let endpoint = Endpoint::new_with_abstract_socket(
            EndpointConfig::default(),
            Some(server),
            udp.clone(),
            Arc::new(TokioRuntime),
        )?;

        let (reporter, events) = events::channel();
        let cores = Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from));
        let links = Mutex::default();
        let shared = Arc::new(Shared {
            endpoint,
            address,
            credentials,
            transport,
            reporter,
            files: Arc::new(files),
            cores: Arc::new(cores),
            live_core: Arc::new(Semaphore::new(1)),
            interfaces: watch::Sender::new(Interfaces::of(address)),
            udp,
            mapping_secret,
            started: Instant::now(),
            links,
            runtime,
        });
        tokio::spawn(accept(shared.clone(), me));
        let explorer = Arc::new(Mutex::new(Some(Explorer::start(&shared))));
        let watch = || tokio::spawn(moves::watch(shared.clone())).abort_handle();
        let watcher = (!shared.is_on_loopback()).then(watch);
        Ok((Self { shared, explorer, watcher }, events))
    }

    /// Carries out one of the engine's actions. It never waits, and works from any thread.
    pub fn perform(&self, action: Action) {
        match action {
            Action::Dial { agent, addresses } => {
                self.shared.runtime.spawn(dial::dial(self.shared.clone(), agent, addresses));
            }
            Action::Test { link, agent, addresses } => {
                self.shared.runtime.spawn(dial::test(self.shared.clone(), link, agent, addresses));
            }
            Action::Explore(exploration) => {
                if let Some(explorer) = &*self.explorer() {
                    explorer.order(exploration);
                }
            }
            Action::Send { link, channel, frame } => {
                let bytes = frame.encode();
                if let Some(outbox) = self.shared.links().open.get(&link) {
                    outbox.send(channel, bytes);
                }
            }
            Action::Download { link, file, most } => {
                let connection = self.shared.links().open.get(&link).map(Outbox::connection);
                self.shared.runtime.spawn(files::download(
                    self.shared.clone(),
                    connection,
                    file,
                    most,
                ));
            }
            Action::ShareFiles { link } => {
                self.shared.links().open.get(&link).into_iter().for_each(Outbox::share_files);
            }
            Action::Close { link } => self.shared.unregister(link),
            other => tracing::error!("the network cannot do {other:?}"),
        }
    }

    /// Ends every link, as for an engine that starts afresh.
    pub fn hang_up(&self) {
        self.shared.links().open.clear();
    }

    /// The address that the socket is bound to.
    pub fn address(&self) -> SocketAddr {
        self.shared.address
    }

    /// The addresses that lead to it, the most useful first.
    pub fn interfaces(&self) -> Vec<Address> {
        self.shared.interfaces.borrow().addresses(self.shared.address.port())
    }

    /// The bytes that have passed the socket.
    pub fn traffic(&self) -> ByteTraffic {
        self.shared.udp.traffic()
    }

    /// Closes every link and gives the peers a moment to hear of it. Then it undoes what it has
    /// asked of the router.
    pub async fn stop(&self) {
        self.watcher.iter().for_each(AbortHandle::abort);
        close(&self.shared.endpoint).await;
        let explorer = self.explorer().take();
        if let Some(explorer) = explorer {
            let _ = timeout(RELEASING_TIME, explorer.stop()).await;
        }
    }

    fn explorer(&self) -> MutexGuard<'_, Option<Explorer>> {
        self.explorer.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(crate) async fn close(endpoint: &Endpoint) {
    endpoint.close(VarInt::default(), b"stopping");
    let _ = timeout(CLOSING_TIME, endpoint.wait_idle()).await;
}

impl Shared {
    /// Such a node sends to loopback only, and looks up no names.
    pub(crate) fn is_on_loopback(&self) -> bool {
        self.address.ip().to_canonical().is_loopback()
    }

    pub(crate) fn register(&self, outbox: Outbox) -> LinkId {
        let mut links = self.links();
        links.opened += 1;
        let id = LinkId(links.opened);
        links.open.insert(id, outbox);
        id
    }

    /// Ends a link, by dropping its outbox.
    pub(crate) fn unregister(&self, link: LinkId) {
        self.links().open.remove(&link);
    }

    fn links(&self) -> MutexGuard<'_, Links> {
        self.links.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn transport() -> Arc<TransportConfig> {
    let mut transport = TransportConfig::default();
    transport
        .keep_alive_interval(Some(KEEP_ALIVE))
        .max_idle_timeout(Some(VarInt::from_u32(IDLE_MILLIS).into()))
        .initial_rtt(INITIAL_ROUND_TRIP)
        // Pages finish one after another, so that a slow link still shows progress.
        .send_fairness(false)
        .max_concurrent_bidi_streams((1 + files::UPLOADS).into())
        .max_concurrent_uni_streams(STREAMS.into())
        .receive_window(RECEIVE_WINDOW_BYTES.into())
        .send_window(RECEIVE_WINDOW_BYTES.into())
        .datagram_receive_buffer_size(Some(DATAGRAM_BUFFER_BYTES))
        .datagram_send_buffer_size(DATAGRAM_BUFFER_BYTES);
    Arc::new(transport)
}

async fn accept(shared: Arc<Shared>, me: AgentId) {
    let handshakes = Arc::new(Semaphore::new(HANDSHAKES));
    while let Some(incoming) = shared.endpoint.accept().await {
        if !gate::admits(me, incoming.orig_dst_cid()) {
            incoming.ignore();
            continue;
        }
        // Under load, only those who can hear our answer get to use up a place.
        if handshakes.available_permits() < HANDSHAKES / 2 && !incoming.remote_address_validated() {
            let _ = incoming.retry();
            continue;
        }
        let Ok(permit) = handshakes.clone().try_acquire_owned() else { continue };
        let shared = shared.clone();
        tokio::spawn(async move {
            // A dialler who races several addresses opens the control stream on the winner only.
            let handshake = async {
                let connection = incoming.await?;
                connection.accept_bi().await.map(|control| (connection, control))
            };
            let opened = timeout(limits::DIAL_TIME, handshake).await;
            drop(permit);
            if let Ok(Ok((connection, control))) = opened {
                link::run(&shared, connection, control).await;
            }
        });
    }
}
