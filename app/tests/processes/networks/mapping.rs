//! Port mapping, against Debian's miniupnpd.

use std::fs;
use std::net::{Ipv4Addr, UdpSocket};
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::lab::{Lab, Router, Site, computer, shell, within};
use super::talk;
use crate::support::{Person, Process, inside, until};

const NEEDS_PCP: &str = "enable_natpmp=yes\nenable_upnp=no";
const NEEDS_UPNP: &str = "enable_natpmp=no\nenable_upnp=yes";

fn miniupnpd(site: &Site, settings: &str) -> (Process, TempDir) {
    let folder = TempDir::new().unwrap();
    let (config, pid) = (folder.path().join("config"), folder.path().join("pid"));
    let common = "ext_ifname=wan\nlistening_ip=lan\nipv6_disable=yes\nsecure_mode=yes\n\
                  uuid=00000000-0000-4000-8000-000000000001";
    fs::write(&config, format!("{common}\n{settings}\n")).unwrap();
    let mut daemon = inside(&site.namespace, "miniupnpd");
    let daemon = Process::start(
        daemon.arg("-d").arg("-f").arg(config).arg("-P").arg(pid).stderr(Stdio::null()),
    );
    until("miniupnpd listens", || {
        let sockets = shell(&site.namespace, "ss -Huln");
        sockets.contains(if settings.contains(NEEDS_PCP) { ":5351" } else { ":1900" })
    });
    (daemon, folder)
}

/// How many ports the router forwards.
fn forwarded(site: &Site) -> usize {
    site.nft("list chain inet filter prerouting_miniupnpd").matches("dnat").count()
}

fn mapping(person: &Person) -> Value {
    person.status()["network"]["mapping"].clone()
}

/// Ann is behind a router that speaks only `protocol`, and Bob behind one that lets nobody in.
fn maps_and_releases(protocol: &str, settings: &str) {
    let lab = Lab::new();
    let (anns, bobs) = (lab.site(Router::Upnp), lab.site(Router::Symmetric));
    if protocol == "nat-pmp" {
        // A request's first byte is its version, and PCP's is 2.
        anns.nft("add rule inet filter input udp dport 5351 @th,64,8 2 drop");
    }
    let _daemon = miniupnpd(&anns, settings);
    let (bob, mut ann) = (lab.person("Bob", &bobs), lab.person("Ann", &anns));

    // The very first invite waits for the router's answer.
    let invitation = ann.run(&["invite"]);
    assert_eq!(invitation["reachability"], "public-address");
    let address = format!("{}:{}", anns.outside, ann.port());
    let mapped = json!({"state": "mapped", "address": address, "protocol": protocol});
    assert_eq!(mapping(&ann), mapped);
    bob.run(&["accept", invitation["code"].as_str().unwrap(), "--wait"]);
    talk(&ann, &bob, protocol);
    until("Bob has tried the port", || ann.status()["network"]["addresses"][1]["reached"] == true);
    until("Bob's router has refused", || mapping(&bob)["state"] == "refused");

    // After a crash, the node takes over its old mapping and does not make a second one.
    ann.kill();
    ann.start();
    until("the port is hers again", || mapping(&ann) == mapped);
    assert_eq!(forwarded(&anns), 1);

    ann.run(&["config", "set", "port-mapping", "off"]);
    until("turning it off has released the port", || forwarded(&anns) == 0);
    ann.run(&["config", "set", "port-mapping", "on"]);
    until("the port is mapped again", || mapping(&ann) == mapped);
    assert_eq!(forwarded(&anns), 1);
    ann.stop();
    assert_eq!(forwarded(&anns), 0);
}

#[test]
#[ignore = "needs root"]
fn a_port_is_mapped_and_released_by_pcp() {
    maps_and_releases("pcp", NEEDS_PCP);
}

#[test]
#[ignore = "needs root"]
fn a_port_is_mapped_and_released_by_nat_pmp() {
    maps_and_releases("nat-pmp", NEEDS_PCP);
}

#[test]
#[ignore = "needs root"]
fn a_port_is_mapped_and_released_by_upnp() {
    maps_and_releases("upnp", NEEDS_UPNP);
}

#[test]
#[ignore = "needs root"]
fn a_lease_is_renewed_and_so_outlives_a_restart_of_the_router() {
    let lab = Lab::new();
    let (site, settings) =
        (lab.site(Router::Upnp), format!("{NEEDS_PCP}\nmin_lifetime=1\nmax_lifetime=4"));
    let mut daemon = miniupnpd(&site, &settings);
    let _ann = lab.person("Ann", &site);
    for _restart in 0..2 {
        until("the port is mapped", || forwarded(&site) == 1);
        drop(daemon);
        site.nft("flush chain inet filter prerouting_miniupnpd; flush chain inet filter miniupnpd");
        daemon = miniupnpd(&site, &settings);
    }
    until("the port is mapped", || forwarded(&site) == 1);
}

#[test]
#[ignore = "needs root"]
fn two_computers_with_one_port_number_each_get_a_port_and_keep_it() {
    for settings in [NEEDS_PCP, NEEDS_UPNP] {
        let lab = Lab::new();
        let site = lab.site(Router::Upnp);
        let _daemon = miniupnpd(&site, settings);
        let mapped = |person: &Person| {
            until("the port is mapped", || mapping(person)["state"] == "mapped");
            mapping(person)["address"].clone()
        };
        let [(_ann, first), (bob, second)] = ["Ann", "Bob"].map(|name| {
            let mut person = lab.newcomer(name, &site);
            person.serve(&["--listen", "[::]:4040"]);
            let address = mapped(&person);
            (person, address)
        });
        assert_ne!(first, second);
        bob.run(&["reconnect"]);
        assert_eq!((mapped(&bob), forwarded(&site)), (second, 2));
    }
}

#[test]
#[ignore = "needs root"]
fn a_lease_that_the_router_has_not_renewed_still_stands_and_is_given_back() {
    let lab = Lab::new();
    let site = lab.site(Router::Upnp);
    let _daemon = miniupnpd(&site, NEEDS_PCP);
    let mut ann = lab.person("Ann", &site);
    until("the port is mapped", || mapping(&ann)["state"] == "mapped");
    let mapped = mapping(&ann);

    site.nft("add rule inet filter input udp dport 5351 drop");
    ann.run(&["reconnect"]);
    until("the renewal has failed", || ann.log().contains("the router has not renewed"));
    assert_eq!((mapping(&ann), forwarded(&site)), (mapped, 1));
    site.nft("flush chain inet filter input");
    ann.stop();
    assert_eq!(forwarded(&site), 0);
}

/// Plays a UPnP gateway whose description is on port 5000. It answers each SSDP search that reaches
/// `namespace` on `port`, after `pause`, and stops when no search has come for a minute.
fn answer_searches(namespace: &str, port: u16, pause: Duration) {
    const KIND: &str = "urn:schemas-upnp-org:device:InternetGatewayDevice:1";
    let own = shell(namespace, "ip -o -4 address show to 192.168.0.0/16");
    let own: Ipv4Addr = own.split([' ', '/']).find_map(|word| word.parse().ok()).unwrap();
    let socket = within(namespace, || UdpSocket::bind(("0.0.0.0", port)).unwrap());
    socket.join_multicast_v4(&Ipv4Addr::new(239, 255, 255, 250), &own).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let answer = format!(
        "HTTP/1.1 200 OK\r\nST: {KIND}\r\nLOCATION: http://{own}:5000/rootDesc.xml\r\n\r\n"
    );
    thread::spawn(move || {
        while let Ok((_, searcher)) = socket.recv_from(&mut [0; 2048]) {
            let (socket, answer) = (socket.try_clone().unwrap(), answer.clone());
            thread::spawn(move || {
                thread::sleep(pause);
                socket.send_to(answer.as_bytes(), searcher)
            });
        }
    });
}

#[test]
#[ignore = "needs root"]
fn the_router_is_found_though_it_answers_late_and_after_another_gateway() {
    let lab = Lab::new();
    let site = lab.site(Router::Upnp);
    let _daemon = miniupnpd(&site, &format!("{NEEDS_UPNP}\nhttp_port=5000"));
    // miniupnpd would answer at once, so searches are redirected to a stand-in that answers late.
    site.nft(
        "add chain inet filter aside { type filter hook prerouting priority -300; };
         add rule inet filter aside udp dport 1900 udp dport set 1901",
    );
    answer_searches(&site.namespace, 1901, Duration::from_millis(2700));
    let other = lab.newcomer("Other", &site);
    answer_searches(computer(&other), 1900, Duration::ZERO);
    let ann = lab.person("Ann", &site);
    until("the port is mapped", || mapping(&ann)["protocol"] == "upnp");
    assert_eq!(forwarded(&site), 1);
}
