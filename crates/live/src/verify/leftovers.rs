//! Which misplaced keys are leftovers, that nobody uses any more.
//!
//! Under a wrong configuration, the newest keys are misplaced as often as any. So misplaced keys
//! are leftovers only if the keys used since then are in their place beyond chance.

use std::collections::HashSet;

use shardhash_detect::coverage::{CLEARLY_OLDER, Geometry, Seen};

/// Idle times are kept to this many significant bits, so exactly below 64 seconds.
const SIGNIFICANT_BITS: u32 = 6;

/// Fewer places than this never show that a configuration is in use.
const FEWEST_PLACES: f64 = 50.0;

/// The idle times of one server's keys, in memory that doesn't grow with their number.
#[derive(Default)]
pub(super) struct Ages {
    /// By [`band`].
    bands: Vec<Counts>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    placed: u64,
    misplaced: u64,
}

impl Ages {
    pub(super) fn add_placed(&mut self, idle: u32) {
        self.counts(idle).placed += 1;
    }

    pub(super) fn add_misplaced(&mut self, idle: u32) {
        self.counts(idle).misplaced += 1;
    }

    /// How many misplaced keys have been unused for `seconds`, as [`quiet_for`] gave them.
    pub(super) fn leftovers(&self, seconds: u32) -> u64 {
        let older = self.bands.iter().skip(band(seconds));
        older.map(|counts| counts.misplaced).sum()
    }

    fn counts(&mut self, idle: u32) -> &mut Counts {
        let band = band(idle);
        if band >= self.bands.len() {
            self.bands.resize(band + 1, Counts::default());
        }
        &mut self.bands[band]
    }
}

fn band(idle: u32) -> usize {
    let dropped = (u32::BITS - idle.leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
    ((dropped << (SIGNIFICANT_BITS - 1)) + (idle >> dropped)) as usize
}

/// The shortest idle time in a [`band`].
fn start_of(band: usize) -> u32 {
    let dropped = (band as u32 >> (SIGNIFICANT_BITS - 1)).saturating_sub(1);
    (band as u32 - (dropped << (SIGNIFICANT_BITS - 1))) << dropped
}

/// The shortest idle time from which misplaced keys are leftovers, if any are.
pub(super) fn quiet_for(servers: &[&Ages], newest: &[Seen], geometry: &Geometry) -> Option<u32> {
    let mut all = Ages::default();
    for (band, counts) in servers
        .iter()
        .flat_map(|ages| ages.bands.iter().enumerate())
    {
        let sum = all.counts(start_of(band));
        sum.placed += counts.placed;
        sum.misplaced += counts.misplaced;
    }
    let placed = |bands: &[Counts]| bands.iter().map(|c| c.placed as f64).sum::<f64>();
    let misplaced = all.leftovers(0) as f64;
    let keys = placed(&all.bands) + misplaced;
    let usual_rate = misplaced / keys;
    if misplaced == 0.0 {
        return None;
    }

    let in_place = newest.iter().filter(|key| key.is_in_place);
    let mut newest =
        Vec::from_iter(in_place.filter_map(|key| Some((key.idle?, geometry.place(key)))));
    newest.sort_unstable();
    let mut seen = HashSet::new();
    newest.retain(|&(_, place)| seen.insert(place));

    let bands = all.bands.iter().enumerate();
    let starts = bands.filter(|(_, counts)| counts.misplaced > 0);
    starts.map(|(band, _)| start_of(band)).find(|&seconds| {
        let too_old = (seconds + 1).saturating_sub(CLEARLY_OLDER);
        let recent = placed(&all.bands[..band(too_old)]);
        let places = newest.partition_point(|(idle, _)| *idle < too_old) as f64;
        let leftovers = all.leftovers(seconds) as f64;
        let explains_recent = misplaced - leftovers <= recent * (usual_rate / 20.0).min(0.01);
        // Each is the chance of keys so well sorted by age. A few leftovers need the second.
        let of_recent_all_placed = (1.0 - usual_rate).powf(places);
        let of_misplaced_all_old = (1.0 - recent / keys).powf(leftovers);
        let is_beyond_chance =
            of_recent_all_placed < 1e-6 || (2.0 * recent >= keys && of_misplaced_all_old < 1e-3);
        explains_recent && places >= FEWEST_PLACES && is_beyond_chance
    })
}
