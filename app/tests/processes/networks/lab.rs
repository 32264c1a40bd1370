//! A small internet of network namespaces. None of them has a link to the machine that they are on,
//! so nothing that is sent in them can leave.

use std::cell::{Cell, RefCell};
use std::fs;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::{self, Command};
use std::sync::atomic::{AtomicUsize, Ordering};

use rustix::thread::{LinkNameSpaceType, move_into_link_name_space};

use crate::support::{Person, inside};

/// What stands between a site and the internet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Router {
    /// Each computer has public addresses of both families, and nothing is filtered.
    Open,
    /// IPv4 only. A NAT that keeps port numbers, and lets in only replies.
    Home,
    /// Like `Home`, but at an address that miniupnpd is willing to serve.
    Upnp,
    /// IPv4 only. A NAT that picks a random port for each peer.
    Symmetric,
    /// Public IPv6 only, and nothing is filtered.
    OpenIpv6,
    /// Public IPv6 only, behind a firewall that lets in only replies.
    HomeIpv6,
    /// A switch, on which computers have private addresses and no gateway.
    Switch,
    /// A switch, on which computers have only link-local IPv6 addresses.
    BareSwitch,
}

/// A router's namespace, with the interfaces `wan` and `lan`.
pub(super) struct Site {
    pub(super) namespace: String,
    /// The router's own IPv4 address on the internet.
    pub(super) outside: String,
    router: Router,
    number: usize,
}

pub(super) struct Lab {
    /// The namespace that joins all sites. It has the address [`Lab::SERVER`].
    pub(super) internet: String,
    namespaces: RefCell<Vec<String>>,
    numbers: Cell<usize>,
}

/// Runs `script` in a namespace, and returns what it prints.
pub(super) fn shell(namespace: &str, script: &str) -> String {
    let output = inside(namespace, "sh").args(["-ec", script]).output().unwrap();
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs `make` inside a namespace, and returns its result. A socket that it opens stays in that
/// namespace, whichever thread goes on to use it.
pub(super) fn within<T: Send>(namespace: &str, make: impl FnOnce() -> T + Send) -> T {
    let namespace = fs::File::open(PathBuf::from("/run/netns").join(namespace)).unwrap();
    let enter_and_make = || {
        move_into_link_name_space(namespace.as_fd(), Some(LinkNameSpaceType::Network)).unwrap();
        make()
    };
    std::thread::scope(|scope| scope.spawn(enter_and_make).join().unwrap())
}

impl Lab {
    pub(super) const SERVER: &str = "203.0.113.1";

    pub(super) fn new() -> Self {
        let mut lab =
            Self { internet: String::new(), namespaces: RefCell::default(), numbers: Cell::new(1) };
        lab.internet = lab.namespace();
        shell(&lab.internet, &format!("{FORWARD}; ip address add {} dev lo", Self::SERVER));
        lab
    }

    fn namespace(&self) -> String {
        static MADE: AtomicUsize = AtomicUsize::new(0);
        let name = format!("cordial-{}-{}", process::id(), MADE.fetch_add(1, Ordering::Relaxed));
        let made = Command::new("ip").args(["netns", "add", &name]).status();
        assert!(made.is_ok_and(|status| status.success()), "this takes root and iproute2");
        self.namespaces.borrow_mut().push(name.clone());
        // `ip netns exec` puts these files in place of the machine's own.
        fs::create_dir_all(etc(&name)).unwrap();
        fs::write(etc(&name).join("resolv.conf"), "nameserver 127.0.0.1\n").unwrap();
        fs::write(etc(&name).join("hosts"), "").unwrap();
        shell(&name, "ip link set lo up; echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad");
        name
    }

    fn number(&self) -> usize {
        self.numbers.replace(self.numbers.get() + 1) + 1
    }

    pub(super) fn site(&self, router: Router) -> Site {
        let (namespace, n, internet) = (self.namespace(), self.number(), &self.internet);
        // miniupnpd treats every address range that is reserved for tests as private, so its router
        // gets an address from a public range.
        let wan = if router == Router::Upnp { format!("11.0.{n}") } else { format!("198.18.{n}") };
        let site = Site { namespace, outside: format!("{wan}.2"), router, number: n };
        shell(&site.namespace, "ip link add lan type bridge mcast_snooping 0; ip link set lan up");
        if matches!(router, Router::Switch | Router::BareSwitch) {
            return site;
        }
        shell(
            internet,
            &format!(
                "ip link add site{n} up type veth peer wan netns {}
                 ip address add {wan}.1/24 dev site{n}; ip address add 2001:db8:{n}::1/64 dev site{n}
                 ip route add 198.19.{n}.0/24 via {wan}.2
                 ip route add 2001:db8:{n}:1::/64 via 2001:db8:{n}::2",
                site.namespace
            ),
        );
        shell(
            &site.namespace,
            &format!(
                "{FORWARD}; ip link set wan up
                 ip address add {wan}.2/24 dev wan; ip address add 2001:db8:{n}::2/64 dev wan
                 ip route add default via {wan}.1; ip route add default via 2001:db8:{n}::1
                 ip address add {}.1/24 dev lan; ip address add 2001:db8:{n}:1::1/64 dev lan",
                site.ipv4_prefix()
            ),
        );
        site.nft(TABLE);
        if !matches!(router, Router::Open | Router::OpenIpv6) {
            // Without the second rule, an incoming dial that arrives too early would make the NAT
            // reserve the port that the outgoing dial needs.
            site.nft("add rule inet filter forward iifname wan ct state new ct status ! dnat drop");
            site.nft("add rule inet filter input iifname wan ct state new drop");
            let how = if router == Router::Symmetric { "fully-random" } else { "" };
            site.nft(&format!(
                "add rule inet filter postrouting meta nfproto ipv4 oifname wan masquerade {how}"
            ));
        }
        site
    }

    /// Someone with a computer of their own at `site`, whose node is not running yet.
    pub(super) fn newcomer(&self, name: &str, site: &Site) -> Person {
        let mut person = Person::without_profile();
        person.namespace = Some(self.namespace());
        self.plug(&person, site);
        person.run(&["init", "--name", name]);
        person
    }

    pub(super) fn person(&self, name: &str, site: &Site) -> Person {
        let mut person = self.newcomer(name, site);
        person.start();
        person
    }

    /// Takes a computer off its network.
    pub(super) fn unplug(&self, person: &Person) {
        shell(computer(person), "! ip link show eth0 || ip link delete eth0");
    }

    /// Puts a computer on a site's network, at an address that it has never had.
    pub(super) fn plug(&self, person: &Person, site: &Site) {
        self.unplug(person);
        let (host, n, ipv4) = (self.number(), site.number, site.ipv4_prefix());
        let cable = format!("ip link add host{host} up master lan type veth peer eth0 netns ");
        shell(&site.namespace, &(cable + computer(person)));
        let address = format!("ip address add {ipv4}.{host}/24 dev eth0");
        let ipv4 = format!("{address}; ip route add default via {ipv4}.1");
        let ipv6 = format!("2001:db8:{n}:1:");
        let ipv6 =
            format!("ip address add {ipv6}:{host}/64 dev eth0; ip route add default via {ipv6}:1");
        let script = match site.router {
            Router::Open => format!("{ipv4}; {ipv6}"),
            Router::Home | Router::Upnp | Router::Symmetric => ipv4,
            Router::OpenIpv6 | Router::HomeIpv6 => ipv6,
            Router::Switch => address,
            Router::BareSwitch => "true".into(),
        };
        shell(computer(person), &format!("ip link set eth0 up; {script}"));
    }

    /// Makes the host name `name` resolve to `ips` on someone's computer.
    pub(super) fn name(&self, person: &Person, name: &str, ips: &[&str]) {
        let lines: String = ips.iter().map(|ip| format!("{ip} {name}\n")).collect();
        fs::write(etc(computer(person)).join("hosts"), lines).unwrap();
    }
}

impl Drop for Lab {
    fn drop(&mut self) {
        for name in self.namespaces.take() {
            let _ = Command::new("ip").args(["netns", "delete", &name]).status();
            let _ = fs::remove_dir_all(etc(&name));
        }
    }
}

impl Site {
    pub(super) fn nft(&self, commands: &str) -> String {
        shell(&self.namespace, &format!("nft '{commands}'"))
    }

    fn ipv4_prefix(&self) -> String {
        let range = if self.router == Router::Open { "198.19" } else { "192.168" };
        format!("{range}.{}", self.number)
    }
}

pub(super) fn computer(person: &Person) -> &str {
    person.namespace.as_ref().unwrap()
}

fn etc(namespace: &str) -> PathBuf {
    PathBuf::from("/etc/netns").join(namespace)
}

const FORWARD: &str =
    "cd /proc/sys/net; echo 1 > ipv4/ip_forward; echo 1 > ipv6/conf/all/forwarding";

/// Every router's nftables table. The chains with no hook are for miniupnpd to fill.
const TABLE: &str = "table inet filter {
    chain miniupnpd {}; chain prerouting_miniupnpd {}; chain postrouting_miniupnpd {}
    chain input { type filter hook input priority 0; }
    chain forward { type filter hook forward priority 0; }
    chain prerouting { type nat hook prerouting priority -100; jump prerouting_miniupnpd; }
    chain postrouting { type nat hook postrouting priority 100; jump postrouting_miniupnpd; }
}";
