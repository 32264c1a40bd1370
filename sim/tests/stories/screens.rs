//! Whenever a step changes a query's result, the engine reports the change.
//! [`World::watch_screens`] checks that at each step.

use cordial_core::{Command, GroupChange};
use cordial_sim::{Who, World};

use crate::MINUTE;

/// Ann, Bob and Cat are all friends, and Dan is friends only with Ann. Screens are checked at every
/// step.
fn watched() -> (World, [Who; 4]) {
    let mut world = World::new(1);
    world.watch_screens();
    let people @ [ann, bob, cat, dan] = world.people(["Ann", "Bob", "Cat", "Dan"]);
    world.befriend(&[dan, ann, bob, cat, ann]);
    world.settle();
    (world, people)
}

#[test]
fn no_screen_misses_what_happens_to_a_message() {
    let (mut world, [ann, bob, cat, dan]) = watched();
    let family = world.group(ann, "Family", &[bob, dan]);
    let club = world.public_group(ann, "Club", &[bob]);
    world.settle();
    let messages =
        [world.post(bob, "Plums"), world.say(bob, family, "Pears"), world.say(bob, club, "Figs")];
    for message in messages {
        world.settle();
        let reply = world.respond(ann, message, "Save me some");
        world.settle();
        world.react(bob, reply, "👍");
        world.respond(bob, reply, "Too late");
        world.edit(bob, message, "Apples");
        world.settle();
        world.delete(bob, message);
    }
    let post = world.post(cat, "Jam");
    world.settle();
    world.echo(ann, post);
    world.act(bob, Command::MarkRead(family, None));
    world.change(ann, family, GroupChange::Remove, dan);
    world.settle();
    assert!(world.feed(dan).contains(&"Jam".into()));
}

#[test]
fn no_screen_misses_who_comes_and_goes_or_what_becomes_of_coins() {
    let (mut world, [ann, bob, cat, dan]) = watched();
    world.group(ann, "Family", &[bob, dan]);
    let chat = world.direct(ann, bob);
    world.settle();
    world.stop(bob);
    world.say(ann, chat, "Are you there?");
    world.pass(2 * MINUTE);
    world.start(bob);
    world.issue(cat, ann, 10);
    world.settle();
    world.pay(ann, bob, 4, cat);
    world.settle();
    world.unfollow(cat, ann);
    world.settle();
    assert!(world.wallet(ann).held[0].frozen && world.holds(bob, cat) == 4);
}
