//! A profile folder, and the `cordial` processes that run on it.

use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;
use std::{env, fs};

use cordial::Home;
use cordial::api::{Client, Request, Status};
use rustix::process::{Pid, Signal, kill_process};
use serde::de::{DeserializeOwned, IgnoredAny};
use tokio::time::timeout;

use crate::Result;

pub(crate) const LOOPBACK: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

/// How long nodes are left alone before a measurement.
pub(crate) const SETTLE: Duration = Duration::from_secs(2);
const TIMEOUT: Duration = Duration::from_secs(1800);

pub(crate) struct Profile(pub(crate) Home);

/// A child process, which is terminated when this is dropped.
pub(crate) struct Process {
    child: Child,
    output: BufReader<ChildStdout>,
}

/// A `cordial serve`.
pub(crate) struct Node {
    pub(crate) client: Client,
    pub(crate) process: Process,
}

/// Makes an invite on `client`'s node, and returns the request that accepts it.
pub(crate) async fn invite(client: &Client) -> Result<Request::Accept> {
    Ok(Request::Accept(client.ask(Request::usual_invite()).await?.code))
}

/// Makes `guest` and `host` friends, and returns once the guest knows that the host follows back.
pub(crate) async fn befriend(guest: &Client, host: &Client) -> Result<()> {
    let host = guest.ask(invite(host).await?).await?.person.id;
    let follows = |it: &cordial_core::view::Person| it.follows_me;
    timeout(TIMEOUT, guest.until(Request::Person(host.to_string()), follows)).await??;
    Ok(())
}

pub(crate) async fn status_when(
    client: &Client,
    condition: impl Fn(&Status) -> bool,
) -> Result<Status> {
    Ok(timeout(TIMEOUT, client.until(Request::Status, condition)).await??)
}

/// Starts two new profiles in `folder`, called Ann and Bob, and makes them friends.
pub(crate) async fn two_friends(folder: &Path) -> Result<[(Profile, Node); 2]> {
    let start = async |name: &str| -> Result<_> {
        let profile = Profile::at(folder.join(name));
        profile.0.init(name).await?;
        profile.serve().await.map(|node| (profile, node))
    };
    let [ann, bob] = [start("Ann").await?, start("Bob").await?];
    befriend(&ann.1.client, &bob.1.client).await?;
    Ok([ann, bob])
}

impl Profile {
    pub(crate) fn at(path: PathBuf) -> Self {
        Self(Home::new(path, Some(LOOPBACK)))
    }

    pub(crate) fn copy_to(&self, path: PathBuf) -> Result<Self> {
        match Command::new("cp").arg("-a").arg(self.0.path()).arg(&path).status()?.success() {
            true => Ok(Self::at(path)),
            false => Err(format!("cannot copy a profile to {}", path.display()).into()),
        }
    }

    /// Runs the `cordial` that was built beside this program.
    pub(crate) fn start(&self, command: &str) -> Result<Process> {
        let mut program = Command::new(env::current_exe()?.with_file_name("cordial"));
        program.env("CORDIAL_HOME", self.0.path()).env("CORDIAL_LISTEN", LOOPBACK.to_string());
        let mut child = program.args(["--json", command]).stdout(Stdio::piped()).spawn()?;
        let output = BufReader::new(child.stdout.take().ok_or("it has no output")?);
        Ok(Process { child, output })
    }

    /// Starts a long-running command, and waits for its first line, which says that it is ready.
    pub(crate) fn keep_running(&self, command: &str) -> Result<Process> {
        let mut process = self.start(command)?;
        process.line::<IgnoredAny>().map(|_| process)
    }

    pub(crate) async fn serve(&self) -> Result<Node> {
        let process = self.keep_running("serve")?;
        Ok(Node { client: self.0.attach().await?.client(), process })
    }

    pub(crate) fn megabytes(&self) -> Result<f64> {
        Ok(bytes_in(self.0.path())? as f64 / 1e6)
    }
}

fn bytes_in(path: &Path) -> Result<u64> {
    match path.is_dir() {
        true => fs::read_dir(path)?.map(|entry| bytes_in(&entry?.path())).sum(),
        false => Ok(path.metadata()?.len()),
    }
}

impl Process {
    pub(crate) fn line<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut line = String::new();
        self.output.read_line(&mut line)?;
        Ok(serde_json::from_str(&line)?)
    }

    /// The processor time that the process has used, including that of threads that have ended.
    pub(crate) fn cpu(&self) -> Result<Duration> {
        let stat = fs::read_to_string(format!("/proc/{}/stat", self.child.id()))?;
        let ticks = stat.split_whitespace().skip(13).take(2).map(str::parse::<f64>);
        let ticks = ticks.sum::<std::result::Result<f64, _>>()?;
        Ok(Duration::from_secs_f64(ticks / rustix::param::clock_ticks_per_second() as f64))
    }

    /// Waits until the node has finished its chores, which begin after a quiet spell, and has
    /// stopped using the processor.
    pub(crate) async fn rest(&self) -> Result<()> {
        let mut before = None;
        tokio::time::sleep(SETTLE + SETTLE / 4).await;
        while before.replace(self.cpu()?) != before {
            tokio::time::sleep(SETTLE / 4).await;
        }
        Ok(())
    }

    /// Reads a memory figure from `/proc`: `VmRSS` for the current use, or `VmHWM` for the peak.
    pub(crate) fn megabytes(&self, field: &str) -> Result<f64> {
        Ok(self.figure("status", field)? * 1.024e-3)
    }

    /// The bytes that the process has passed to `write` and its kin. The system's count of what reaches the disk
    /// is no use, since it goes by pages of up to megabytes.
    pub(crate) fn bytes_written(&self) -> Result<f64> {
        self.figure("io", "wchar")
    }

    fn figure(&self, file: &str, field: &str) -> Result<f64> {
        let figures = fs::read_to_string(format!("/proc/{}/{file}", self.child.id()))?;
        let mut words = figures.split_whitespace().skip_while(|word| !word.starts_with(field));
        Ok(words.nth(1).ok_or("the process has ended")?.parse()?)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = kill_process(Pid::from_child(&self.child), Signal::TERM);
        let _ = self.child.wait();
    }
}
