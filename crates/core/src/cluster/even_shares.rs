//! Weights that give each server of an uneven ring its due.

use super::{Change, Cluster};

const ROUNDS: usize = 12;

/// The mean weights to try. The larger allows finer steps, where the points don't grow with it.
const SCALES: [f64; 2] = [100.0, 10.0];

/// A ring that is tried may have this many points.
const MOST_POINTS: usize = 500_000;

impl Cluster {
    /// This cluster with weights that at least halve the fullest server's excess, if some do, and
    /// that server's share over what the present weights make its due.
    #[doc(hidden)]
    pub fn with_even_shares(&self) -> Option<(Self, f64)> {
        let due = self.shares().expected;
        let ratios = |cluster: &Self| {
            let shares = cluster.shares().shares.into_iter().zip(&due);
            Vec::from_iter(shares.map(|(share, &due)| if due > 0.0 { share / due } else { 1.0 }))
        };
        let worst = |ratios: &[f64]| ratios.iter().copied().fold(0.0, f64::max);
        let points = |cluster: &Self| Some(cluster.placement().ring()?.points.len());
        let (goal, now) = ((1.0 + worst(&ratios(self))) / 2.0, points(self)?);
        let weighted = |weights: &[f64]| {
            let servers = self.servers().iter().zip(weights);
            let servers = servers
                .map(|(one, weight)| one.clone().with_weight(weight.round().max(1.0) as u32));
            self.changed(&Change::new().servers(servers)).ok()
        };
        let at_scale = |scale: f64| {
            let total = scale * due.len() as f64;
            Vec::from_iter(due.iter().map(|due| (due * total).max(1.0)))
        };
        // Where a weight multiplies a server's points, a large one makes a ring that no one wants.
        let multiplies = points(&weighted(&at_scale(2.0))?)? > 7 * now / 4;
        let scale = SCALES[usize::from(multiplies)];
        if multiplies && now * scale as usize > MOST_POINTS {
            return None;
        }
        let (mut weights, mut best) = (at_scale(scale), None);
        for _ in 0..ROUNDS {
            let tried = weighted(&weights)?;
            let ratios = ratios(&tried);
            let bar = best.as_ref().map_or(goal, |best: &(Self, f64)| best.1);
            // A whole correction overshoots, since a server's gain is its neighbours' loss.
            for (weight, ratio) in weights.iter_mut().zip(&ratios) {
                *weight /= ratio.clamp(0.5, 2.0).powf(0.7);
            }
            if worst(&ratios) < bar {
                best = Some((tried, worst(&ratios)));
            }
        }
        best
    }
}
