//! The `rwgan` command.

use std::process::ExitCode;

// The system allocator returns each large tensor to the kernel and faults it in again.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    rwgan_cli::main(std::env::args_os().collect()).into()
}
