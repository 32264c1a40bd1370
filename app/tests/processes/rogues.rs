//! A peer on loopback that misbehaves, against a real node with an honest friend.

use std::fs::{self, File};
use std::io;
use std::time::Duration;

use cordial_core::block::{Block, Draft, RawBlock};
use cordial_core::wire::{
    Capabilities, Channel, FetchId, Frame, Hello, Knock, Parcel, PathFrame, Wanted,
};
use cordial_core::{
    Action, AgentId, BlockId, DeviceId, Event, FileId, Identity, Index, LinkId, Position,
    Timestamp, Topic, limits,
};
use cordial_net::{Events, FileStore, Network, Socket};
use tokio::time::timeout;

use crate::support::{Person, text, until};

const TIMEOUT: Duration = Duration::from_secs(120);
const DEVICE: DeviceId = DeviceId::from_bytes([9; 8]);
/// How much Ann's peak memory may grow. Each flood of blocks sends more than twice this much.
const MAX_GROWTH_MIB: u64 = 80;

struct NoFiles;

impl FileStore for NoFiles {
    fn open(&self, _: FileId) -> io::Result<File> {
        Err(io::ErrorKind::NotFound.into())
    }

    fn open_partial(&self, id: FileId) -> io::Result<File> {
        self.open(id)
    }

    fn complete(&self, _: FileId) -> io::Result<bool> {
        Ok(false)
    }
}

/// Ann's node, the node of her honest friend Bob, and the identity of Mal, the friend whom the test
/// plays.
struct Setup {
    ann: Person,
    bob: Person,
    mal: Identity,
    target: (AgentId, cordial_core::Address),
    peak_before: u64,
}

/// A link to Ann on which the test can send any frame.
struct Rogue {
    network: Network,
    events: Events,
    link: LinkId,
}

impl Setup {
    fn new() -> Self {
        let [ann, bob, mut mal] = ["Ann", "Bob", "Mal"].map(Person::online);
        ann.befriend(&bob);
        ann.befriend(&mal);
        mal.stop();
        let target =
            (ann.id().parse().unwrap(), text(&ann.run(&["status"])["listen"]).parse().unwrap());
        let mal = Identity::from_phrase(&mal.phrase()).unwrap();
        Self { peak_before: peak_mib(&ann), ann, bob, mal, target }
    }

    async fn dial(&self, identity: &Identity) -> Rogue {
        let socket = Socket::bind(Some("127.0.0.1:0".parse().unwrap()), None).unwrap();
        let (network, mut events) = Network::start(socket, identity.clone(), NoFiles).unwrap();
        let dial = Action::Dial { agent: self.target.0, addresses: vec![self.target.1.clone()] };
        network.perform(dial.clone());
        let link = loop {
            match timeout(TIMEOUT, events.next()).await.unwrap().unwrap() {
                Event::Connected { link, .. } => break link,
                Event::Unanswered { .. } => network.perform(dial.clone()),
                _ => {}
            }
        };
        let (rogue, time) = (Rogue { network, events, link }, Timestamp::default());
        rogue.send(Frame::Hello(Hello {
            root: None,
            capabilities: Capabilities::OURS,
            device: DEVICE,
            run: rand::random(),
            rank: 1,
            time,
        }));
        rogue
    }

    /// A block signed by Mal, with a meaningless body of `bytes` bytes.
    fn block(&self, previous: Option<Position>, bytes: usize) -> Block {
        let (chain, time) =
            (Topic::public(self.mal.id()).on(DEVICE), Timestamp::from_millis(rand::random()));
        let body = vec![200; bytes].into();
        Block::sign(Draft { previous, ..Draft::first(chain, time, body) }, &self.mal)
    }

    fn blocks(&self) -> u64 {
        self.ann.run(&["status"])["blocks"].as_u64().unwrap()
    }

    /// Sends `count` of `frames` as fast as Ann takes them, and checks halfway and at the end that
    /// she is unharmed.
    async fn flood(&self, frames: impl Iterator<Item = Frame>, count: usize) {
        let mut rogue = self.dial(&self.mal).await;
        for (number, frame) in (1..=count).zip(frames) {
            rogue.send(frame);
            if number % 32 == 0 || number == count {
                if number == count / 64 * 32 {
                    self.assert_unharmed("Halfway");
                }
                assert!(rogue.is_still_linked().await);
            }
        }
        self.assert_unharmed("At the end");
    }

    /// Asserts that Ann still receives Bob's posts, and that her peak memory is within bounds.
    fn assert_unharmed(&self, when: &str) {
        self.bob.post(when);
        self.ann.receives(when);
        let growth = peak_mib(&self.ann) - self.peak_before;
        println!("{when}: {growth} MiB more");
        assert!(growth < MAX_GROWTH_MIB);
    }
}

fn peak_mib(person: &Person) -> u64 {
    let status =
        fs::read_to_string(format!("/proc/{}/status", person.node_id().as_raw_nonzero())).unwrap();
    let kib =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    kib.unwrap().parse::<u64>().unwrap() >> 10
}

fn pushed(block: &RawBlock) -> Frame {
    Frame::Blocks(vec![Parcel { block: block.clone(), age: None }])
}

impl Rogue {
    fn send(&self, frame: Frame) {
        self.network.perform(Action::Send { link: self.link, channel: Channel::Control, frame });
    }

    /// Waits until Ann has dealt with all that was sent, and says whether the link is still there.
    async fn is_still_linked(&mut self) -> bool {
        let chain = Topic::public(AgentId::from_bytes([0; 32])).on(DEVICE);
        self.send(Frame::Fetch(FetchId(u64::MAX), chain, Wanted::Bodies(Vec::new())));
        loop {
            match timeout(TIMEOUT, self.events.next()).await.unwrap().unwrap() {
                Event::Received { frame: Frame::Page(FetchId(u64::MAX), _), .. } => return true,
                Event::Disconnected { link } if link == self.link => return false,
                _ => {}
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bad_signature_or_an_oversized_frame_or_body_ends_the_link_and_is_not_stored() {
    let setup = Setup::new();
    let before = setup.blocks();
    let forged = RawBlock { signature: Default::default(), ..setup.block(None, 9).raw().clone() };
    let knock = |bytes| Frame::Knock(Knock { token: None, name: "x".repeat(bytes) });
    let body = |bytes| pushed(setup.block(None, bytes).raw());
    for (frame, is_fine) in [
        (pushed(&forged), false),
        (knock(limits::FRAME_BYTES), false),
        (knock(limits::FRAME_BYTES - knock(1 << 16).encode().len() + (1 << 16)), true),
        (body(limits::BODY_BYTES + 1), false),
        (body(limits::BODY_BYTES), true),
    ] {
        let mut rogue = setup.dial(&setup.mal).await;
        rogue.send(frame);
        assert_eq!(rogue.is_still_linked().await, is_fine);
        rogue.network.stop().await;
    }
    assert_eq!(setup.blocks(), before + 1);
    setup.assert_unharmed("Afterwards");
}

#[tokio::test(flavor = "multi_thread")]
async fn blocks_behind_endless_gaps_are_not_kept() {
    let setup = Setup::new();
    let (before, gap) =
        (setup.blocks(), || Position { index: Index(7), id: BlockId::from_bytes(rand::random()) });
    setup
        .flood(std::iter::repeat_with(|| pushed(setup.block(Some(gap()), 200 << 10).raw())), 900)
        .await;
    assert_eq!(setup.blocks(), before + 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_blocks_stops_at_its_authors_quota() {
    let setup = Setup::new();
    setup.ann.run(&["config", "set", "author-quota", "2"]);
    let (before, first) = (setup.blocks(), setup.block(None, 200 << 10));
    let chain = std::iter::successors(Some(first), |last| {
        Some(setup.block(Some(last.position()), 200 << 10))
    });
    setup.flood(chain.map(|block| pushed(block.raw())), 900).await;
    assert_eq!(setup.blocks(), before + 11 + 2);
    assert_eq!(setup.ann.run(&["status"])["over_quota"][0]["label"], "Mal");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_forks_stops_at_its_authors_quota() {
    let setup = Setup::new();
    setup.ann.run(&["config", "set", "author-quota", "2"]);
    let before = setup.blocks();
    setup.flood(std::iter::repeat_with(|| pushed(setup.block(None, 200 << 10).raw())), 900).await;
    assert_eq!(setup.blocks(), before + 11 + 2);
    assert_eq!(setup.ann.sees("Mal")["paused"], true);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_strangers_leaves_few_links_and_requests_and_an_invite_still_works() {
    let (setup, mut strangers) = (Setup::new(), Vec::new());
    for _ in 0..limits::REQUESTS + 50 {
        let mut stranger = setup.dial(&Identity::from_seed(&rand::random())).await;
        stranger.send(Frame::Knock(Knock { token: None, name: "x".repeat(100 << 10) }));
        assert!(stranger.is_still_linked().await);
        strangers.push(stranger);
    }
    let mut linked = 0;
    for stranger in &mut strangers {
        linked += usize::from(stranger.is_still_linked().await);
    }
    assert_eq!(linked, limits::STRANGER_LINKS);
    assert_eq!(setup.ann.run(&["status"])["requests"], limits::REQUESTS);
    setup.ann.befriend(&Person::online("Cat"));
    setup.assert_unharmed("Afterwards");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_peer_who_asks_and_asks_and_never_reads_is_cut_off() {
    let setup = Setup::new();
    setup.ann.post_many(4, &"x".repeat(32_000));
    let mut rogue = setup.dial(&setup.mal).await;
    let (chain, head) = loop {
        if let Event::Received { frame: Frame::Disclosure(topics), .. } =
            rogue.events.next().await.unwrap()
            && let Some(anns) = topics.iter().find(|it| it.topic == Topic::public(setup.target.0))
        {
            break (anns.topic.on(anns.chains[0].device), anns.chains[0].heads[0]);
        }
    };
    for number in 0..20_000 {
        rogue.send(Frame::Fetch(FetchId(number), chain, Wanted::Blocks { head, held: Vec::new() }));
        rogue.send(Frame::Path(PathFrame::Where));
    }
    setup.assert_unharmed("Meanwhile");
    until("Mal was cut off", || setup.ann.sees("Mal")["connected"] == false);
    setup.assert_unharmed("Afterwards");
}
