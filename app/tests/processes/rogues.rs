//! A peer on loopback that misbehaves, against a real node with an honest friend.

use std::fs::{self, File};
use std::io;
use std::time::Duration;

use cordial_core::block::{Block, Draft, RawBlock};
use cordial_core::wire::{Channel, FetchId, Frame, Hello, Knock, Parcel, PathFrame, Wanted};
use cordial_core::{
    Action, AgentId, BlockId, DeviceId, Event, FileId, Identity, Index, LinkId, Position,
    Timestamp, Topic, limits,
};
use cordial_net::{Events, FileStore, Network, Socket};
use tokio::time::timeout;

use crate::support::{Person, text, until};

const PATIENCE: Duration = Duration::from_secs(120);
const DEVICE: DeviceId = DeviceId::from_bytes([9; 8]);
/// Each flood is of more than twice this.
const MOST_GROWTH_MIB: u64 = 80;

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

/// Ann's node, her friend Bob's, and the key of Mal, who is her friend too.
struct Stage {
    ann: Person,
    bob: Person,
    mal: Identity,
    target: (AgentId, cordial_core::Address),
    peak_before: u64,
}

/// A link with Ann on which anything can be said.
struct Rogue {
    network: Network,
    events: Events,
    link: LinkId,
}

impl Stage {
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
            match timeout(PATIENCE, events.next()).await.unwrap().unwrap() {
                Event::Connected { link, .. } => break link,
                Event::Unanswered { .. } => network.perform(dial.clone()),
                _ => {}
            }
        };
        let (rogue, time) = (Rogue { network, events, link }, Timestamp::default());
        rogue.send(Frame::Hello(Hello {
            version: 1,
            device: DEVICE,
            run: rand::random(),
            lot: 1,
            time,
        }));
        rogue
    }

    /// A block of Mal's that means nothing, of so many bytes.
    fn block(&self, previous: Option<Position>, bytes: usize) -> Block {
        let (chain, time) =
            (Topic::public(self.mal.id()).on(DEVICE), Timestamp::from_millis(rand::random()));
        let body = vec![200; bytes].into();
        Block::sign(
            Draft { chain, previous, time, pointers: Vec::new(), deletable: false, body },
            &self.mal,
        )
    }

    fn blocks(&self) -> u64 {
        self.ann.run(&["status"])["blocks"].as_u64().unwrap()
    }

    /// Sends each of `frames` as fast as Ann takes them, and checks on her halfway and at the end.
    async fn flood(&self, frames: impl Iterator<Item = Frame>, count: usize) {
        let mut rogue = self.dial(&self.mal).await;
        for (number, frame) in (1..=count).zip(frames) {
            rogue.send(frame);
            if number % 32 == 0 || number == count {
                if number == count / 64 * 32 {
                    self.is_unharmed("Halfway");
                }
                assert!(rogue.is_heard().await);
            }
        }
        self.is_unharmed("At the end");
    }

    fn is_unharmed(&self, when: &str) {
        self.bob.post(when);
        self.ann.receives(when);
        let growth = peak_mib(&self.ann) - self.peak_before;
        println!("{when}: {growth} MiB more");
        assert!(growth < MOST_GROWTH_MIB);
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
    async fn is_heard(&mut self) -> bool {
        let chain = Topic::public(AgentId::from_bytes([0; 32])).on(DEVICE);
        self.send(Frame::Fetch(FetchId(u64::MAX), chain, Wanted::Bodies(Vec::new())));
        loop {
            match timeout(PATIENCE, self.events.next()).await.unwrap().unwrap() {
                Event::Received { frame: Frame::Page(FetchId(u64::MAX), _), .. } => return true,
                Event::Disconnected { link } if link == self.link => return false,
                _ => {}
            }
        }
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bad_signature_or_an_oversized_frame_or_body_ends_the_link_and_is_not_stored() {
    let stage = Stage::new();
    let before = stage.blocks();
    let forged = RawBlock { signature: Default::default(), ..stage.block(None, 9).raw().clone() };
    let knock = |bytes| Frame::Knock(Knock { token: None, name: "x".repeat(bytes) });
    let body = |bytes| pushed(stage.block(None, bytes).raw());
    for (frame, is_fine) in [
        (pushed(&forged), false),
        (knock(limits::FRAME_BYTES), false),
        (knock(limits::FRAME_BYTES - 8), true),
        (body(limits::BODY_BYTES + 1), false),
        (body(limits::BODY_BYTES), true),
    ] {
        let mut rogue = stage.dial(&stage.mal).await;
        rogue.send(frame);
        assert_eq!(rogue.is_heard().await, is_fine);
        rogue.network.stop().await;
    }
    assert_eq!(stage.blocks(), before + 1);
    stage.is_unharmed("Afterwards");
}

#[tokio::test(flavor = "multi_thread")]
async fn blocks_behind_endless_gaps_are_not_kept() {
    let stage = Stage::new();
    let (before, gap) =
        (stage.blocks(), || Position { index: Index(7), id: BlockId::from_bytes(rand::random()) });
    stage
        .flood(std::iter::repeat_with(|| pushed(stage.block(Some(gap()), 200 << 10).raw())), 900)
        .await;
    assert_eq!(stage.blocks(), before + 2);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_blocks_stops_at_its_authors_quota() {
    let stage = Stage::new();
    stage.ann.run(&["config", "set", "author-quota", "2"]);
    let (before, first) = (stage.blocks(), stage.block(None, 200 << 10));
    let chain = std::iter::successors(Some(first), |last| {
        Some(stage.block(Some(last.position()), 200 << 10))
    });
    stage.flood(chain.map(|block| pushed(block.raw())), 900).await;
    assert_eq!(stage.blocks(), before + 11 + 2);
    assert_eq!(stage.ann.run(&["status"])["over_quota"][0]["label"], "Mal");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_forks_stops_at_the_limit_of_branches() {
    let stage = Stage::new();
    let before = stage.blocks();
    stage.flood(std::iter::repeat_with(|| pushed(stage.block(None, 200 << 10).raw())), 900).await;
    assert_eq!(stage.blocks(), before + limits::BRANCHES as u64 + 2);
    assert_eq!(stage.ann.sees("Mal")["paused"], true);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_flood_of_strangers_leaves_few_links_and_requests_and_an_invite_still_works() {
    let (stage, mut strangers) = (Stage::new(), Vec::new());
    for _ in 0..limits::REQUESTS + 50 {
        let mut stranger = stage.dial(&Identity::from_seed(&rand::random())).await;
        stranger.send(Frame::Knock(Knock { token: None, name: "x".repeat(100 << 10) }));
        assert!(stranger.is_heard().await);
        strangers.push(stranger);
    }
    let mut linked = 0;
    for stranger in &mut strangers {
        linked += usize::from(stranger.is_heard().await);
    }
    assert_eq!(linked, limits::STRANGER_LINKS);
    assert_eq!(stage.ann.run(&["status"])["requests"], limits::REQUESTS);
    stage.ann.befriend(&Person::online("Cat"));
    stage.is_unharmed("Afterwards");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_peer_who_asks_and_asks_and_never_reads_is_cut_off() {
    let stage = Stage::new();
    stage.ann.post_many(4, &"x".repeat(32_000));
    let mut rogue = stage.dial(&stage.mal).await;
    let (chain, head) = loop {
        if let Event::Received { frame: Frame::Disclosure(topics), .. } =
            rogue.events.next().await.unwrap()
            && let Some(anns) = topics.iter().find(|it| it.topic == Topic::public(stage.target.0))
        {
            break (anns.topic.on(anns.chains[0].device), anns.chains[0].heads[0]);
        }
    };
    for number in 0..20_000 {
        rogue.send(Frame::Fetch(FetchId(number), chain, Wanted::Blocks { head, held: Vec::new() }));
        rogue.send(Frame::Path(PathFrame::Where));
    }
    stage.is_unharmed("Meanwhile");
    until("Mal was cut off", || stage.ann.sees("Mal")["connected"] == false);
    stage.is_unharmed("Afterwards");
}
