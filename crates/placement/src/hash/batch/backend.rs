//! Which vector instructions to use.

use std::ffi::OsStr;
use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering};

use super::measured::Measured;
use crate::hash::algorithm::Algorithm;
use crate::self_test::Part;

/// Names a back end to use in place of the best one.
const VARIABLE: &str = "SHARDHASH_BACKEND";

/// A set of instructions that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Backend(Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
    Neon,
    Portable,
}

/// A back end for this architecture: its name, and a test of whether this CPU has it.
type Built = (&'static str, Kind, fn() -> bool);

/// Best first, and so in the order of [`Kind`].
const BUILT: &[Built] = &[
    #[cfg(target_arch = "x86_64")]
    ("avx512", Kind::Avx512, super::avx512::is_available),
    #[cfg(target_arch = "x86_64")]
    ("avx2", Kind::Avx2, super::avx2::is_available),
    #[cfg(all(
        target_arch = "aarch64",
        target_feature = "neon",
        target_endian = "little"
    ))]
    ("neon", Kind::Neon, || true),
    ("portable", Kind::Portable, || true),
];

/// In its low bits the back end's position in [`BUILT`], once there is one, and above those a bit
/// for each [`Part`] that has passed on it. It is no lock, so no child of `fork` can wait for it.
struct Choice(AtomicU32);

static CHOICE: Choice = Choice::none();

impl Choice {
    const POSITION_BITS: u32 = 3;
    const POSITION: u32 = (1 << Self::POSITION_BITS) - 1;

    const fn none() -> Self {
        Self(AtomicU32::new(Self::POSITION))
    }

    #[inline(always)]
    fn get(&self, part: Part, passes: fn(Part, Backend) -> bool) -> Backend {
        let state = self.0.load(Ordering::Relaxed);
        match BUILT.get((state & Self::POSITION) as usize) {
            Some(built) if state >> Self::POSITION_BITS & part.bit() != 0 => Backend(built.1),
            _ => self.test(part, passes),
        }
    }

    /// Threads that meet here each run the test, and agree on its outcome.
    #[cold]
    fn test(&self, part: Part, passes: fn(Part, Backend) -> bool) -> Backend {
        let state = self.0.load(Ordering::Relaxed);
        let current = BUILT.get((state & Self::POSITION) as usize);
        let wanted = current
            .is_none()
            .then(|| std::env::var_os(VARIABLE))
            .flatten();
        let wanted = current.map(|built| built.0.as_ref()).or(wanted.as_deref());
        let is_current = |backend: Backend| current.is_some_and(|built| built.1 == backend.0);
        let backend = Backend::choose(wanted, |backend| {
            let is_sound = is_current(backend) || passes(Part::Basics, backend);
            is_sound && (part == Part::Basics || passes(part, backend))
        });
        let known = if is_current(backend) {
            state
        } else {
            backend.0 as u32
        };
        let passed = (part.bit() | Part::Basics.bit()) << Self::POSITION_BITS;
        // If another thread has changed it meanwhile, the next call tests again.
        let _ =
            (self.0).compare_exchange(state, known | passed, Ordering::Relaxed, Ordering::Relaxed);
        backend
    }
}

impl Backend {
    /// The back end for this process.
    #[inline]
    pub(crate) fn chosen() -> Self {
        Self::proven_for(Part::Basics)
    }

    /// The same, once it has passed the test of `part`. One that fails is not used again.
    #[inline]
    pub(crate) fn proven_for(part: Part) -> Self {
        CHOICE.get(part, Part::passes)
    }

    /// The one that every CPU has.
    pub(crate) const PORTABLE: Self = Self(Kind::Portable);

    /// What [`VARIABLE`] calls it.
    pub(crate) fn name(self) -> &'static str {
        BUILT[self.0 as usize].0
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn is_avx512(self) -> bool {
        self.0 == Kind::Avx512
    }

    #[cfg(target_arch = "x86_64")]
    pub(crate) fn is_avx2(self) -> bool {
        self.0 == Kind::Avx2
    }

    /// The best that `passes`, from the one that is `wanted` down, if this CPU has that.
    fn choose(wanted: Option<&OsStr>, passes: impl Fn(Self) -> bool) -> Self {
        let is_wanted = |(name, _)| wanted.is_some_and(|wanted| wanted.eq_ignore_ascii_case(name));
        let better = Self::available().position(is_wanted).unwrap_or(0);
        let mut backends = Self::available().skip(better).map(|(_, backend)| backend);
        let is_usable = |&backend: &Self| backend == Self::PORTABLE || passes(backend);
        backends.find(is_usable).unwrap_or(Self::PORTABLE)
    }

    /// Those that this CPU has, with their names, best first.
    fn available() -> impl Iterator<Item = (&'static str, Self)> {
        let present = BUILT.iter().filter(|(.., is_present)| is_present());
        present.map(|&(name, kind, _)| (name, Self(kind)))
    }

    /// As [`available`](Self::available), and reports the others as skipped.
    #[cfg(test)]
    pub(crate) fn to_test() -> impl Iterator<Item = (&'static str, Self)> {
        static REPORTED: std::sync::Once = std::sync::Once::new();
        REPORTED.call_once(|| {
            for (name, ..) in BUILT.iter().filter(|(.., is_present)| !is_present()) {
                crate::hash::testing::report_skipped("hashes, rings and scores", name);
            }
        });
        Self::available()
    }

    /// Runs plain code for the compiler to vectorise. `task` gets this back end's instructions only
    /// as far as it is `#[inline(always)]`.
    #[inline]
    pub(crate) fn run<T>(self, task: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f,avx512bw,avx512dq,bmi1,bmi2,lzcnt")]
            fn avx512<T>(task: impl FnOnce() -> T) -> T {
                task()
            }
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt")]
            fn avx2<T>(task: impl FnOnce() -> T) -> T {
                task()
            }
            match self.0 {
                // SAFETY: `available` makes this back end only after detecting those features.
                Kind::Avx512 => return unsafe { avx512(task) },
                // SAFETY: likewise.
                Kind::Avx2 => return unsafe { avx2(task) },
                Kind::Portable => {}
            }
        }
        task()
    }

    /// The vector form of an algorithm, unless this back end has no vectors.
    #[inline]
    pub(super) fn kernel<A: Algorithm<WORDS>, const WORDS: usize>(self) -> Option<Kernel<WORDS>> {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => Some(kernel!(avx512)),
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => Some(kernel!(avx2)),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Kind::Neon => Some(kernel!(neon)),
            Kind::Portable => None,
        }
    }
}

type Function<const WORDS: usize> = unsafe fn(Measured, &mut [[u32; WORDS]]);

/// An algorithm in vector instructions that this CPU has.
pub(in crate::hash) struct Kernel<const WORDS: usize> {
    lanes: usize,
    function: Function<WORDS>,
    quick: (Range<usize>, Function<WORDS>),
}

/// The kernel of a back end's module, for the `A` and `WORDS` in scope.
macro_rules! kernel {
    ($module:ident) => {
        Kernel {
            lanes: super::$module::LANES,
            function: super::$module::hash::<A, WORDS>,
            quick: (A::QUICK, super::$module::hash::<A::Quick, WORDS>),
        }
    };
}
use kernel;

impl<const WORDS: usize> Kernel<WORDS> {
    /// # Safety
    /// `function` needs only its CPU features, and this CPU has them.
    #[cfg(target_arch = "x86_64")]
    pub(in crate::hash) unsafe fn new(lanes: usize, function: Function<WORDS>) -> Self {
        Self {
            lanes,
            function,
            quick: (0..0, function),
        }
    }

    #[cfg(test)]
    pub(super) fn model<A: Algorithm<WORDS>>() -> Self {
        kernel!(model)
    }

    /// The keys in one register: a power of two.
    pub(super) fn lanes(&self) -> usize {
        self.lanes
    }

    /// Hashes a multiple of [`lanes`](Self::lanes) keys.
    pub(super) fn run(&self, keys: Measured, digests: &mut [[u32; WORDS]]) {
        let ((lengths, quick), bounds) = (&self.quick, keys.bounds());
        let is_quick = lengths.start <= bounds.shortest && bounds.longest < lengths.end;
        let function = if is_quick { *quick } else { self.function };
        // SAFETY: the function needs only its CPU features. `new` was promised them, and
        // `Backend::available` makes a back end only after detecting its own. The model needs none.
        unsafe { function(keys, digests) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_forces_its_back_end() {
        for (name, backend) in Backend::available() {
            assert_eq!(Backend::choose(Some(name.as_ref()), |_| true), backend);
        }
    }

    #[test]
    fn an_unknown_or_absent_back_end_gives_the_best() {
        let (_, best) = Backend::available().next().unwrap();
        let foreign = if cfg!(target_arch = "x86_64") {
            "neon"
        } else {
            "avx2"
        };
        for wanted in [None, Some(""), Some("fastest"), Some(foreign)] {
            assert_eq!(Backend::choose(wanted.map(OsStr::new), |_| true), best);
        }
    }

    #[test]
    fn one_that_fails_its_test_gives_way_to_the_next() {
        let all = Vec::from_iter(Backend::available());
        for pair in all.windows(2) {
            let ((name, faulty), (_, next)) = (pair[0], pair[1]);
            let chosen = Backend::choose(Some(name.as_ref()), |backend| backend != faulty);
            assert_eq!(chosen, next);
        }
        assert_eq!(Backend::choose(None, |_| false).name(), "portable");
    }

    #[test]
    fn one_that_fails_a_later_test_is_given_up_for_good() {
        let choice = Choice::none();
        let first = choice.get(Part::Basics, |_, _| true);
        assert_eq!(choice.get(Part::Furc, |_, _| true), first);
        let no_test: fn(Part, Backend) -> bool = |_, _| panic!("it is tested again");
        assert_eq!(choice.get(Part::Furc, no_test), first);
        assert_eq!(
            choice.get(Part::Jump, |part, _| part != Part::Jump),
            Backend::PORTABLE
        );
        for part in [Part::Basics, Part::Furc, Part::Jump] {
            assert_eq!(choice.get(part, no_test), Backend::PORTABLE);
        }
    }

    #[test]
    fn the_choice_is_stored_as_itself() {
        assert!((0..).zip(BUILT).all(|(at, built)| built.1 as u8 == at));
    }
}
