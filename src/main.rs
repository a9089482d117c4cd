//! The `septum` command.

fn main() -> std::process::ExitCode {
    septum::command_line()
}
