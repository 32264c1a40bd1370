//! Generating the manual pages and the shell completions.

use std::io::Write;
use std::path::Path;

use clap::CommandFactory;
use clap_complete::Shell;
use cordial_storage::{Outgoing, Overwrite};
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

pub(super) fn man(dir: &Path, overwrite: Overwrite, output: Output) -> Result<(), Error> {
    let mut program = Args::command().disable_help_subcommand(true);
    program.build();
    cordial_storage::outside_profiles(dir)?;
    std::fs::create_dir_all(dir).map_err(Error::io(format!("write in {}", dir.display())))?;
    write_pages(&program, dir, overwrite)?;
    let path = dir.display().to_string();
    output.print(&Written { path }, |it| format!("The manual pages are in {}.", it.path))
}

/// Writes the manual pages of `command` and, recursively, of its subcommands.
fn write_pages(command: &clap::Command, dir: &Path, overwrite: Overwrite) -> Result<(), Error> {
    let source = concat!("Cordial ", env!("CARGO_PKG_VERSION"));
    let (man, mut page) = (clap_mangen::Man::new(command.clone()).source(source), Vec::new());
    let path = dir.join(man.get_filename());
    let unwritable = Error::io(format!("write {}", path.display()));
    man.render(&mut page).map_err(&unwritable)?;
    let page = String::from_utf8_lossy(&page).replace(".SH EXTRA\n", ".SH EXAMPLE\n");
    let mut file = Outgoing::create_public(&path, overwrite)?;
    file.write_all(page.replace("\nExample: ", "\n").as_bytes()).map_err(&unwritable)?;
    file.finish()?;
    command.get_subcommands().try_for_each(|subcommand| write_pages(subcommand, dir, overwrite))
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

    /// Checks the help example of `command` and, recursively, of its subcommands, and adds any
    /// problem to `faults`.
    fn check(command: &clap::Command, path: &[&str], faults: &mut Vec<String>) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let example = help.lines().find_map(|line| line.strip_prefix("Example: "));
        let mut argv = example.and_then(shlex::split).unwrap_or_default();
        argv.truncate(argv.iter().position(|it| ["<", ">"].contains(&&**it)).unwrap_or(usize::MAX));
        if !argv.iter().take(path.len()).eq(path) {
            faults.push(format!("{} has no example of itself", path.join(" ")));
        } else if let Err(error) = Args::read(&Vec::from_iter(argv.iter().map(Into::into))) {
            faults.push(format!("{}: {error}", argv.join(" ")));
        }
        for subcommand in command.get_subcommands() {
            check(subcommand, &[path, &[subcommand.get_name()]].concat(), faults);
        }
    }

    #[test]
    fn the_help_of_every_command_has_an_example_that_parses() {
        let mut faults = Vec::new();
        check(&Args::command(), &["cordial"], &mut faults);
        assert_eq!(faults, [""; 0]);
    }
}
