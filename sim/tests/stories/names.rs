//! Which person or chat a name resolves to, when other people can choose and change their names.

use cordial_core::{Command, ContactSetting, GroupChange, ProfileChange, SpaceId};
use cordial_sim::{Who, World};

use crate::{family, star};

fn rename(world: &mut World, who: Who, name: &str) {
    world.act(who, Command::SetProfile(ProfileChange::name(name)));
    world.settle();
}

fn rename_group(world: &mut World, who: Who, group: SpaceId, name: &str) {
    world.act(who, Command::ChangeGroup(group, GroupChange::Rename(name.into())));
    world.settle();
}

/// The chat that a message addressed to `given` would go to, or the error's code.
fn addressed(world: &World, who: Who, given: &str) -> Result<SpaceId, &'static str> {
    world.query(who).for_writing().resolve_chat(given).map_err(|error| error.code().as_str())
}

/// The candidates that the error lists when `given` is ambiguous, one for each line.
fn candidates(world: &World, who: Who, given: &str) -> Vec<String> {
    let error = world.query(who).for_writing().resolve_chat(given).unwrap_err();
    assert_eq!(error.code().as_str(), "ambiguous");
    error.to_string().lines().skip(1).map(|line| line.trim().to_owned()).collect()
}

#[test]
fn a_command_that_writes_takes_eight_digits_of_an_id_and_one_that_reads_takes_fewer() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let (chat, post) = (world.direct(ann, bob), world.post(ann, "Plums"));
    let bobs = world.id(bob).to_string();
    for (id, chat) in [(&bobs, chat), (&group.to_string(), group), (&chat.to_string(), chat)] {
        assert_eq!(world.query(ann).resolve_chat(&id[..7]).unwrap(), chat);
        assert_eq!(addressed(&world, ann, &id[..7]), Err("not-found"));
        assert_eq!(addressed(&world, ann, &id[..8]), Ok(chat));
    }
    let writing = world.query(ann).for_writing();
    let error = writing.resolve_person(&bobs[..2]).unwrap_err().to_string();
    assert!(error.ends_with("takes at least 8 digits of an id"), "{error}");
    assert!(writing.resolve_member(group, &bobs[..7]).is_err());
    assert!(writing.resolve_message(&post.to_string()[..7]).is_err());
    assert_eq!(writing.resolve_message(&post.to_string()[..8]).unwrap(), post);
}

#[test]
fn nobody_captures_a_name_an_id_or_a_nickname_by_taking_it() {
    let (mut world, [ann, bob, eve]) = star(["Ann", "Bob", "Eve"]);
    let (bobs, id) = (world.direct(ann, bob), world.id(bob).to_string());
    rename(&mut world, eve, &id[..8]);
    assert_eq!(addressed(&world, ann, &id[..8]), Ok(bobs));

    rename(&mut world, eve, "BOB");
    let lines = candidates(&world, ann, "Bob");
    for who in [bob, eve] {
        let person = world.sees(ann, who);
        assert!(lines.contains(&format!("{}  {}", person.id, person.label)), "{lines:?}");
        assert_eq!(addressed(&world, ann, &person.label).ok(), person.chat);
    }

    world.act(
        ann,
        Command::ContactSetting(world.id(bob), ContactSetting::Nickname(Some("Bob".into()))),
    );
    world.public_group(eve, "Bob", &[ann]);
    world.settle();
    assert_eq!(addressed(&world, ann, "Bob"), Ok(bobs));
    assert_eq!(world.query(ann).resolve_friend("bob").unwrap(), world.id(bob));
}

#[test]
fn a_name_that_someone_has_given_up_stays_ambiguous_and_alone_stands_for_nobody() {
    let (mut world, [ann, bob, eve]) = star(["Ann", "Bob", "Eve"]);
    rename(&mut world, bob, "Robert");
    assert_eq!(addressed(&world, ann, "Bob"), Err("not-found"));
    rename(&mut world, eve, "Bob");
    world.stop(ann);
    world.start(ann);
    assert_eq!(
        candidates(&world, ann, "Bob"),
        [format!("{}  Bob", world.id(eve)), format!("{}  Robert, called so before", world.id(bob))]
    );
    assert_eq!(world.query(ann).resolve_friend("Bob").unwrap_err().code().as_str(), "ambiguous");
    assert_eq!(world.sees(ann, bob).former_names, ["Bob"]);
    world.check_store(ann);
}

#[test]
fn a_public_group_never_captures_the_name_of_a_private_one() {
    let (mut world, [ann, _, eve], home) = family(["Ann", "Bob", "Eve"]);
    let lure = world.public_group(eve, "Family", &[ann]);
    world.settle();
    let lines = candidates(&world, ann, "Family");
    assert!(lines.contains(&format!("{home}  Family, a private group")), "{lines:?}");
    assert!(lines.contains(&format!("{lure}  Family, a public group")), "{lines:?}");

    world.change(ann, home, GroupChange::Promote, eve);
    world.settle();
    rename_group(&mut world, eve, home, "Old");
    assert_eq!(addressed(&world, ann, "Family"), Err("ambiguous"));
    assert_eq!(addressed(&world, ann, "Old"), Ok(home));

    rename_group(&mut world, eve, lure, "Bob");
    assert_eq!(addressed(&world, ann, "Bob"), Err("ambiguous"));
    assert_eq!(addressed(&world, ann, "Family"), Err("ambiguous"));
}

#[test]
fn a_public_group_never_captures_part_of_a_private_groups_name_or_a_friends() {
    let (mut world, [ann, bob, eve], home) = family(["Ann", "Bob Lee", "Eve"]);
    rename_group(&mut world, ann, home, "Our cousins 🏠");
    let lure = world.public_group(eve, "Cousins", &[ann]);
    world.settle();
    assert_eq!(candidates(&world, ann, "Cousins").len(), 2);
    assert_eq!(world.query(ann).resolve_chat("Cousins").unwrap(), lure);
    assert_eq!(addressed(&world, eve, "Cousins"), Ok(lure));

    rename_group(&mut world, eve, lure, "Bob");
    assert!(candidates(&world, ann, "Bob").contains(&format!("{}  Bob Lee", world.id(bob))));
    rename_group(&mut world, eve, lure, "Chess");
    assert_eq!(addressed(&world, ann, "Chess"), Ok(lure));
}

#[test]
fn a_friends_new_name_is_news_until_it_has_been_seen() {
    let (mut world, [ann, bob]) = star(["Ann", "Bob"]);
    let news = |world: &World| -> Vec<_> {
        let people = world.query(ann).renamed().unwrap().into_iter();
        people.map(|it| format!("{} is {}", it.renamed_from.unwrap(), it.own_name)).collect()
    };
    rename(&mut world, ann, "Annie");
    assert!(news(&world).is_empty());
    rename(&mut world, bob, "Rob");
    rename(&mut world, bob, "Robert");
    assert_eq!(news(&world), ["Bob is Robert"]);
    world.act(ann, Command::ContactSetting(world.id(bob), ContactSetting::NewNameSeen));
    assert!(news(&world).is_empty());
    rename(&mut world, bob, "Bob");
    assert_eq!(news(&world), ["Robert is Bob"]);
}
