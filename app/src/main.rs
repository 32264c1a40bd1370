//! The `cordial` program.

fn main() -> std::process::ExitCode {
    cordial::main()
}
