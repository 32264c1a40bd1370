//! What the program says of itself: its manual pages, and completions for shells.

use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;
use serde::Serialize;

use super::args::Args;
use super::output::Output;
use crate::api::Error;

#[derive(Serialize)]
struct Written {
    path: String,
}

#[derive(Serialize)]
struct Completions {
    script: String,
}

pub(super) fn man(dir: &Path, output: Output) -> Result<(), Error> {
    let mut program = Args::command().disable_help_subcommand(true);
    program.build();
    let written = std::fs::create_dir_all(dir).and_then(|()| write_pages(&program, dir));
    written.map_err(Error::io(format!("write in {}", dir.display())))?;
    let path = dir.display().to_string();
    output.print(&Written { path }, |it| format!("The manual pages are in {}.", it.path))
}

/// Those of `command`, and of each below it.
fn write_pages(command: &clap::Command, dir: &Path) -> std::io::Result<()> {
    let source = concat!("Cordial ", env!("CARGO_PKG_VERSION"));
    let (man, mut page) = (clap_mangen::Man::new(command.clone()).source(source), Vec::new());
    man.render(&mut page)?;
    let page = String::from_utf8_lossy(&page).replace(".SH EXTRA\n", ".SH EXAMPLE\n");
    std::fs::write(dir.join(man.get_filename()), page.replace("\nExample: ", "\n"))?;
    command.get_subcommands().try_for_each(|below| write_pages(below, dir))
}

pub(super) fn completions(shell: Shell, output: Output) -> Result<(), Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Args::command(), "cordial", &mut script);
    let script = String::from_utf8_lossy(&script).into_owned();
    output.print(&Completions { script }, |it| it.script.trim_end().into())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Adds what is amiss with the example of `command`, and of each below it.
    fn check(command: &clap::Command, path: &[&str], faults: &mut Vec<String>) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let example = help.lines().find_map(|line| line.strip_prefix("Example: "));
        let mut words = example.and_then(shlex::split).unwrap_or_default();
        words.truncate(
            words.iter().position(|it| ["<", ">"].contains(&&**it)).unwrap_or(usize::MAX),
        );
        if !words.iter().take(path.len()).eq(path) {
            faults.push(format!("{} has no example of itself", path.join(" ")));
        } else if let Err(error) = Args::read(&Vec::from_iter(words.iter().map(Into::into))) {
            faults.push(format!("{}: {error}", words.join(" ")));
        }
        for below in command.get_subcommands() {
            check(below, &[path, &[below.get_name()]].concat(), faults);
        }
    }

    #[test]
    fn the_help_of_every_command_has_an_example_that_parses() {
        let mut faults = Vec::new();
        check(&Args::command(), &["cordial"], &mut faults);
        assert_eq!(faults, [""; 0]);
    }
}
