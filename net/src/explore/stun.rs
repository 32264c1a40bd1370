//! Asking the STUN server that the user has configured for the public address of the node's socket.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use cordial_core::view::{DialOutcome, Stun};
use cordial_core::{Address, Finding};
use stun_types::attribute::{AttributeType, MappedSocketAddr, XorMappedAddress};
use stun_types::message::{
    BINDING, Message, MessageClass, MessageType, MessageWriteVec, TransactionId,
};
use stun_types::prelude::*;
use tokio::time::{sleep, timeout};

use super::{Orders, latest, report};
use crate::dial;
use crate::shared::Shared;

/// Often enough to hold the router's mapping, so that an address in a code stays true.
const BETWEEN_QUESTIONS: Duration = Duration::from_secs(25);
const TRIES: u32 = 6;
const BETWEEN_TRIES: Duration = Duration::from_millis(500);
const LOOK_UP_TIME: Duration = Duration::from_secs(3);
/// The attribute with which servers older than RFC 5389 answer.
const MAPPED_ADDRESS: AttributeType = AttributeType::new(1);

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
    let (id, kind) = (rand::random::<u128>().into(), MessageClass::Request);
    let kind = MessageType::from_class_method(kind, BINDING);
    let question = Message::builder(kind, id, MessageWriteVec::new()).finish();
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
fn read(packet: &[u8], id: TransactionId) -> Option<SocketAddr> {
    let answer = Message::from_bytes(packet).ok()?;
    if answer.transaction_id() != id || !answer.has_class(MessageClass::Success) {
        return None;
    }
    match answer.attribute::<XorMappedAddress>() {
        Ok(address) => Some(address.addr(id)),
        Err(_) => {
            Some(MappedSocketAddr::from_raw(&answer.raw_attribute(MAPPED_ADDRESS)?).ok()?.addr())
        }
    }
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
            assert_eq!(read(&packet, 7.into()), "203.0.113.9:1".parse().ok());
            assert_eq!(read(&packet, 8.into()), None);
            assert!((0..packet.len()).all(|end| read(&packet[..end], 7.into()).is_none()));
        }
    }
}
