//! What the ticks on a private message say, and who is shown as typing.

use cordial_core::GroupChange::Remove;
use cordial_core::view::Delivery::{Carried, Delivered, Queued};
use cordial_core::{BlockId, Command, Composition, Outcome};
use cordial_sim::{Who, World};

use crate::{MINUTE, NOTHING, SECOND, family, line, newcomer, refusal};

/// What `who` is told of each other member, such as "Bob read".
fn info(world: &World, who: Who, id: BlockId) -> Vec<String> {
    let receipts = world.query(who).receipts(id).unwrap().into_iter();
    let state =
        |delivered, read| ["lacks", "has", "read"][usize::from(delivered) + usize::from(read)];
    receipts.map(|it| format!("{} {}", it.name, state(it.delivered, it.read))).collect()
}

fn turn_off(world: &mut World, who: Who, key: &str) {
    world.act(who, Command::Configure { key: key.into(), value: "false".into() });
}

#[test]
fn a_message_is_delivered_once_every_member_has_it_and_read_once_each_has_read_it() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    [bob, cat].into_iter().for_each(|who| world.stop(who));
    let id = world.say(ann, group, "Sunday?");
    world.settle();
    assert_eq!(world.ticks(ann, group), [Queued]);

    world.start(bob);
    world.settle();
    assert_eq!(
        (world.ticks(ann, group), info(&world, ann, id).join(", ")),
        (vec![Carried], "Bob has, Cat lacks".into())
    );
    world.start(cat);
    world.act(bob, Command::MarkRead(group, None));
    world.settle();
    assert_eq!(info(&world, ann, id), ["Bob read", "Cat has"]);
    let message = world.query(ann).message(id).unwrap();
    assert_eq!((message.delivery, message.read), (Some(Delivered), false));

    let blocks = world.query(cat).block_count().unwrap();
    world.act(cat, Command::MarkRead(group, None));
    world.pass(SECOND);
    assert!(world.query(ann).message(id).unwrap().read);
    assert_eq!(world.query(cat).block_count().unwrap(), blocks, "a mark is no block");
    assert!(world.query(bob).receipts(id).is_err());
    world.settle();
    world.check_silence();
}

#[test]
fn a_message_is_not_delivered_while_its_film_is_not() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (chat, film) = (world.direct(ann, bob), world.file(ann, "film.mp4", 50 << 20));
    let (file, message) = (film.file.id, Composition::new("Look", vec![film]));
    let Outcome::Written(ids) = world.act(ann, Command::Send { chat, parent: None, message })
    else {
        unreachable!()
    };
    world.say(ann, chat, "Well?");
    world.settle();
    assert_eq!(world.ticks(ann, chat), [Carried, Delivered]);
    world.edit(ann, ids[0], "Do look");
    world.settle();
    assert_eq!(world.ticks(ann, chat), [Carried, Delivered]);

    world.act(bob, Command::Fetch(file));
    world.settle();
    assert!(world.has_file(bob, file));
    assert_eq!(world.ticks(ann, chat), [Delivered; 2]);
}

#[test]
fn a_message_waits_neither_for_someone_added_later_nor_for_someone_removed() {
    let (mut world, [ann, _, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.stop(cat);
    let id = world.say(ann, group, "Sunday?");
    newcomer(&mut world, "Dan", ann, group);
    assert_eq!(world.ticks(ann, group), [Carried]);
    world.change(ann, group, Remove, cat);
    assert_eq!(
        (world.ticks(ann, group), info(&world, ann, id).join(", ")),
        (vec![Delivered], "Bob has, Dan lacks".into())
    );
}

#[test]
fn removing_the_only_reader_does_not_deliver_a_message() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.stop(bob);
    world.say(ann, group, "Sunday?");
    world.change(ann, group, Remove, bob);
    world.settle();
    assert_eq!(world.ticks(ann, group), [Queued]);
}

#[test]
fn a_mark_reaches_an_author_who_is_never_online_with_its_reader() {
    let (mut world, [_, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.stop(cat);
    let id = world.say(bob, group, "Sunday?");
    world.settle();
    world.stop(bob);
    world.start(cat);
    world.settle();
    world.act(cat, Command::MarkRead(group, None));
    world.settle();
    world.stop(cat);
    world.start(bob);
    world.settle();
    assert_eq!(info(&world, bob, id), ["Ann has", "Cat read"]);
}

#[test]
fn in_a_large_group_every_mark_finds_its_way_round_the_ring() {
    let mut world = World::unchecked(1);
    let people: Vec<_> = (0..48).map(|n| world.person(&format!("Member {n}"))).collect();
    let group = world.group(people[0], "Club", &[]);
    let code = world.group_invite(people[0], group);
    people[1..].iter().for_each(|&who| _ = world.accept(who, &code));
    world.settle();
    let mut ring = people.clone();
    ring.sort_by_key(|who| world.id(*who));
    assert!(ring.iter().zip(ring.iter().cycle().skip(1)).all(|(a, b)| world.are_linked(*a, *b)));
    world.stop(people[47]);
    let id = world.say(people[1], group, "Sunday?");
    world.settle();
    assert_eq!(world.ticks(people[1], group), [Carried]);

    world.stop(people[1]);
    world.start(people[47]);
    world.settle();
    world.stop(people[47]);
    world.start(people[1]);
    world.settle();
    assert_eq!(world.ticks(people[1], group), [Delivered], "{:?}", info(&world, people[1], id));
    world.check_silence();
}

#[test]
fn with_read_marks_off_only_delivery_is_told_on_any_of_ones_computers() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (chat, laptop) = (world.direct(ann, bob), world.restore(bob));
    world.follow_at_address(laptop, ann);
    turn_off(&mut world, bob, "read-marks");
    world.settle();
    let id = world.say(ann, chat, "Sunday?");
    world.settle();
    [laptop, bob].into_iter().for_each(|who| _ = world.act(who, Command::MarkRead(chat, None)));
    world.settle();
    assert_eq!(info(&world, ann, id), ["Bob has"]);
}

#[test]
fn a_tick_goes_back_when_its_reader_turns_out_to_have_lost_the_message() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let chat = world.direct(ann, bob);
    world.say(ann, chat, "One");
    world.settle();
    let copy = world.copy_store(bob);
    let film = world.file(ann, "film.mp4", 50 << 20);
    let (file, message) = (film.file.id, Composition::new("", vec![film]));
    world.act(ann, Command::Send { chat, parent: None, message });
    world.settle();
    world.act(bob, Command::Fetch(file));
    world.settle();
    assert_eq!(world.ticks(ann, chat), [Delivered; 2]);
    world.roll_back(bob, &copy);
    world.settle();
    assert_eq!(world.ticks(ann, chat), [Delivered, Carried]);
}

#[test]
fn typing_shows_for_a_few_seconds_or_until_the_message_comes_and_can_be_turned_off() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let typing = |world: &World| world.listed(cat, group).unwrap().typing;
    turn_off(&mut world, ann, "typing");
    [ann, bob].into_iter().for_each(|who| _ = world.act(who, Command::Typing(group)));
    world.pass(SECOND);
    assert_eq!(typing(&world), ["Bob"]);
    world.say(bob, group, "Hello");
    world.pass(SECOND);
    assert_eq!(typing(&world), NOTHING);

    world.act(bob, Command::Typing(group));
    world.pass(SECOND);
    assert_eq!(typing(&world), ["Bob"]);
    world.pass(MINUTE);
    assert_eq!(typing(&world), NOTHING);
    let post = world.post(ann, "Hello");
    assert!(world.query(ann).receipts(post).is_err());
    assert!(refusal(&mut world, ann, Command::DeleteForMe(post)).contains("chat"));
}
