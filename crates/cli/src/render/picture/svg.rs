//! An SVG page with a wheel on its left and rows of bars on its right.

use std::collections::BTreeMap;
use std::f64::consts::TAU;
use std::ops::Range;
use std::path::Path;

use crate::failure::Failure;
use crate::render::escape::xml;

pub(super) const INK: &str = "#1f2328";
pub(super) const FAINT: &str = "#59636e";
pub(super) const GREY: &str = "#c9cfd6";

pub(super) const CENTRE: (f64, f64) = (260.0, 305.0);

/// A band of more arcs than this is drawn as [`SLICES`] slices, which bounds the file's size.
const MOST_ARCS: usize = 2000;
const SLICES: usize = 1080;

/// In pixels. A narrower arc would vanish.
const NARROWEST: f64 = 0.3;

pub(crate) struct Picture(String);

impl Picture {
    pub(super) fn new(title: &str, subtitle: &str) -> Self {
        let mut picture = Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"980\" height=\"580\" \
             viewBox=\"0 0 980 580\" font-family=\"sans-serif\" role=\"img\">\n\
             <title>{}</title>\n<rect width=\"980\" height=\"580\" fill=\"#fff\"/>\n",
            xml(title)
        ));
        picture.text((30.0, 40.0), "start", 22, INK, title);
        picture.text((30.0, 62.0), "start", 13, FAINT, subtitle);
        picture
    }

    pub(crate) fn write(self, path: &Path) -> Result<(), Failure> {
        std::fs::write(path, self.0 + "</svg>\n").map_err(Failure::unwritable(path))
    }

    pub(super) fn text(&mut self, at: (f64, f64), anchor: &str, size: u8, fill: &str, text: &str) {
        let ((x, y), text) = (at, xml(text));
        self.0 += &format!(
            "<text x=\"{x}\" y=\"{y}\" text-anchor=\"{anchor}\" font-size=\"{size}\" \
             fill=\"{fill}\">{text}</text>\n"
        );
    }

    pub(super) fn rect(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), fill: &str) {
        self.0 += &format!(
            "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" \
             fill=\"{fill}\"/>\n"
        );
    }

    /// Draws arcs clockwise from the top, each as a fraction of the turn and an owner, if any.
    /// Returns whether there was room for every one.
    pub(super) fn band(
        &mut self,
        radii: Range<f64>,
        arcs: impl Iterator<Item = (f64, Option<u32>)>,
        colour: impl Fn(u32) -> String,
    ) -> bool {
        let mut ends = merged(arcs);
        let whole = ends.len() <= MOST_ARCS;
        if !whole {
            ends = merged((0..SLICES).map(|slice| {
                let middle = (slice as f64 + 0.5) / SLICES as f64;
                let arc = ends.get(ends.partition_point(|&(end, _)| end <= middle));
                (1.0 / SLICES as f64, arc.and_then(|&(_, owner)| owner))
            }));
        }
        let (radius, width) = ((radii.start + radii.end) / 2.0, radii.end - radii.start);
        self.stroke(&arc(radius, 0.0, 1.0), "#f0f2f4", width);
        let (mut paths, mut start) = (BTreeMap::<u32, String>::new(), 0.0);
        for (end, owner) in ends {
            if let Some(owner) = owner {
                let visible_end = end.max(start + NARROWEST / (TAU * radius));
                *paths.entry(owner).or_default() += &arc(radius, start, visible_end);
            }
            start = end;
        }
        for (owner, path) in paths {
            self.stroke(&path, &colour(owner), width);
        }
        whole
    }

    /// Draws a mark at each fraction of the turn, if there is room for all. Returns whether it did.
    pub(super) fn ticks(&mut self, radii: Range<f64>, turns: &[f64]) -> bool {
        let tick = |&turn: &f64| format!("M{}L{}", at(radii.start, turn), at(radii.end, turn));
        let fit = turns.len() <= MOST_ARCS;
        if fit {
            self.stroke(&turns.iter().map(tick).collect::<String>(), FAINT, 0.5);
        }
        fit
    }

    fn stroke(&mut self, path: &str, colour: &str, width: f64) {
        self.0 += &format!(
            "<path fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" d=\"{path}\"/>\n"
        );
    }
}

/// Where each run of arcs with one owner ends.
fn merged(arcs: impl Iterator<Item = (f64, Option<u32>)>) -> Vec<(f64, Option<u32>)> {
    let (mut ends, mut end) = (Vec::<(f64, Option<u32>)>::new(), 0.0);
    for (length, owner) in arcs.filter(|&(length, _)| length > 0.0) {
        end += length;
        match ends.last_mut() {
            Some(last) if last.1 == owner => last.0 = end,
            _ => ends.push((end, owner)),
        }
    }
    ends
}

fn at(radius: f64, turn: f64) -> String {
    let (sin, cos) = (TAU * turn).sin_cos();
    let (x, y) = (CENTRE.0 + radius * sin, CENTRE.1 - radius * cos);
    format!("{x:.2} {y:.2}")
}

fn arc(radius: f64, start: f64, end: f64) -> String {
    // In quarters at most: the ends of a half or a whole circle don't fix its centre.
    let pieces = (4.0 * (end - start)).ceil().max(1.0);
    let piece = |n: u8| {
        let to = at(radius, start + (end - start) * f64::from(n) / pieces);
        format!("A{radius} {radius} 0 0 1 {to}")
    };
    let pieces: String = (1..=pieces as u8).map(piece).collect();
    format!("M{}{pieces}", at(radius, start))
}
