//! Asking the STUN server that the user has configured for the public address of the node's socket.
//!
//! This takes only a binding request with no attributes, and one attribute of its response (RFC 8489).

use std::convert::Infallible;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use cordial_core::view::{DialOutcome, Stun};
use cordial_core::{Address, Finding};
use tokio::time::{sleep, timeout};

use super::{Orders, latest, report};
use crate::dial;
use crate::shared::Shared;

/// Often enough to hold the router's mapping, so that an address in a code stays true.
const BETWEEN_QUESTIONS: Duration = Duration::from_secs(25);
const TRIES: u32 = 6;
const BETWEEN_TRIES: Duration = Duration::from_millis(500);
const LOOK_UP_TIME: Duration = Duration::from_secs(3);

const BINDING_REQUEST: [u8; 2] = [0, 1];
const BINDING_SUCCESS: [u8; 2] = [1, 1];
const MAGIC_COOKIE: u128 = 0x2112_a442;
const XOR_MAPPED_ADDRESS: u16 = 0x20;
/// The attribute with which servers older than RFC 5389 answer.
const MAPPED_ADDRESS: u16 = 1;

/// The magic cookie, and then the 12 bytes that identify a request.
type Transaction = [u8; 16];

fn transaction(number: u128) -> Transaction {
    (MAGIC_COOKIE << 96 | number & u128::MAX >> 32).to_be_bytes()
}

pub(super) async fn run(shared: Arc<Shared>, mut orders: Orders) {
    let mut order = orders.changed().await;
    while order.is_ok() {
        order = match latest(&shared, &mut orders).stun {
            Some(server) => tokio::select! {
                order = orders.changed() => order,
                never = keep_asking(&shared, &server) => match never {},
            },
            None => {
                report(&shared, Finding::Stun(Stun::Off)).await;
                orders.changed().await
            }
        };
    }
}

async fn keep_asking(shared: &Shared, server: &Address) -> Infallible {
    loop {
        let answer = match timeout(LOOK_UP_TIME, dial::targets(shared, server)).await {
            // IPv4 targets come first, and IPv4 is where routers translate our address.
            Ok(Ok(targets)) => ask(shared, targets[0]).await,
            Ok(Err(DialOutcome::UnknownHost)) | Err(_) => Stun::UnknownHost,
            Ok(Err(_)) => Stun::Silent,
        };
        report(shared, Finding::Stun(answer)).await;
        sleep(BETWEEN_QUESTIONS).await;
    }
}

async fn ask(shared: &Shared, server: SocketAddr) -> Stun {
    let id = transaction(rand::random());
    let question = [&BINDING_REQUEST[..], &[0, 0], &id].concat();
    let mut packets = shared.udp.divert(server);
    for _ in 0..TRIES {
        shared.udp.send_to(server, &question);
        let answer = async {
            loop {
                if let Some(address) = read(&packets.recv().await?, id) {
                    return Some(address);
                }
            }
        };
        if let Ok(Some(address)) = timeout(BETWEEN_TRIES, answer).await {
            return Stun::Answered { address };
        }
    }
    Stun::Silent
}

/// The address in `packet`, if it is a successful response to the request `id`.
fn read(packet: &[u8], id: Transaction) -> Option<SocketAddr> {
    let mut rest = packet.strip_prefix(&BINDING_SUCCESS)?.get(2..)?.strip_prefix(&id)?;
    let mut plain = None;
    while let Some((&[a, b, c, d], after)) = rest.split_first_chunk() {
        let length = usize::from(u16::from_be_bytes([c, d]));
        match (u16::from_be_bytes([a, b]), after.get(..length)?) {
            (XOR_MAPPED_ADDRESS, value) => return address(value, id),
            (MAPPED_ADDRESS, value) => plain = address(value, [0; 16]),
            _ => {}
        }
        rest = after.get(length.next_multiple_of(4)..).unwrap_or_default();
    }
    plain
}

/// Reads an address attribute, whose port and address are each XORed with the start of `mask`.
fn address(value: &[u8], mask: Transaction) -> Option<SocketAddr> {
    fn unmask<const N: usize>(bytes: &[u8], mask: Transaction) -> Option<[u8; N]> {
        <[u8; N]>::try_from(bytes).ok().map(|it| std::array::from_fn(|at| it[at] ^ mask[at]))
    }
    let (port, ip) = value.get(2..)?.split_at_checked(2)?;
    let ipv6 = || unmask::<16>(ip, mask).map(IpAddr::from);
    let ip = unmask::<4>(ip, mask).map(IpAddr::from).or_else(ipv6)?;
    Some((ip, u16::from_be_bytes(unmask(port, mask)?)).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A success response to transaction 7, with one attribute.
    fn answer(attribute: [u8; 12]) -> Vec<u8> {
        [&[1, 1, 0, 12, 0x21, 0x12, 0xa4, 0x42][..], &[0; 11], &[7], &attribute].concat()
    }

    #[test]
    fn new_and_old_servers_are_understood_and_no_other_packet_is() {
        let xored =
            answer([0, 0x20, 0, 8, 0, 1, 0x21, 0x13, 203 ^ 0x21, 0x12, 113 ^ 0xa4, 9 ^ 0x42]);
        let plain = answer([0, 1, 0, 8, 0, 1, 0, 1, 203, 0, 113, 9]);
        for packet in [xored, plain] {
            assert_eq!(read(&packet, transaction(7)), "203.0.113.9:1".parse().ok());
            assert_eq!(read(&packet, transaction(8)), None);
            assert!((0..packet.len()).all(|end| read(&packet[..end], transaction(7)).is_none()));
        }
    }
}
