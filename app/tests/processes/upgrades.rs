//! Upgrading a profile that release 1 wrote, including upgrades that are interrupted.

use std::collections::BTreeMap;
use std::fs;
use std::process::Command;

use cordial_core::store::{MemoryStore, Store};
use cordial_core::{Env, Identity, Now, Timestamp, Uptime};
use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::fixtures::RELEASE_1;
use crate::support::{PROGRAM, Person, failure, isolated, tree};

/// The names in a profile's folder that have to do with its store.
pub(crate) fn stores(person: &Person) -> Vec<String> {
    let names = fs::read_dir(&person.home).unwrap().map(|it| it.unwrap().file_name());
    names.filter_map(|name| name.into_string().ok()).filter(|name| name.contains("store")).collect()
}

#[test]
fn an_upgrade_leaves_one_store_and_keeps_release_1_out() {
    let bob = RELEASE_1.profile("Bob");
    let format = || fs::read_to_string(bob.home.join("format")).unwrap();
    assert_eq!(format(), "1\n");
    bob.feed();
    assert_eq!((format(), stores(&bob)), ("2\n".into(), vec!["store".into()]));
}

#[test]
fn an_upgrade_is_told_of_once() {
    let bob = RELEASE_1.profile("Bob");
    let says = || String::from_utf8(bob.command(&["feed"]).output().unwrap().stderr).unwrap();
    assert_eq!([says(), says()], ["Bringing your profile up to date…\n", ""]);
}

#[test]
fn a_node_of_an_earlier_version_that_still_runs_is_named_as_such() {
    let mut ann = Person::new("Ann");
    ann.serve(&[]);
    fs::write(ann.home.join("format"), "1\n").unwrap();
    let refusal = ann.attempt(&["feed"]);
    assert_eq!(failure(&refusal).1, "already-running");
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("an earlier version"));
}

#[test]
fn a_profile_that_is_too_damaged_to_upgrade_is_left_for_a_repair() {
    let bob = RELEASE_1.profile("Bob");
    let folder = cordial_storage::Folder::try_lock(&bob.home).unwrap().unwrap();
    let mut store = folder.open_store().unwrap();
    const RUNS: u8 = 11;
    let last_run =
        store.range_from(&[RUNS]).map(Result::unwrap).take_while(|(key, _)| key[0] == RUNS).last();
    store.apply([(last_run.unwrap().0.to_vec(), None)].into()).unwrap();
    store.flush().unwrap();
    drop((store, folder));

    assert_eq!(failure(&bob.attempt(&["feed"])).1, "damaged-profile");
    assert_eq!(stores(&bob), ["store"]);
    assert_ne!(bob.run(&["check", "--repair"])["lost_blocks"], 0);
    assert!(!bob.feed().is_empty() && bob.run(&["check"])["ok"] == true);
}

#[test]
fn a_repair_migrates_a_store_that_has_lost_the_name_of_its_owner() {
    let bob = RELEASE_1.profile("Bob");
    let folder = cordial_storage::Folder::try_lock(&bob.home).unwrap().unwrap();
    let mut old = folder.open_store().unwrap();
    let identity = cordial_storage::KeyFile::of(&bob.home).read(None).unwrap();
    let repaired = |old: &dyn Store| {
        let now =
            Now { wall: Timestamp::from_millis(2_000_000_000_000), uptime: Uptime::default() };
        let mut new = MemoryStore::default();
        let env = Env { store: old, now, rng: &mut StdRng::seed_from_u64(1) };
        cordial_core::rebuild(&identity, env, &mut new).unwrap();
        new.range_from(&[]).map(Result::unwrap).collect::<Vec<_>>()
    };
    let with_owner = repaired(&old);
    const OWNER: u8 = 7;
    old.apply([(vec![OWNER], None)].into()).unwrap();
    assert!(repaired(&old) == with_owner);
}

/// Kills the upgrade at each system call that writes, syncs, renames or unlinks, one after another.
#[test]
#[ignore = "needs strace"]
fn an_upgrade_can_be_killed_at_any_step() {
    let mut kills = 0;
    for calls in
        ["?rename,?renameat,renameat2", "fsync", "fdatasync", "?unlink,unlinkat", "pwrite64"]
    {
        for number in 1.. {
            let (bob, mut strace) = (RELEASE_1.profile("Bob"), isolated(Command::new("strace")));
            strace.args([
                "-f",
                "-o",
                "/dev/null",
                "-e",
                &format!("inject={calls}:signal=KILL:when={number}"),
            ]);
            strace
                .args([PROGRAM, "status", "--home"])
                .arg(&bob.home)
                .env("CORDIAL_LISTEN", "127.0.0.1:0");
            if strace.output().unwrap().status.success() {
                assert!(number > 1, "{calls} is never called");
                break;
            }
            kills += 1;
            RELEASE_1.compare(&bob, "Bob.expected");
            assert_eq!(stores(&bob), ["store"], "after {calls} {number}: {:?}", tree(&bob.home));
        }
    }
    println!("killed {kills} times");
}

/// The store's own golden bytes. If this fails, a table's layout has changed, and a store that was
/// written before the change needs a migration.
#[test]
fn the_tables_of_an_upgraded_backup_have_the_bytes_that_they_had() {
    let (identity, path) =
        (Identity::from_phrase(&RELEASE_1.read("phrase")).unwrap(), RELEASE_1.path("backup"));
    let (mut old, mut new) = (MemoryStore::default(), MemoryStore::default());
    let skip = |file: &mut dyn std::io::Read| std::io::copy(file, &mut std::io::sink()).map(drop);
    cordial_storage::backup::read(
        (fs::File::open(&path).unwrap(), &path),
        &identity,
        &mut old,
        skip,
    )
    .unwrap();
    let now = Now { wall: Timestamp::from_millis(2_000_000_000_000), uptime: Uptime::default() };
    let env = Env { store: &old, now, rng: &mut StdRng::seed_from_u64(1) };
    cordial_core::upgrade(&identity, env, &mut new, &mut |_| ()).unwrap();

    let mut tables = BTreeMap::<u8, blake3::Hasher>::new();
    for (key, value) in new.range_from(&[]).map(Result::unwrap) {
        tables.entry(key[0]).or_default().update(&key).update(&value);
    }
    let line = |(table, hash): (&u8, &blake3::Hasher)| {
        format!("{table} {:.16}\n", hash.finalize().to_string())
    };
    let digests: String = tables.iter().map(line).collect();
    assert!(digests == include_str!("../fixtures/tables"), "they are now:\n{digests}");
}
