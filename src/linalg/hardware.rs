//! Dispatch to the widest vector instructions at run time, prefetching, and the allocator.

use std::sync::LazyLock;

use pulp::Arch;

/// With this variable set to 1, septum's own kernels take the path that they take on ARM.
const PORTABLE: &str = "SEPTUM_PORTABLE";

/// The widest vector instructions that the processor has, unless the portable path is asked for.
#[inline(always)]
pub fn instructions() -> Arch {
    static CHOSEN: LazyLock<Arch> = LazyLock::new(|| {
        let is_portable = std::env::var_os(PORTABLE).is_some_and(|value| !value.is_empty() && value != "0");
        if is_portable { Arch::Scalar } else { Arch::new() }
    });
    *CHOSEN
}

/// AVX2, if it is among these instructions.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub fn avx2(instructions: Arch) -> Option<pulp::x86::V3> {
    match instructions {
        Arch::V3(simd) => Some(simd),
        Arch::V4(simd) => Some(*simd),
        _ => None,
    }
}

#[cfg(not(target_arch = "x86_64"))]
#[inline(always)]
pub fn avx2(_: Arch) -> Option<std::convert::Infallible> {
    None
}

/// Runs an expression compiled for the widest vector instructions that the processor has.
/// Whatever it calls must be `#[inline(always)]` to benefit.
macro_rules! simd {
    ($body:expr) => {
        $crate::linalg::dispatch(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use simd;

/// The bound matters: a closure that could be called twice would be called through a shim, which is
/// not inlined and so is compiled without the wider instructions.
#[inline(always)]
pub fn dispatch<R>(body: impl FnOnce() -> R) -> R {
    instructions().dispatch(body)
}

/// Prefetches the size of a `B`, from `distance` bytes beyond `place`.
#[inline(always)]
pub fn prefetch<B>(place: *const B, distance: isize) {
    #[cfg(target_arch = "x86_64")]
    for line in 0..size_of::<B>().div_ceil(64) as isize {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: a prefetch is only a hint and never faults, whatever the address.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(place.cast::<i8>().wrapping_offset(distance + 64 * line)) };
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (place, distance);
}

/// Hands freed memory back to the system. glibc would keep it, and yet take fresh pages for every long vector.
pub fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it takes no pointers, and may be called from any thread at any time.
    unsafe {
        libc::malloc_trim(0);
    }
}
