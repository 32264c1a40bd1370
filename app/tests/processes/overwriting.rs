//! What commands that write a file do when the path already exists.

use std::fs;

use crate::support::{Person, failure, text, tree};

/// Returns Ann, who is Bob's friend and has posted a file, and the arguments of every command that
/// writes one file. Each lacks its last argument, the path.
fn writers() -> (Person, Vec<Vec<String>>) {
    let [ann, bob] = ["Ann", "Bob"].map(Person::new);
    ann.run(&["accept", &text(&bob.run(&["accept", &ann.invite()])["reply"])]);
    ann.run(&["group", "create", "Family"]);
    let save = format!("attachment {} --out", attach(&ann, "Look"));
    let lines =
        [&save, "backup", "bundle export --for Bob", "invite --qr", "group invite Family --qr"];
    (ann, lines.iter().map(|line| line.split(' ').map(Into::into).collect()).collect())
}

/// Posts `content` with an attachment that holds the same text, and returns the attachment's id.
fn attach(person: &Person, content: &str) -> String {
    person.run(&["post", content, "--attach", &person.file("attached", content)]);
    text(&person.receives(content)["attachments"][0]["id"])
}

fn joined<'a>(command: &'a [String], rest: &[&'a str]) -> Vec<&'a str> {
    command.iter().map(|word| &**word).chain(rest.iter().copied()).collect()
}

fn refuses_to_replace(person: &Person, args: &[&str]) -> bool {
    failure(&person.attempt(args)) == (1, "file-exists".into())
}

#[test]
fn a_file_is_replaced_only_by_force() {
    let (ann, commands) = writers();
    for command in &commands {
        let letter = ann.file("letter", "Dear Ann");
        assert!(refuses_to_replace(&ann, &joined(command, &[&letter])), "{command:?}");
        assert_eq!(fs::read(&letter).unwrap(), b"Dear Ann");
        ann.run(&joined(command, &[&letter, "--force"]));
        assert_ne!(fs::read(&letter).unwrap(), b"Dear Ann");
    }
    fs::create_dir(ann.path("pages")).unwrap();
    for (command, name) in [("man", "pages/cordial.1"), ("export", "pages/index.html")] {
        let letter = ann.file(name, "Dear Ann");
        assert!(refuses_to_replace(&ann, &[command, &ann.path("pages")]));
        assert_eq!(fs::read(&letter).unwrap(), b"Dear Ann");
        assert!(ann.attempt(&[command, &ann.path("pages"), "--force"]).status.success());
        assert_ne!(fs::read(&letter).unwrap(), b"Dear Ann");
    }
    assert!(tree(ann.folder()).iter().all(|it| !it.to_str().unwrap().contains("unfinished")));
}

#[test]
#[cfg(unix)]
fn no_file_of_any_profile_is_replaced_even_by_force_or_through_a_link() {
    let ((ann, commands), cat) = (writers(), Person::new("Cat"));
    let (phrases, link) = ([&ann, &cat].map(Person::phrase), ann.folder().join("link"));
    std::os::unix::fs::symlink(ann.home.join("key"), &link).unwrap();
    let theirs = ["key", "store/db", "files/../key"].map(|name| ann.home.join(name));
    for path in theirs.into_iter().chain([link, cat.home.join("key")]) {
        assert!(path.is_file(), "{path:?}");
        for command in &commands {
            let args = joined(command, &[path.to_str().unwrap(), "--force"]);
            assert!(refuses_to_replace(&ann, &args), "{args:?}");
        }
    }
    assert!(refuses_to_replace(&ann, &["export", ann.home.to_str().unwrap(), "--force"]));
    assert_eq!([&ann, &cat].map(Person::phrase), phrases);
    assert_eq!(ann.run(&["check"])["ok"], true);
}

#[test]
fn a_backup_or_an_export_gives_way_to_one_that_lacks_only_what_has_been_deleted() {
    let ann = Person::new("Ann");
    let copies = [["backup", &ann.path("backup")], ["export", &ann.path("export")]];
    let file = attach(&ann, "Regretted");
    copies.iter().for_each(|args| _ = ann.run(args));
    ann.run(&["delete", &text(&ann.receives("Regretted")["id"])]);
    ann.post("Later");
    copies.iter().for_each(|args| _ = ann.run(args));

    let new = Person::restored(&ann.phrase(), &["--from", &ann.path("backup")]);
    assert_eq!(new.feed(), ["Later"]);
    for path in tree(&ann.folder().join("export")).into_iter().filter(|it| it.is_file()) {
        let content = fs::read_to_string(&path).unwrap();
        assert!(!content.contains("Regretted") && !content.contains(&file), "{path:?}");
    }
}

#[test]
fn a_backup_or_an_export_stays_if_the_profile_has_lost_a_file_or_its_posts() {
    let ann = Person::new("Ann");
    let copies = [["backup", &ann.path("backup")], ["export", &ann.path("export")]];
    let file = attach(&ann, "Plums");
    ann.post_many(100, "pears");
    copies.iter().for_each(|args| _ = ann.run(args));
    let contents = || {
        let files =
            tree(&ann.folder().join("export")).into_iter().chain([ann.path("backup").into()]);
        Vec::from_iter(files.map(|path| (fs::read(&path).ok(), path)))
    };
    let before = contents();

    fs::write(ann.home.join("files").join(file), "Plumz").unwrap();
    for person in [&ann, &Person::restored(&ann.phrase(), &[]), &Person::new("Bob")] {
        assert!(copies.iter().all(|args| refuses_to_replace(person, args)));
        assert!(contents() == before);
    }
}

#[test]
fn an_export_neither_erases_nor_replaces_a_page_that_no_export_wrote() {
    let ann = Person::new("Ann");
    let export = ["export", &ann.path("export")];
    ann.run(&export);
    let beside = ann.file("export/feed-2024.html", "Mine");
    ann.run(&export);
    let in_the_way = ann.file("export/index.html", "Mine");
    assert!(refuses_to_replace(&ann, &export));
    assert_eq!([beside, in_the_way].map(|path| fs::read(path).unwrap()), [b"Mine"; 2]);
}

#[test]
fn a_path_that_names_a_folder_gets_no_file() {
    let ann = Person::new("Ann");
    assert!(!ann.attempt(&["backup", &ann.path("copies/")]).status.success());
    assert!(!ann.folder().join("copies").exists());
}

#[test]
fn a_bundle_replaces_only_ones_own_for_the_same_friend() {
    let [ann, bob, cat] = ["Ann", "Bob", "Cat"].map(Person::new);
    for friend in [&bob, &cat] {
        ann.run(&["accept", &text(&friend.run(&["accept", &ann.invite()])["reply"])]);
    }
    let stick = ann.path("stick");
    ann.run(&["bundle", "export", "--for", "Bob", &stick]);
    ann.post("Plums");
    ann.run(&["bundle", "export", "--for", "Bob", &stick]);
    assert!(refuses_to_replace(&ann, &["bundle", "export", "--for", "Cat", &stick]));
    assert!(refuses_to_replace(&bob, &["bundle", "export", "--for", "Ann", &stick]));
    bob.run(&["bundle", "import", &stick]);
    assert_eq!(bob.feed(), ["Plums"]);
}
