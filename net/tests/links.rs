//! Two real endpoints on loopback.
#![allow(clippy::unwrap_used)]

use std::time::Duration;

use cordial_core::block::{Block, Draft, RawBlock};
use cordial_core::wire::{Answer, Channel, Frame, Parcel};
use cordial_core::{Action, Address, DeviceId, Event, Identity, LinkId, Timestamp, Topic, limits};
use cordial_net::{Events, Network, Socket};

struct End {
    network: Network,
    events: Events,
    link: LinkId,
}

impl End {
    fn start(seed: u8) -> Self {
        let socket = Socket::bind(Some("127.0.0.1:0".parse().unwrap()), None).unwrap();
        let (network, events) = Network::start(socket, identity(seed)).unwrap();
        Self { network, events, link: LinkId(0) }
    }

    async fn next(&mut self) -> Event {
        tokio::time::timeout(Duration::from_secs(60), self.events.next()).await.unwrap().unwrap()
    }

    async fn expect_link_with(&mut self, seed: u8) {
        let Event::Connected { link, agent, .. } = self.next().await else { panic!("no link") };
        assert_eq!(agent, identity(seed).id());
        self.link = link;
    }

    fn send(&self, channel: Channel, frame: Frame) {
        self.network.perform(Action::Send { link: self.link, channel, frame });
    }
}

fn identity(seed: u8) -> Identity {
    Identity::from_seed(&[seed; 32])
}

/// Ann dials Bob, whose first address somebody else has taken.
async fn linked() -> (End, End) {
    let (mut ann, mut bob, other) = (End::start(1), End::start(2), End::start(3));
    let addresses = [&other, &bob].map(|end| Address::Ip(end.network.address())).into();
    ann.network.perform(Action::Dial { agent: identity(2).id(), addresses });
    ann.expect_link_with(2).await;
    ann.send(Channel::Control, Frame::Answer(Answer::Welcome));
    bob.expect_link_with(1).await;
    assert!(matches!(bob.next().await, Event::Received { frame: Frame::Answer(_), .. }));
    (ann, bob)
}

fn block(body_bytes: usize) -> RawBlock {
    let draft = Draft {
        chain: Topic::public(identity(1).id()).on(DeviceId::from_bytes([0; 8])),
        previous: None,
        time: Timestamp::default(),
        pointers: Vec::new(),
        deletable: false,
        body: vec![7; body_bytes].into(),
    };
    Block::sign(draft, &identity(1)).raw().clone()
}

fn frame(blocks: impl IntoIterator<Item = RawBlock>) -> Frame {
    Frame::Blocks(blocks.into_iter().map(|block| Parcel { block, age: None }).collect())
}

#[tokio::test]
async fn carries_the_largest_frame_of_each_channel() {
    let (ann, mut bob) = linked().await;
    let fills_a_datagram = limits::DATAGRAM_BYTES - frame([block(200)]).encode().len() + 200;
    for (channel, body_bytes) in [
        (Channel::Datagram, fills_a_datagram),
        (Channel::Control, limits::BODY_BYTES),
        (Channel::Stream, limits::BODY_BYTES),
        (Channel::Backlog, limits::BODY_BYTES),
    ] {
        ann.send(channel, frame([block(body_bytes)]));
        let Event::Received { frame, channel: came_by, .. } = bob.next().await else {
            panic!("{channel:?}")
        };
        assert_eq!(frame.parcels()[0].block.raw(), &block(body_bytes));
        assert_eq!(came_by == Channel::Datagram, channel == Channel::Datagram);
    }
    assert!(bob.network.traffic().received > 3 * limits::BODY_BYTES as u64);
}

#[tokio::test]
async fn a_forged_block_or_an_oversized_frame_ends_the_link_unheard() {
    let forged = RawBlock { signature: block(1).signature, ..block(2) };
    let oversized = frame([block(limits::BODY_BYTES), block(limits::BODY_BYTES)]);
    for (channel, frame) in [
        (Channel::Datagram, frame([forged.clone()])),
        (Channel::Backlog, frame(std::iter::repeat_n(block(1), 20).chain([forged]))),
        (Channel::Control, oversized.clone()),
        (Channel::Stream, oversized),
    ] {
        let (mut ann, mut bob) = linked().await;
        ann.send(channel, frame);
        assert!(matches!(bob.next().await, Event::Disconnected { .. }), "{channel:?}");
        assert!(matches!(ann.next().await, Event::Disconnected { .. }), "{channel:?}");
    }
}

#[tokio::test]
async fn a_peer_who_never_reads_is_dropped() {
    let (mut ann, _bob) = linked().await;
    let page = frame([block(limits::BODY_BYTES)]);
    (0..100).for_each(|_| ann.send(Channel::Backlog, page.clone()));
    assert!(matches!(ann.next().await, Event::Disconnected { .. }));
}
