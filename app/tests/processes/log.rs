//! The log that a person can attach to a bug report.

use crate::support::{Person, text, until};

#[test]
fn the_log_tells_what_happened_and_nothing_that_is_private() {
    let (ann, mut bob) = (Person::online("Annabel"), Person::online("Bobbin"));
    let invite = ann.invite();
    bob.run(&["accept", &invite, "--wait"]);
    ann.run(&["group", "create", "Quince"]);
    ann.run(&["group", "add", "Quince", "Bobbin"]);
    bob.run(&["send", "Annabel", "Medlars", "--attach", &bob.file("Sloes.txt", "Damsons")]);
    ann.reads("Bobbin", &["Medlars"]);
    bob.stop();

    let log = || text(&ann.run(&["log"])["log"]);
    until("the end of the link was logged", || log().contains("a link has ended"));
    let log = log();
    for event in ["starts on", "a link is established", "a roster has changed"] {
        assert!(log.contains(event), "{event} is not in {log}");
    }
    let (phrase, ids) = (ann.phrase(), [ann.id(), bob.id()]);
    let texts = ["Annabel", "Bobbin", "Quince", "Medlars", "Sloes", "Damsons", "127.0.0.1"];
    for private in
        texts.into_iter().chain([&phrase[..20], &invite[8..40], &ids[0][..9], &ids[1][..9]])
    {
        assert!(!log.contains(private), "{private} is in {log}");
    }
}
