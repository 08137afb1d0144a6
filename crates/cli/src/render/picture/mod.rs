//! The pictures that `--svg` draws.

mod balance;
mod diff;
mod load;
mod svg;

pub(crate) use balance::balance;
pub(crate) use diff::diff;
pub(crate) use load::load;
use shardhash_core::{Cluster, Server};
use svg::{CENTRE, FAINT, INK, Picture};

use super::escape::printable;
use super::report::cut_in_the_middle;

/// The most servers that are listed beside the wheel.
const ROWS: usize = 10;

/// Where the rows start and end, and the length of the longest bar.
const LEFT: f64 = 530.0;
const RIGHT: f64 = 950.0;
const BAR: f64 = RIGHT - LEFT;

const LONGEST_NAME: usize = 34;

const PALETTE: [&str; 10] = [
    "#3b7dd8", "#f2a03d", "#3fa66b", "#d9534f", "#8e6bc9", "#3fb8c4", "#e57fb5", "#9c7a54",
    "#b5bd3c", "#5c6f8a",
];

fn colour(number: u32) -> String {
    // Steps of the golden angle keep neighbours apart however many there are.
    let hue = || format!("hsl({:.0},55%,58%)", f64::from(number) * 137.508 % 360.0);
    let listed = PALETTE.get(number as usize);
    listed.map_or_else(hue, |&colour| colour.to_owned())
}

/// The ring's points as fractions of the hash space; none if there is no ring to draw.
fn ring_points(cluster: &Cluster) -> Vec<f64> {
    let placement = cluster.placement();
    let (Some(table), Some(space)) = (placement.table(), placement.hash_space()) else {
        return Vec::new();
    };
    let points = table.points().into_iter();
    // crc's values fill only the start of a ring of MD5 points.
    let reached = points.filter(|point| u64::from(point.value) < space);
    reached.map(|p| f64::from(p.value) / space as f64).collect()
}

/// The baseline of each of `count` rows that are centred beside the wheel.
fn centred_rows(count: usize) -> Vec<f64> {
    let baseline = |row| CENTRE.1 + 13.0 + 42.0 * (row as f64 - count as f64 / 2.0);
    (0..count).map(baseline).collect()
}

impl Picture {
    /// Writes a row's name and figure, and returns the top of the space for its bars.
    fn row(&mut self, y: f64, server: &Server, figure: &str) -> f64 {
        self.text((LEFT, y), "start", 12, INK, &shortened(server));
        self.text((RIGHT, y), "end", 12, INK, figure);
        y + 5.0
    }

    fn hub(&mut self, figure: &str, label: &str) {
        self.text((CENTRE.0, CENTRE.1 + 4.0), "middle", 30, INK, figure);
        self.text((CENTRE.0, CENTRE.1 + 26.0), "middle", 13, FAINT, label);
    }

    /// Says how to read what stands above `x`.
    fn caption(&mut self, x: f64, lines: [&str; 2]) {
        self.text((x, 546.0), "start", 12, FAINT, lines[0]);
        self.text((x, 563.0), "start", 12, FAINT, lines[1]);
    }
}

/// Cut in the middle, since servers differ at the start of the host or in the port.
fn shortened(server: &Server) -> String {
    let label = match server.name() {
        Some(name) => format!("{name} ({server})"),
        None => server.to_string(),
    };
    cut_in_the_middle(&printable(label), LONGEST_NAME)
}
