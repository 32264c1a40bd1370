//! Tests of links and file transfers between real endpoints on loopback.
#![allow(clippy::unwrap_used)]

use std::fs::{self, File};
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use cordial_core::block::{Block, Draft, RawBlock};
use cordial_core::wire::{Answer, Channel, Frame, Parcel};
use cordial_core::{
    Action, Address, DeviceId, Download, Event, FileId, Identity, LinkId, Timestamp, Topic, limits,
};
use cordial_net::{Events, FileStore, Network, Socket};
use tempfile::TempDir;

struct End {
    network: Network,
    events: Events,
    link: LinkId,
    folder: TempDir,
}

struct Folder(PathBuf);

impl FileStore for Folder {
    fn open(&self, id: FileId) -> io::Result<File> {
        File::open(self.0.join(id.to_string()))
    }

    fn open_partial(&self, id: FileId) -> io::Result<File> {
        File::options().create(true).append(true).open(self.0.join(id.to_string()))
    }

    fn complete(&self, id: FileId) -> io::Result<bool> {
        Ok(blake3::hash(&fs::read(self.0.join(id.to_string()))?) == *id.as_bytes())
    }
}

impl End {
    fn start(seed: u8) -> Self {
        let socket = Socket::bind(Some("127.0.0.1:0".parse().unwrap()), None).unwrap();
        let folder = TempDir::new().unwrap();
        let (network, events) =
            Network::start(socket, identity(seed), Folder(folder.path().into())).unwrap();
        Self { network, events, link: LinkId(0), folder }
    }

    async fn next(&mut self) -> Event {
        tokio::time::timeout(Duration::from_secs(60), self.events.next()).await.unwrap().unwrap()
    }

    async fn expect_link_with(&mut self, seed: u8) {
        let Event::Connected { link, agent, .. } = self.next().await else { panic!("no link") };
        assert_eq!(agent, identity(seed).id());
        self.link = link;
    }

    /// Downloads `file`, and returns the final outcome.
    async fn download(&mut self, file: FileId, most: usize) -> Download {
        self.network.perform(Action::Download {
            link: self.link,
            file,
            most: most as u64,
            is_asked_for: false,
        });
        loop {
            match self.next().await {
                Event::Download { news: Download::Progress(_), .. } => {}
                Event::Download { news, .. } => return news,
                other => panic!("{other:?}"),
            }
        }
    }

    fn send(&self, channel: Channel, frame: Frame) {
        self.network.perform(Action::Send { link: self.link, channel, frame });
    }
}

fn identity(seed: u8) -> Identity {
    Identity::from_seed(&[seed; 32])
}

/// Links Ann with Bob. The first address that she dials for him belongs to someone else.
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
        lifetime: None,
        succession: None,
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
        (Channel::Backlog, frame(std::iter::repeat_n(block(1), 20).chain([forged.clone()]))),
        // This many blocks by one author are verified with a precomputed table.
        (Channel::Backlog, frame(std::iter::repeat_n(block(1), 100).chain([forged]))),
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

#[tokio::test]
async fn a_file_goes_only_where_it_is_shared_within_its_size_and_from_where_it_broke_off() {
    let (ann, mut bob) = linked().await;
    let content: Vec<_> = (0..3_000_000u32).map(|n| (n % 251) as u8).collect();
    let (id, size) = (FileId::from_bytes(blake3::hash(&content).into()), content.len());
    let [anns, bobs] = [&ann, &bob].map(|end| end.folder.path().join(id.to_string()));
    // The start of Ann's copy is wrong, so Bob's can be right only if he resumes from the part that
    // he has.
    fs::write(&anns, [&[0; 1000], &content[1000..]].concat()).unwrap();
    assert_eq!(bob.download(id, size).await, Download::Refused);
    ann.network.perform(Action::ShareFiles { link: ann.link });
    assert_eq!(bob.download(id, size - 1).await, Download::Refused);
    assert_eq!(bob.download(FileId::from_bytes([1; 32]), size).await, Download::Refused);
    assert_eq!(fs::read(&bobs).unwrap(), []);

    assert_eq!(bob.download(id, size).await, Download::Refused, "it is not what its id says");
    fs::write(&bobs, &content[..1000]).unwrap();
    assert_eq!(bob.download(id, size).await, Download::Whole);
    assert!(fs::read(&bobs).unwrap() == content);
}

#[tokio::test]
async fn a_dial_for_someone_else_gets_no_answer_at_all() {
    let (mut ann, bob) = (End::start(1), End::start(2));
    let addresses = vec![Address::Ip(bob.network.address())];
    ann.network.perform(Action::Dial { agent: identity(3).id(), addresses });
    assert!(matches!(ann.next().await, Event::Unanswered { .. }));
    let traffic = bob.network.traffic();
    assert!(traffic.received > 0 && traffic.sent == 0, "{traffic:?}");
}

#[tokio::test]
async fn a_probe_leads_to_a_link_with_the_one_who_is_sought_and_costs_little_with_anyone_else() {
    let (mut ann, bob, other) = (End::start(1), End::start(2), End::start(3));
    let probe = |ann: &End, at: &End| {
        let addresses = vec![Address::Ip(at.network.address())];
        ann.network.perform(Action::Probe { agent: identity(2).id(), addresses });
    };
    probe(&ann, &other);
    assert!(matches!(ann.next().await, Event::Unanswered { .. }));
    assert!(ann.network.traffic().sent < 500 && other.network.traffic().sent == 0);
    probe(&ann, &bob);
    ann.expect_link_with(2).await;
}
