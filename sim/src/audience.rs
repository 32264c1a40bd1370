//! Measures what a large audience costs its author.

use std::time::{Duration, Instant};

use cordial_core::BlockId;
use cordial_core::store::Store;

use crate::{Who, World};

const JOIN_INTERVAL: Duration = Duration::from_millis(100);
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const LONGEST_WAIT: Duration = Duration::from_secs(3600);

/// An author with one friend, and readers who have nobody else.
pub struct Audience {
    world: World,
    author: Who,
    friend: Who,
    readers: Vec<Who>,
}

/// What it takes until a message has got to all whom it is for.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    /// The simulated time.
    pub time: Duration,
    /// The bytes that the author sends meanwhile, and until all is quiet again.
    pub bytes: u64,
    /// The real time that writing it takes its writer's engine.
    pub work: Duration,
}

impl Audience {
    /// Has `size` readers follow the author's link, at ten a second. The author keeps `links` of them linked.
    pub fn gather(size: usize, links: u32) -> Self {
        let mut world = World::unchecked(0);
        let [author, friend] = world.people(["Author", "Friend"]);
        world.befriend(&[author, friend]);
        world.configure(author, "reader-links", &links.to_string());
        let link = world.follow_link(author, None);
        let readers: Vec<_> = (0..size).map(|n| world.person(&format!("Reader {n}"))).collect();
        for &reader in &readers {
            world.pass(JOIN_INTERVAL);
            world.accept(reader, &link);
        }
        world.settle();
        Self { world, author, friend, readers }
    }

    /// How many followers the author knows of.
    pub fn followers(&self) -> usize {
        self.world.expect_ok(self.world.query(self.author).followers()).len()
    }

    /// Has the author write a post of 140 bytes, and then the last reader a reply to it, which the author passes on.
    pub fn post_and_reply(&mut self) -> [Reach; 2] {
        let (author, readers, text) = (self.author, self.readers.clone(), ".".repeat(140));
        let (post, first) = self.measure(readers.clone(), |world| world.post(author, &text));
        let replier = readers.last().copied().unwrap_or(self.friend);
        [first, self.measure(readers, |world| world.respond(replier, post, &text)).1]
    }

    /// Has the author write to their friend, just after a post.
    pub fn message_to_friend(&mut self) -> Reach {
        let (author, chat) = (self.author, self.world.direct(self.author, self.friend));
        self.world.post(author, "For all");
        self.measure(vec![self.friend], |world| world.say(author, chat, "For you")).1
    }

    /// The bytes that the author sends in an hour in which nobody writes.
    pub fn idle_hour(&mut self) -> u64 {
        let before = self.world.sent(self.author).bytes;
        self.world.pass(Duration::from_secs(3600));
        self.world.sent(self.author).bytes - before
    }

    /// The bytes in the author's store.
    pub fn stored(&mut self) -> usize {
        let store = self.world.copy_store(self.author);
        store.range_from(&[]).flatten().map(|(key, value)| key.len() + value.len()).sum()
    }

    fn measure(
        &mut self,
        mut waiting: Vec<Who>,
        write: impl FnOnce(&mut World) -> BlockId,
    ) -> (BlockId, Reach) {
        let (world, began) = (&mut self.world, Instant::now());
        let before = world.sent(self.author).bytes;
        let (id, work, mut time) = (write(world), began.elapsed(), Duration::ZERO);
        while !waiting.is_empty() {
            if time > LONGEST_WAIT {
                world.fail(format_args!("a message never reached {waiting:?}"));
            }
            let step = POLL_INTERVAL.max(time / 100);
            world.pass(step);
            time += step;
            waiting.retain(|&who| world.query(who).message(id).is_err());
        }
        world.settle();
        (id, Reach { time, bytes: world.sent(self.author).bytes - before, work })
    }
}
