//! The wrapper around the UDP socket that quinn uses. It counts every byte, including failed
//! handshakes, and lets STUN and probes share the socket.

use std::io::{self, IoSliceMut};
use std::net::{IpAddr, SocketAddr};
use std::pin::Pin;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use quinn::udp::{RecvMeta, Transmit};
use quinn::{AsyncUdpSocket, UdpPoller};
use tokio::sync::mpsc;

use crate::probes::{self, Probes};

const DIVERTED_PACKETS: usize = 8;

/// UDP payload bytes since the network started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ByteTraffic {
    /// Bytes sent.
    pub sent: u64,
    /// Bytes received.
    pub received: u64,
}

#[derive(Debug)]
pub(crate) struct Metered {
    inner: Arc<dyn AsyncUdpSocket>,
    pub(crate) probes: Probes,
    sent: AtomicU64,
    received: AtomicU64,
    /// The address whose packets bypass quinn, and the channel that gets them instead.
    diversion: Mutex<Option<(SocketAddr, mpsc::Sender<Vec<u8>>)>>,
}

impl Metered {
    pub(crate) fn new(inner: Arc<dyn AsyncUdpSocket>, probes: Probes) -> Self {
        Self {
            inner,
            probes,
            sent: Default::default(),
            received: Default::default(),
            diversion: Mutex::default(),
        }
    }

    /// Diverts the packets from `source` to the returned receiver, until that is dropped or this is
    /// called again.
    pub(crate) fn divert(&self, source: SocketAddr) -> mpsc::Receiver<Vec<u8>> {
        let (sender, packets) = mpsc::channel(DIVERTED_PACKETS);
        *self.diversion.lock().unwrap_or_else(PoisonError::into_inner) = Some((source, sender));
        packets
    }

    /// Sends a packet that is not QUIC. A failure is ignored, like any other packet loss.
    pub(crate) fn send_to(&self, destination: SocketAddr, contents: &[u8]) {
        self.send_from(None, destination, contents);
    }

    fn send_from(&self, src_ip: Option<IpAddr>, mut destination: SocketAddr, contents: &[u8]) {
        if let (IpAddr::V4(ip), Ok(SocketAddr::V6(_))) = (destination.ip(), self.local_addr()) {
            destination.set_ip(ip.to_ipv6_mapped().into());
        }
        let packet = Transmit { destination, ecn: None, contents, segment_size: None, src_ip };
        let _ = self.try_send(&packet);
    }

    pub(crate) fn traffic(&self) -> ByteTraffic {
        ByteTraffic { sent: self.sent.load(Relaxed), received: self.received.load(Relaxed) }
    }
}

impl AsyncUdpSocket for Metered {
    fn try_send(&self, transmit: &Transmit<'_>) -> io::Result<()> {
        self.inner.try_send(transmit)?;
        self.sent.fetch_add(transmit.contents.len() as u64, Relaxed);
        Ok(())
    }

    fn poll_recv(
        &self,
        cx: &mut Context<'_>,
        buffers: &mut [IoSliceMut<'_>],
        meta: &mut [RecvMeta],
    ) -> Poll<io::Result<usize>> {
        let count = ready!(self.inner.poll_recv(cx, buffers, meta))?;
        self.received.fetch_add(meta[..count].iter().map(|meta| meta.len as u64).sum(), Relaxed);
        for (meta, buffer) in meta[..count].iter_mut().zip(buffers.iter()) {
            if meta.len.min(meta.stride) == probes::BYTES {
                let packets = buffer[..std::mem::take(&mut meta.len)].chunks_exact(probes::BYTES);
                for answer in packets.filter_map(|packet| self.probes.take(packet)) {
                    self.send_from(meta.dst_ip, meta.addr, &answer);
                }
            }
        }
        let diversion = self.diversion.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((source, sender)) = diversion.as_ref().filter(|(_, to)| !to.is_closed()) {
            for (meta, buffer) in meta[..count].iter_mut().zip(buffers) {
                if (meta.addr.ip().to_canonical(), meta.addr.port()) == (source.ip(), source.port())
                {
                    let _ = sender.try_send(buffer[..meta.len.min(meta.stride)].to_vec());
                    meta.len = 0;
                }
            }
        }
        Poll::Ready(Ok(count))
    }

    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        self.inner.clone().create_io_poller()
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.inner.local_addr()
    }

    fn max_transmit_segments(&self) -> usize {
        self.inner.max_transmit_segments()
    }

    fn max_receive_segments(&self) -> usize {
        self.inner.max_receive_segments()
    }

    fn may_fragment(&self) -> bool {
        self.inner.may_fragment()
    }
}
