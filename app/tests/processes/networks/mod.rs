//! Real nodes on real networks, which are Linux network namespaces with nftables routers. These
//! tests need root, and the packages that `.ci/run` installs.

mod lab;
mod mapping;
mod moves;
mod nearby;
mod paths;
mod routers;

use std::process::Stdio;

use serde_json::Value;

use self::lab::{Lab, shell};
use crate::support::{Person, Process, inside, text, until};

impl Person {
    fn status(&self) -> Value {
        self.run(&["status"])
    }

    fn name(&self) -> String {
        text(&self.status()["name"])
    }

    fn port(&self) -> String {
        text(&self.status()["listen"]).rsplit(':').next().unwrap().into()
    }

    /// A command's human-readable output, joined into one line.
    fn prints(&self, args: &[&str]) -> String {
        let output = String::from_utf8(self.command(args).output().unwrap().stdout).unwrap();
        output.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn waits_for_reachability(&self, reachability: &str) {
        until(&format!("they are {reachability}"), || {
            self.status()["reachability"] == reachability
        });
    }

    /// Waits until this person gives `cause` as the reason that `name` is not linked.
    fn waits_for_absence(&self, name: &str, cause: &str) {
        until(&format!("{name} is missed as {cause}"), || {
            self.sees(name)["absence"]["cause"] == cause
        });
    }

    /// Waits for a link with `name`, at an address that begins with `place`.
    fn waits_for_link(&self, name: &str, place: &str) {
        until(&format!("{name} is linked at {place}"), || {
            let person = self.sees(name);
            person["connected"] == true && text(&person["address"]).starts_with(place)
        });
    }

    fn waits_for_posts(&self, posts: usize) {
        until(&format!("{posts} posts are held"), || self.status()["posts"] == posts);
    }
}

/// The guest accepts the host's invite, and the host accepts the reply code.
fn swap_codes(host: &Person, guest: &Person) {
    host.run(&["accept", &text(&guest.run(&["accept", &host.invite()])["reply"])]);
}

/// Checks that a post and a private message about `topic` arrive in each direction.
fn talk(one: &Person, other: &Person, topic: &str) {
    for (from, to) in [(one, other), (other, one)] {
        let (sender, content) = (from.name(), format!("{} on {topic}", from.name()));
        from.post(&content);
        from.run(&["send", &to.name(), &content]);
        to.receives(&content);
        until("the private message arrived", || to.chat(&sender).contains(&content));
    }
}

/// Starts Debian's stund at [`Lab::SERVER`].
fn stun_server(lab: &Lab) -> Process {
    let mut server = inside(&lab.internet, "stund");
    let server = Process::start(server.args(["-h", Lab::SERVER]).stderr(Stdio::null()));
    until("stund listens", || shell(&lab.internet, "ss -Huln").contains(":3478"));
    server
}
