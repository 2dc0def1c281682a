//! What the two x86-64 vector units have in common.

/// Defines a unit's `detect`, which checks that the CPU has these features, and its `kernel`, which
/// is compiled with them. One list serves both, so they cannot differ.
macro_rules! detect_and_enable {
    ($($feature:tt),+) => {
        pub fn detect() -> Option<Self> {
            ($(is_x86_feature_detected!($feature))&&+).then_some(Self(()))
        }

        /// The features reach only code that is inlined into this.
        $(#[target_feature(enable = $feature)])+
        /// Runs `body`. The features are enabled only in code that is inlined into this function.
        #[inline(never)]
        fn kernel<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
    };
}
pub(super) use detect_and_enable;

/// Calls an intrinsic that has another type for vectors than the unit has: integers in place of
/// doubles, or the reverse. The operands and the result keep their bits.
macro_rules! recast {
    ($proof:expr, $intrinsic:ident($($operand:expr),+)) => {
        must_cast(intrinsics!($proof, $intrinsic($(must_cast($operand)),+)))
    };
}
pub(super) use recast;

/// Copies equal parts of `source` to the `targets`, with a non-temporal `store`, which bypasses the
/// caches.
#[inline(always)]
pub fn scatter_with<V: Copy>(source: &[V], targets: &mut [&mut [V]], store: impl Fn(&mut V, V)) {
    let len = source.len() / targets.len();
    for (index, target) in targets.iter_mut().enumerate() {
        let (target, part) = (&mut target[..len], &source[index * len..][..len]);
        for place in 0..len {
            store(&mut target[place], part[place]);
        }
    }
    // SAFETY: every x86-64 has this instruction. Without the fence, another thread might see the
    // non-temporal stores late.
    unsafe { std::arch::x86_64::_mm_sfence() };
}
