//! Killing the program at any moment loses no acknowledged write, and a write is synced to disk
//! before it is acknowledged or sent.

use std::collections::BTreeSet;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{PROGRAM, Person, Process, isolated, texts, until};

/// Kills Ann's process `kills` times: in turn while it writes, while it receives a backlog, and
/// while it opens her store. The seed is printed, but where each kill lands is up to the scheduler.
fn check_kills(kills: usize) {
    let seed = rand::random();
    println!("seed {seed}");
    let mut rng = StdRng::seed_from_u64(seed);
    let [mut ann, bob] = ["Ann", "Bob"].map(Person::online);
    ann.befriend(&bob);
    let (device, mut acknowledged, mut bobs) =
        (ann.run(&["status"])["device"].clone(), BTreeSet::new(), 0);
    ann.stop();
    for round in 0..kills {
        let (share, began) = (rng.random::<f64>(), Instant::now());
        let content = format!("Round {round}");
        ann.post(&content);
        let whole_command = began.elapsed();
        acknowledged.insert(content);
        if round % 3 == 2 {
            let content = format!("Opening {round}");
            let mut process =
                ann.command(&["post", &content]).stdout(Stdio::piped()).spawn().unwrap();
            thread::sleep(whole_command.mul_f64(share));
            let _ = process.kill();
            acknowledged.extend(
                (!process.wait_with_output().unwrap().stdout.is_empty()).then_some(content),
            );
            continue;
        }
        if round % 3 == 1 {
            bob.post_many(300, "plums");
            bobs += 300;
        }
        ann.start();
        let node = ann.node_id();
        let killer = thread::spawn(move || {
            thread::sleep(Duration::from_millis(250).mul_f64(share));
            kill_process(node, Signal::KILL).unwrap();
        });
        for content in
            (0..).map(|it| format!("Round {round}, {it}")).take_while(|_| !killer.is_finished())
        {
            acknowledged
                .extend(ann.attempt(&["post", &content]).status.success().then_some(content));
        }
        killer.join().unwrap();
        ann.kill();
    }

    ann.start();
    let written = |who: &Person| {
        BTreeSet::from_iter(texts(&who.run(&["feed", "--author", "Ann", "--limit", "99999"])))
    };
    let held = written(&ann);
    assert_eq!(acknowledged.difference(&held).count(), 0);
    until("both had everything", || {
        [&ann, &bob].map(Person::post_count) == [bobs + held.len() as u64; 2]
    });
    assert!(written(&bob) == held && bob.sees("Ann")["forked"] == false);
    // Had Bob been sent a block that Ann then lost, she would have moved to another device id.
    assert_eq!(ann.run(&["status"])["device"], device);
    assert_eq!(ann.run(&["check"])["ok"], true);
    println!("{kills} kills, {} acknowledged writes, {} held", acknowledged.len(), held.len());
}

#[test]
fn every_acknowledged_write_outlasts_a_kill_and_nothing_forks() {
    check_kills(21);
}

#[test]
#[ignore = "takes minutes"]
fn a_long_run_of_kills() {
    check_kills(200);
}

#[test]
fn a_kill_while_a_profile_is_made_or_repaired_leaves_one_that_works() {
    let (began, whole) = (Instant::now(), Person::new("Ann"));
    let whole_command = began.elapsed();
    whole.post_many(200, "plums");
    let kill = |person: &Person, command: &[&str], after| {
        let process = Process::start(&mut person.command(command));
        thread::sleep(after);
        drop(process);
    };
    for tenths in 0..12 {
        let ann = Person::without_profile();
        kill(&ann, &["init", "--name", "Ann"], whole_command * tenths / 10);
        ann.run(&["init", "--name", "Ann"]);

        fs::write(whole.home.join("format"), "?").unwrap();
        kill(&whole, &["check", "--repair"], whole_command * tenths / 4);
        whole.run(&["check", "--repair"]);
        assert_eq!(whole.post_count(), 200);
    }
}

#[test]
#[ignore = "needs strace"]
fn a_post_is_synced_to_disk_before_it_is_acknowledged_and_before_it_is_sent() {
    let (mut ann, bob) = (Person::online("Ann"), Person::online("Bob"));
    ann.befriend(&bob);
    ann.stop();
    let (trace, mut strace) = (ann.path("trace"), isolated(Command::new("strace")));
    let calls = "trace=read,recvfrom,pwrite64,fdatasync,write,sendto,sendmsg,sendmmsg";
    strace.args(["-f", "-yy", "-s", "8192", "-e", calls, "-o", &trace, PROGRAM, "--json", "serve"]);
    let strace =
        Process::start(strace.arg("--home").arg(&ann.home).env("CORDIAL_LISTEN", "127.0.0.1:0"));
    strace.next_line();
    until("they were linked", || ann.sees("Bob")["up_to_date"] == true);
    // This post's datagram can be recognised by its size: it is longer than any other datagram, and
    // shorter than a path MTU probe.
    let content = "marker ".repeat(100);
    ann.post(&content);
    bob.receives(&content);
    let lines = fs::read_to_string(&trace).unwrap();
    let node = lines.split(' ').next().unwrap().parse().unwrap();
    kill_process(Pid::from_raw(node).unwrap(), Signal::TERM).unwrap();
    strace.wait();

    let trace = fs::read_to_string(&trace).unwrap();
    let calls: Vec<_> = trace.lines().skip_while(|line| !line.contains("marker marker")).collect();
    let first = |from: usize, is_it: &dyn Fn(&str) -> bool| {
        from + calls[from..].iter().position(|it| is_it(it)).unwrap()
    };
    let is_post_sized = |call: &str| {
        let length =
            call.split("iov_len=").nth(1).and_then(|rest| rest.split('}').next()?.parse().ok());
        length.is_some_and(|length| (700..1200).contains(&length))
    };
    let written = first(0, &|call| call.contains("pwrite64(") && call.contains("marker marker"));
    let syncing = first(written, &|call| call.contains("fdatasync(") && call.contains("store/db"));
    let synced = first(syncing, &|call| call.contains("fdatasync") && call.ends_with("= 0"));
    let acknowledged = first(0, &|call| call.contains("<UNIX") && call.contains("written"));
    let sent =
        first(0, &|call| call.contains(" sendm") && call.contains("<UDP") && is_post_sized(call));
    for at in [written, synced, acknowledged, sent] {
        println!("{at:4} {:.100}", calls[at]);
    }
    assert!(synced < acknowledged && synced < sent);
}
