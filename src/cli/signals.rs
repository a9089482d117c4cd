//! SIGINT and SIGTERM.
//!
//! While METIS runs it has its own handler for SIGTERM, which crashes the process. So that signal is blocked on all
//! threads, where no handler sees it, and one thread waits for it.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::terminal::INTERRUPTED;

/// Until this is cleared, a signal ends the program at once, as nothing is lost by that.
static ENDS_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static RECEIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Must be called before any other thread starts.
pub fn listen() -> io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, INTERRUPTED.into(), Arc::clone(&ENDS_AT_ONCE))?;
        flag::register(signal, Arc::clone(&RECEIVED))?;
    }
    #[cfg(unix)]
    {
        // With a handler, a file that outgrows `ulimit -f` is an error to report, and not a sudden end.
        flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
        divert_termination()?;
    }
    Ok(())
}

/// From now on a signal only sets the flag, and the caller must stop when it sees that.
pub fn defer() -> &'static AtomicBool {
    ENDS_AT_ONCE.store(false, SeqCst);
    &RECEIVED
}

#[cfg(unix)]
fn divert_termination() -> io::Result<()> {
    // SAFETY: a signal set is plain data, which `sigemptyset` initialises; the calls only read and write it.
    let termination = unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, SIGTERM);
        libc::pthread_sigmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
        set
    };
    let wait = move || {
        // SAFETY: the set is initialised, and the number of the signal goes to a temporary.
        while unsafe { libc::sigwait(&termination, &mut 0) } == 0 {
            if ENDS_AT_ONCE.load(SeqCst) {
                signal_hook::low_level::exit(INTERRUPTED.into());
            }
            RECEIVED.store(true, SeqCst);
        }
    };
    std::thread::Builder::new().name("signals".to_owned()).stack_size(1 << 16).spawn(wait).map(drop)
}
