//! The fixture that the targets share: Ann's engine, linked with her friend Bob, and what he has
//! written that she has not yet received.

use std::sync::LazyLock;
use std::time::Duration;

use cordial_core::block::Block;
use cordial_core::store::{MemoryStore, Store};
use cordial_core::view::{FeedQuery, Part};
use cordial_core::wire::{Capabilities, Channel, Frame, Hello};
use cordial_core::{
    Command, Composition, ContactSetting, DeviceId, Engine, Env, Error, Event, GroupChange,
    Identity, LinkId, Now, Outcome, SpaceId, Timestamp, Uptime,
};
use cordial_sim::World;
use rand::SeedableRng;
use rand::rngs::StdRng;

const MUST_NOT_FAIL: &str = "no input may make the engine fail";
const LINK: LinkId = LinkId(1);

pub(crate) struct Fixture {
    pub(crate) ann: Identity,
    pub(crate) bob: Identity,
    pub(crate) store: MemoryStore,
    pub(crate) private_spaces: [SpaceId; 2],
    /// What Ann was sent after her store was copied.
    pub(crate) frames: Vec<Frame>,
    /// What Bob wrote after Ann's store was copied, as one part of a bundle.
    pub(crate) bundle: Vec<u8>,
    pub(crate) codes: [String; 2],
}

pub(crate) static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let mut world = World::unchecked(1);
    let [ann, bob, cat] = world.people(["Ann", "Bob", "Cat"]);
    world.befriend(&[ann, bob, cat, ann]);
    world.settle();
    let (family, club) =
        (world.group(bob, "Family", &[ann]), world.public_group(ann, "Club", &[bob]));
    let (direct, post) = (world.direct(ann, bob), world.post(ann, "The plums are ripe"));
    world.settle();
    let store = world.copy_store(ann);
    world.stop(ann);

    let file = world.file(bob, "plums.jpg", 9);
    let message = Composition::new("For @Ann, #plums: https://example.org", vec![file]);
    world.act(bob, Command::Post(vec![message.clone()]));
    world.act(bob, Command::Send { chat: direct, parent: None, message });
    let response = world.respond(bob, post, "Save me some");
    world.edit(bob, response, "Save me a few");
    world.react(bob, post, "👍");
    world.echo(bob, post);
    world.say(bob, club, "Hello");
    world.delete(bob, response);
    world.leave(bob, club);
    world.public_group(bob, "Chess", &[ann]);
    world.change(bob, family, GroupChange::Add, cat);
    world.change(bob, family, GroupChange::Promote, ann);
    world.change(bob, family, GroupChange::Remove, cat);
    world.act(bob, Command::ContactSetting(world.id(ann), ContactSetting::Muted(true)));
    let codes =
        [world.invite(cat, 1), world.group_invite(bob, family)].map(|code| code.to_string());
    let Outcome::Exported(part) = world.act(bob, Command::ExportBundle(world.id(ann), None)) else {
        unreachable!("that is what the command gives")
    };
    world.settle();
    world.tap();
    world.start(ann);
    world.settle();
    let (frames, private_spaces) = (world.tapped_for(ann).cloned().collect(), [family, direct]);
    let [ann, bob] = [ann, bob].map(|who| world.identity(who).clone());
    Fixture { ann, bob, store, private_spaces, frames, bundle: part.bytes.into(), codes }
});

pub(crate) struct Harness {
    engine: Engine,
    store: MemoryStore,
    rng: StdRng,
    uptime: Duration,
    blocks_before: u64,
}

pub(crate) fn at(uptime: Duration) -> Now {
    Now { wall: Timestamp::from_millis(1_800_001_000_000) + uptime, uptime: Uptime(uptime) }
}

impl Harness {
    pub(crate) fn new() -> Self {
        let (mut store, mut rng, uptime) =
            (FIXTURE.store.clone(), StdRng::seed_from_u64(1), Duration::ZERO);
        let env = Env { store: &store, now: at(uptime), rng: &mut rng };
        let (engine, output) = Engine::start(FIXTURE.ann.clone(), env).expect(MUST_NOT_FAIL);
        store.apply(output.batch).expect(MUST_NOT_FAIL);
        let blocks_before = engine.query(&store, at(uptime)).block_count().expect(MUST_NOT_FAIL);
        let mut harness = Self { engine, store, rng, uptime, blocks_before };
        harness.handle(Event::Connected {
            link: LINK,
            agent: FIXTURE.bob.id(),
            address: ([192, 0, 2, 1], 1).into(),
        });
        let (device, time) = (DeviceId::from_bytes([9; 8]), at(uptime).wall);
        harness.receive(Frame::Hello(Hello {
            root: None,
            device,
            run: 1,
            rank: 1,
            time,
            capabilities: Capabilities::OURS,
        }));
        harness
    }

    pub(crate) fn receive(&mut self, frame: Frame<Block>) {
        self.handle(Event::Received { link: LINK, channel: Channel::Control, frame });
    }

    fn handle(&mut self, event: Event) {
        let env = Env { store: &self.store, now: at(self.uptime), rng: &mut self.rng };
        let output = self.engine.handle(env, event).expect(MUST_NOT_FAIL);
        self.store.apply(output.batch).expect(MUST_NOT_FAIL);
    }

    /// Runs `command`, and returns whether it succeeded. A store error is a bug, and panics.
    pub(crate) fn execute(&mut self, command: Command) -> bool {
        let env = Env { store: &self.store, now: at(self.uptime), rng: &mut self.rng };
        match self.engine.execute(env, command) {
            Ok((_, output)) => self.store.apply(output.batch).is_ok(),
            Err(Error::Store(error)) => panic!("{MUST_NOT_FAIL}: {error}"),
            Err(_) => false,
        }
    }

    /// Lets timers run, reads every view, and returns how many blocks are new.
    pub(crate) fn finish(mut self) -> u64 {
        self.uptime = Duration::from_secs(60);
        self.handle(Event::Deadline);
        let query = self.engine.query(&self.store, at(self.uptime));
        for message in query.feed(FeedQuery::newest(9)).expect(MUST_NOT_FAIL).messages {
            query.thread(message.id).expect(MUST_NOT_FAIL);
        }
        for chat in query.chats().expect(MUST_NOT_FAIL) {
            query.conversation(chat.id, Part::Unread, 9).expect(MUST_NOT_FAIL);
            query.members(chat.id).expect(MUST_NOT_FAIL);
        }
        query.notifications(None, 9).expect(MUST_NOT_FAIL);
        query
            .people()
            .and(query.suggestions(9))
            .and(query.requests())
            .and(query.devices())
            .expect(MUST_NOT_FAIL);
        query.block_count().expect(MUST_NOT_FAIL) - self.blocks_before
    }
}
