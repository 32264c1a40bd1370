//! Ann's engine, linked with her friend Bob, and what he has written that she has yet to get.

use std::sync::LazyLock;
use std::time::Duration;

use cordial_core::block::Block;
use cordial_core::store::{MemoryStore, Store};
use cordial_core::view::{FeedQuery, Part};
use cordial_core::wire::{Channel, Frame, Hello};
use cordial_core::{
    Command, Composition, DeviceId, Engine, Env, Error, Event, GroupChange, Identity, LinkId, Now,
    Outcome, Regard, SpaceId, Timestamp, Uptime,
};
use cordial_sim::World;
use rand::SeedableRng;
use rand::rngs::StdRng;

const SOUND: &str = "no input may make the engine fail";
const LINK: LinkId = LinkId(1);

pub(crate) struct Past {
    pub(crate) ann: Identity,
    pub(crate) bob: Identity,
    pub(crate) store: MemoryStore,
    pub(crate) private_spaces: [SpaceId; 2],
    /// What Ann was sent after her store was copied.
    pub(crate) frames: Vec<Frame>,
    /// The same, as part of a bundle.
    pub(crate) bundle: Vec<u8>,
    pub(crate) codes: [String; 2],
}

pub(crate) static PAST: LazyLock<Past> = LazyLock::new(|| {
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
    world.act(bob, Command::Regard(world.id(ann), Regard::Muted(true)));
    let codes = [world.invite(cat, 1), world.link_to(bob, family)].map(|code| code.to_string());
    let Outcome::Exported(part) = world.act(bob, Command::ExportBundle(world.id(ann), None)) else {
        unreachable!("that is what the command gives")
    };
    world.settle();
    world.tap();
    world.start(ann);
    world.settle();
    let (frames, private_spaces) = (world.tapped_for(ann).cloned().collect(), [family, direct]);
    let [ann, bob] = [ann, bob].map(|who| world.identity(who).clone());
    Past { ann, bob, store, private_spaces, frames, bundle: part.bytes.into(), codes }
});

pub(crate) struct Stage {
    engine: Engine,
    store: MemoryStore,
    rng: StdRng,
    uptime: Duration,
    blocks_before: u64,
}

pub(crate) fn at(uptime: Duration) -> Now {
    Now { wall: Timestamp::from_millis(1_800_001_000_000) + uptime, uptime: Uptime(uptime) }
}

impl Stage {
    pub(crate) fn new() -> Self {
        let (mut store, mut rng, uptime) =
            (PAST.store.clone(), StdRng::seed_from_u64(1), Duration::ZERO);
        let env = Env { store: &store, now: at(uptime), rng: &mut rng };
        let (engine, output) = Engine::start(PAST.ann.clone(), env).expect(SOUND);
        store.apply(output.batch).expect(SOUND);
        let blocks_before = engine.query(&store, at(uptime)).block_count().expect(SOUND);
        let mut stage = Self { engine, store, rng, uptime, blocks_before };
        stage.handle(Event::Connected {
            link: LINK,
            agent: PAST.bob.id(),
            address: ([192, 0, 2, 1], 1).into(),
        });
        let (device, time) = (DeviceId::from_bytes([9; 8]), at(uptime).wall);
        stage.receive(Frame::Hello(Hello { version: 1, device, run: 1, lot: 1, time }));
        stage
    }

    pub(crate) fn receive(&mut self, frame: Frame<Block>) {
        self.handle(Event::Received { link: LINK, channel: Channel::Control, frame });
    }

    fn handle(&mut self, event: Event) {
        let env = Env { store: &self.store, now: at(self.uptime), rng: &mut self.rng };
        let output = self.engine.handle(env, event).expect(SOUND);
        self.store.apply(output.batch).expect(SOUND);
    }

    /// Says whether the command was carried out.
    pub(crate) fn execute(&mut self, command: Command) -> bool {
        let env = Env { store: &self.store, now: at(self.uptime), rng: &mut self.rng };
        match self.engine.execute(env, command) {
            Ok((_, output)) => self.store.apply(output.batch).is_ok(),
            Err(Error::Store(error)) => panic!("{SOUND}: {error}"),
            Err(_) => false,
        }
    }

    /// Lets timers run, reads every view, and returns how many blocks are new.
    pub(crate) fn finish(mut self) -> u64 {
        self.uptime = Duration::from_secs(60);
        self.handle(Event::Deadline);
        let query = self.engine.query(&self.store, at(self.uptime));
        for message in query.feed(FeedQuery::newest(9)).expect(SOUND).messages {
            query.thread(message.id).expect(SOUND);
        }
        for chat in query.chats().expect(SOUND) {
            query.conversation(chat.id, Part::Unread, 9).expect(SOUND);
            query.members(chat.id).expect(SOUND);
        }
        query.notifications(None, 9).expect(SOUND);
        query
            .people()
            .and(query.suggestions(9))
            .and(query.requests())
            .and(query.devices())
            .expect(SOUND);
        query.block_count().expect(SOUND) - self.blocks_before
    }
}
