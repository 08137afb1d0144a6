//! Memory for a large look-up table.

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// Words that sit on huge pages if they are many, since a random read would otherwise miss the
/// address cache as well as the data cache.
#[derive(Debug)]
pub(super) enum Words {
    Heap(Box<[u32]>),
    Mapped(MmapMut),
}

impl Words {
    pub(super) fn zeroed(count: usize) -> Self {
        let bytes = count * size_of::<u32>();
        if bytes >= 2 * HUGE_PAGE
            && let Ok(map) = MmapMut::map_anon(bytes)
        {
            // Only advice: the table works on any pages.
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            return Self::Mapped(map);
        }
        Self::Heap(vec![0; count].into())
    }

    #[inline(always)]
    pub(super) fn as_slice(&self) -> &[u32] {
        match self {
            Self::Heap(words) => words,
            Self::Mapped(map) => bytemuck::cast_slice(map),
        }
    }

    pub(super) fn as_mut_slice(&mut self) -> &mut [u32] {
        match self {
            Self::Heap(words) => words,
            Self::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }
}
