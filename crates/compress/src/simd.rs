//! The choice of instructions, made once at run time.
//!
//! `SUBPULSE_LANES=8` passes over AVX-512, and `SUBPULSE_LANES=1` over all vectors. Paths differ in
//! the last bits of their sums.

use std::sync::LazyLock;

use pulp::{Arch, Simd, WithSimd};

#[derive(Clone, Copy)]
enum Path {
    Native(Arch),
    /// The layouts of AVX-512 in plain arithmetic, to test them where there is none.
    #[cfg(feature = "emulate-lanes")]
    Emulated,
}

static PATH: LazyLock<Path> = LazyLock::new(|| match std::env::var("SUBPULSE_LANES").as_deref() {
    Ok("1") => Path::Native(Arch::Scalar),
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    Ok("8") => Path::Native(pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3)),
    #[cfg(feature = "emulate-lanes")]
    Ok("16") if Arch::new().dispatch(CountLanes) < 16 => Path::Emulated,
    _ => Path::Native(Arch::new()),
});

/// Runs a kernel on the chosen path.
#[inline(always)]
pub fn dispatch<Kernel: WithSimd>(kernel: Kernel) -> Kernel::Output {
    match *PATH {
        Path::Native(arch) => arch.dispatch(kernel),
        #[cfg(feature = "emulate-lanes")]
        Path::Emulated => Simd::vectorize(pulp::Scalar512b, kernel),
    }
}

/// The same for a closure, which must be marked `#[inline(always)]`.
///
/// The bound makes it one that is called once. Any other is called through a function that is
/// compiled without the path's instructions.
#[inline(always)]
pub fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    dispatch(work)
}

/// The `f32` values in one of the path's vectors.
pub fn lanes() -> usize {
    dispatch(CountLanes)
}

/// Asks for a place in memory to be brought into cache. Any address may be given.
#[inline(always)]
pub(crate) fn prefetch<T>(place: *const T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(place.cast());
    }
    let _ = place;
}

struct CountLanes;

impl WithSimd for CountLanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F32_LANES
    }
}
