//! Which vector instructions to use.

use std::ffi::OsStr;
use std::sync::OnceLock;

use super::measured::Measured;
use crate::hash::algorithm::Algorithm;

/// Names a back end to use in place of the best one.
const VARIABLE: &str = "SHARDHASH_BACKEND";

/// A set of instructions that this CPU has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::hash) struct Backend(Kind);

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

impl Backend {
    /// The back end for this process.
    #[inline]
    pub(in crate::hash) fn chosen() -> Self {
        static CHOSEN: OnceLock<Backend> = OnceLock::new();
        *CHOSEN.get_or_init(|| Self::choose(std::env::var_os(VARIABLE).as_deref()))
    }

    #[cfg(target_arch = "x86_64")]
    pub(in crate::hash) fn is_avx512(self) -> bool {
        self.0 == Kind::Avx512
    }

    #[cfg(target_arch = "x86_64")]
    pub(in crate::hash) fn is_avx2(self) -> bool {
        self.0 == Kind::Avx2
    }

    /// The one that is `wanted`, if this CPU has it, else the best.
    fn choose(wanted: Option<&OsStr>) -> Self {
        Self::available()
            .find(|(name, _)| wanted.is_some_and(|wanted| wanted.eq_ignore_ascii_case(name)))
            .or_else(|| Self::available().next())
            .map_or(Self(Kind::Portable), |(_, backend)| backend)
    }

    /// Those that this CPU has, with their names, best first.
    fn available() -> impl Iterator<Item = (&'static str, Self)> {
        Self::built().filter_map(|(name, kind, present)| present.then_some((name, Self(kind))))
    }

    /// As [`available`](Self::available), and reports the others as skipped.
    #[cfg(test)]
    pub(in crate::hash) fn to_test() -> impl Iterator<Item = (&'static str, Self)> {
        static REPORTED: std::sync::Once = std::sync::Once::new();
        REPORTED.call_once(|| {
            for (name, ..) in Self::built().filter(|&(.., present)| !present) {
                crate::hash::testing::report_skipped("hashes and scores", name);
            }
        });
        Self::available()
    }

    /// Those for this architecture, and whether this CPU has each.
    fn built() -> impl Iterator<Item = (&'static str, Kind, bool)> {
        [
            #[cfg(target_arch = "x86_64")]
            ("avx512", Kind::Avx512, super::avx512::is_available()),
            #[cfg(target_arch = "x86_64")]
            ("avx2", Kind::Avx2, super::avx2::is_available()),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            ("neon", Kind::Neon, true),
            ("portable", Kind::Portable, true),
        ]
        .into_iter()
    }

    /// Runs `task`, compiled for this back end's instructions.
    #[inline]
    pub(in crate::hash) fn run<T: Task>(self, task: T) -> T::Output {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f,avx512bw,avx512dq,bmi2")]
            fn avx512<T: Task>(task: T) -> T::Output {
                task.run()
            }
            #[target_feature(enable = "avx2")]
            fn avx2<T: Task>(task: T) -> T::Output {
                task.run()
            }
            match self.0 {
                // SAFETY: `available` makes this back end only after detecting those features.
                Kind::Avx512 => return unsafe { avx512(task) },
                // SAFETY: likewise.
                Kind::Avx2 => return unsafe { avx2(task) },
                Kind::Portable => {}
            }
        }
        task.run()
    }

    /// The vector form of an algorithm, unless this back end has no vectors.
    #[inline]
    pub(super) fn kernel<A: Algorithm<WORDS>, const WORDS: usize>(self) -> Option<Kernel<WORDS>> {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Kind::Avx512 => Some(Kernel {
                lanes: super::avx512::LANES,
                function: super::avx512::hash::<A, WORDS>,
            }),
            #[cfg(target_arch = "x86_64")]
            Kind::Avx2 => Some(Kernel {
                lanes: super::avx2::LANES,
                function: super::avx2::hash::<A, WORDS>,
            }),
            #[cfg(all(
                target_arch = "aarch64",
                target_feature = "neon",
                target_endian = "little"
            ))]
            Kind::Neon => Some(Kernel {
                lanes: super::neon::LANES,
                function: super::neon::hash::<A, WORDS>,
            }),
            Kind::Portable => None,
        }
    }
}

/// Plain code for the compiler to vectorise. It gets a back end's instructions only as far as it is
/// `#[inline(always)]`.
pub(in crate::hash) trait Task {
    type Output;

    fn run(self) -> Self::Output;
}

/// An algorithm in vector instructions that this CPU has.
pub(super) struct Kernel<const WORDS: usize> {
    lanes: usize,
    function: unsafe fn(Measured, &mut [[u32; WORDS]]),
}

impl<const WORDS: usize> Kernel<WORDS> {
    #[cfg(test)]
    pub(super) fn model<A: Algorithm<WORDS>>() -> Self {
        Self {
            lanes: super::model::LANES,
            function: super::model::hash::<A, WORDS>,
        }
    }

    /// The keys in one register: a power of two.
    pub(super) fn lanes(&self) -> usize {
        self.lanes
    }

    /// Hashes a multiple of [`lanes`](Self::lanes) keys.
    pub(super) fn run(&self, keys: Measured, digests: &mut [[u32; WORDS]]) {
        // SAFETY: the function needs only its CPU features. It came from a `Backend`, and
        // `Backend::available` makes one only after detecting them. The model needs none.
        unsafe { (self.function)(keys, digests) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_forces_its_back_end() {
        for (name, backend) in Backend::available() {
            assert_eq!(Backend::choose(Some(name.as_ref())), backend);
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
            assert_eq!(Backend::choose(wanted.map(OsStr::new)), best);
        }
    }
}
