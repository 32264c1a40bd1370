//! Friends on one local network, with no internet at all.

use std::collections::BTreeSet;
use std::fs;
use std::net::UdpSocket;
use std::process::Stdio;
use std::time::Duration;

use rustix::process::Signal;

use super::lab::{Lab, Router, Site, computer, shell, within};
use super::talk;
use crate::support::{Person, Process, inside, until};

/// Two friends who last met on another network. Both have been moved to `site`, and their nodes are
/// stopped.
fn friends_at(lab: &Lab, site: &Site) -> [Person; 2] {
    let before = lab.site(Router::Switch);
    let mut people = ["Annabel", "Bobby"].map(|name| lab.person(name, &before));
    people[0].befriend(&people[1]);
    talk(&people[0], &people[1], "a first contact");
    for person in &mut people {
        person.stop();
        lab.plug(person, site);
    }
    people
}

#[test]
#[ignore = "needs root"]
fn friends_find_each_other_on_a_network_with_no_gateway() {
    for kind in [Router::Switch, Router::BareSwitch] {
        let lab = Lab::new();
        let [mut ann, mut bob] = friends_at(&lab, &lab.site(kind));
        ann.start();
        bob.start();
        talk(&ann, &bob, "a switch");
        assert_eq!(ann.status()["reachability"], "local-network");

        let next = lab.site(kind);
        lab.plug(&ann, &next);
        lab.plug(&bob, &next);
        talk(&ann, &bob, "the next switch");
        ann.befriend(&lab.person("Cat", &next));
    }
}

#[test]
#[ignore = "needs root"]
fn strangers_hear_no_name_and_nothing_that_lasts_and_nothing_at_all_once_it_is_turned_off() {
    let lab = Lab::new();
    let site = lab.site(Router::Switch);
    let [mut ann, mut bob] = friends_at(&lab, &site);
    let overhear = |ann: &mut Person, while_running: &dyn Fn(&Person)| {
        let (file, said) = (ann.folder().join("overheard"), ann.folder().join("tcpdump"));
        let mut tcpdump = inside(&site.namespace, "tcpdump");
        tcpdump.args(["-Z", "root", "--immediate-mode", "-nlvvi", "lan", "udp port 5353"]);
        tcpdump.stdout(fs::File::create(&file).unwrap()).stderr(fs::File::create(&said).unwrap());
        let tcpdump = Process::adopt(tcpdump.stdin(Stdio::null()).spawn().unwrap());
        until("tcpdump listens", || fs::read_to_string(&said).unwrap().contains("listening on"));
        ann.start();
        while_running(ann);
        ann.stop();
        tcpdump.end(Signal::INT);
        fs::read_to_string(file).unwrap()
    };

    let announced = |ann: &Person| {
        until("she has announced", || {
            fs::read_to_string(ann.folder().join("overheard")).unwrap().contains("SRV")
        });
    };
    let [first, second] = [(); 2].map(|()| overhear(&mut ann, &announced));
    let words = |heard: &str| -> BTreeSet<String> {
        heard
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| word.len() > 12)
            .map(Into::into)
            .collect()
    };
    assert_eq!([words(&first).len(), words(&second).len()], [1, 1], "{first}");
    assert_ne!(words(&first), words(&second));
    let port = fs::read_to_string(ann.home.join("listen")).unwrap().replace("[::]", "local.");
    for secret in
        ["Annabel", &ann.id()[..8], &ann.status()["device"].as_str().unwrap()[..8], port.trim()]
    {
        assert!(!first.contains(secret), "{secret} is in {first}");
    }

    for person in [&ann, &bob] {
        person.run(&["config", "set", "discovery", "off"]);
    }
    bob.start();
    let heard = overhear(&mut ann, &|ann| ann.waits_for_absence("Bobby", "no-route"));
    assert_eq!(heard.trim(), "");
    ann.start();
    for person in [&ann, &bob] {
        person.run(&["config", "set", "discovery", "on"]);
    }
    talk(&ann, &bob, "turning it on");
}

/// A multicast DNS answer in which a stranger announces the beacon with this `number`.
fn announcement(number: u32) -> Vec<u8> {
    let name = |dotted: &str| -> Vec<u8> {
        let label = |label: &str| [&[label.len() as u8], label.as_bytes()].concat();
        dotted.split('.').flat_map(label).collect()
    };
    let record = |owner: &[u8], kind: u8, data: &[u8]| {
        [owner, &[0, kind, 0, 1, 0, 0, 1, 0, 0, data.len() as u8], data].concat()
    };
    let service = name("_cordial._udp.local.");
    let instance = name(&format!("{number:032x}._cordial._udp.local."));
    let host = name(&format!("{number:032x}.local."));
    let records = [
        record(&service, 12, &instance),
        record(&instance, 33, &[&[0, 0, 0, 0, 0, 9], &host[..]].concat()),
        record(&instance, 16, &[0]),
        record(&host, 1, &[192, 168, 200, 1]),
    ];
    [&[0, 0, 0x84, 0, 0, 0, 0, 4, 0, 0, 0, 0][..], &records.concat()].concat()
}

#[test]
#[ignore = "needs root"]
fn a_friend_is_still_found_after_a_crowd_of_strangers_has_announced_itself() {
    let lab = Lab::new();
    let site = lab.site(Router::Switch);
    let [mut ann, mut bob] = friends_at(&lab, &site);
    ann.start();
    until("she looks", || ann.status()["network"]["discovery"] == "on");
    let crowd = lab.newcomer("Crowd", &site);
    shell(computer(&crowd), "ip route add 224.0.0.0/4 dev eth0");
    let socket = within(computer(&crowd), || UdpSocket::bind("0.0.0.0:5353").unwrap());
    for number in 0..1500 {
        socket.send_to(&announcement(number), "224.0.0.251:5353").unwrap();
        std::thread::sleep(Duration::from_millis(3));
    }
    // Bob's firewall drops mDNS, so Ann has to be the one who finds him.
    shell(
        computer(&bob),
        "nft 'add table inet t; add chain inet t c { type filter hook input priority 0; }
              add rule inet t c udp dport 5353 drop'",
    );
    bob.start();
    talk(&ann, &bob, "a crowd");
}
