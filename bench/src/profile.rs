//! A profile folder, and the `cordial` processes that run on it.

use std::io::{BufRead, BufReader};
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::{env, fs};

use cordial::Home;
use rustix::process::{Pid, Signal, kill_process};
use serde::de::{DeserializeOwned, IgnoredAny};

use crate::Result;

const LOOPBACK: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

pub(crate) struct Profile(pub(crate) Home);

/// It is ended when dropped.
pub(crate) struct Process {
    child: Child,
    output: BufReader<ChildStdout>,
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

    /// Runs a command that goes on, and waits for the line that says that it is ready.
    pub(crate) fn keep_running(&self, command: &str) -> Result<Process> {
        let mut process = self.start(command)?;
        process.line::<IgnoredAny>().map(|_| process)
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

    /// `VmRSS` is what it has now, and `VmHWM` the most that it has had.
    pub(crate) fn megabytes(&self, field: &str) -> Result<f64> {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let mut words = status.split_whitespace().skip_while(|word| !word.starts_with(field));
        Ok(words.nth(1).ok_or("the process has ended")?.parse::<f64>()? * 1.024e-3)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = kill_process(Pid::from_child(&self.child), Signal::TERM);
        let _ = self.child.wait();
    }
}
