//! Conclusions in words. Nothing here decides anything.

use shardhash_core::Server;

use crate::coverage::{Coverage, Missing};
use crate::judge::{Conclusion, Why};
use crate::{DetectVerdict, Findings, MOST_STRAYS, Reason, Settings};

const MORE: &str = "try again when the servers, and the sample, hold more keys";

const LONGER: &str = "a list with a server that you didn't give";

/// For people, more placements than these are noise.
const MOST_PARTIAL: usize = 3;

impl Findings {
    /// For when a server could not be read.
    pub fn unchecked() -> Self {
        findings(Conclusion {
            why: Some(Why::Unreadable),
            ..Conclusion::default()
        })
    }
}

impl Why {
    fn verdict_and_code(&self) -> (DetectVerdict, &'static str) {
        use DetectVerdict::{Mixed, NoMatch, TooFewKeys, Unchecked};
        match self {
            Self::Unreadable => (Unchecked, "unreadable"),
            Self::OneServer => (TooFewKeys, "one_server"),
            Self::FewKeys { .. } => (TooFewKeys, "few_keys"),
            Self::ClumpedKeys { .. } | Self::NarrowHashes => (TooFewKeys, "clumped_keys"),
            Self::Ambiguous(_) | Self::PossiblePrefix(_) => (TooFewKeys, "ambiguous"),
            Self::UnclearStrays => (TooFewKeys, "unclear_strays"),
            Self::IdleServer { .. } => (TooFewKeys, "idle_server"),
            Self::SeveralClients => (Mixed, "several_clients"),
            Self::SeveralLists(_) => (Mixed, "several_lists"),
            Self::SeveralPrefixes => (Mixed, "several_prefixes"),
            Self::MissingServer { .. } => (NoMatch, "missing_server"),
            Self::NearMiss { .. } => (NoMatch, "near_miss"),
            Self::UnexplainedKeys { .. } => (NoMatch, "unexplained_keys"),
            Self::OneFullServer(_) => (NoMatch, "one_full_server"),
            Self::UnknownNames => (NoMatch, "unknown_names"),
            Self::Reordered | Self::UnknownClient => (NoMatch, "unknown_client"),
        }
    }
}

pub(crate) fn findings(mut found: Conclusion) -> Findings {
    let (mut summary, warnings) = (sentence(&found), warnings(&found));
    if found.leftovers > 0 {
        let by = match (&found.earlier, found.placements.first()) {
            (Some(old), Some(new)) if old.to_string() == new.settings.to_string() => {
                format!("another list, of {} servers", old.cluster.servers().len())
            }
            (Some(old), _) => old.to_string(),
            (None, _) => "an earlier placement".to_owned(),
        };
        summary += &format!(
            "; {} more are leftovers of {by}, unused for {} s",
            found.leftovers, found.unused_for
        );
    }
    let why = found.why.as_ref().map(Why::verdict_and_code);
    let verdict = why.map_or(DetectVerdict::Match, |why| why.0);
    let (mut matches, mut partial) = (Vec::new(), Vec::new());
    match verdict {
        DetectVerdict::Match => matches = found.placements,
        DetectVerdict::Mixed => partial = found.placements,
        _ => partial.extend(found.placements.into_iter().take(MOST_PARTIAL)),
    }
    if verdict == DetectVerdict::TooFewKeys {
        (found.missing, found.shape) = (None, None);
    }
    Findings {
        verdict,
        reason: why.map(|(_, code)| Reason {
            code,
            text: summary.clone(),
        }),
        same_after_resize: found
            .same_after_resize
            .filter(|_| verdict != DetectVerdict::NoMatch),
        matches,
        partial,
        missing_share: found.missing.and_then(Missing::share),
        shape: found.shape,
        leftovers: found.leftovers as u64,
        earlier: found.earlier,
        warnings,
        summary,
    }
}

fn sentence(found: &Conclusion) -> String {
    let (keys, explained) = (found.keys, found.explained);
    let names = Vec::from_iter(
        found
            .placements
            .iter()
            .map(|part| part.settings.to_string()),
    );
    let mut writers = Vec::from_iter(
        names
            .iter()
            .map(String::as_str)
            .chain([LONGER])
            .take(found.writers),
    );
    writers.dedup();
    let explains = match (writers.join(" and "), writers.len()) {
        (_, 0) => String::new(),
        (name, 1) if found.writers > 1 => {
            format!("{name}, on several lists, explains {explained} of {keys} keys")
        }
        (name, 1) => format!("{name} explains {explained} of {keys} keys"),
        (names, _) => format!("{names} together explain {explained} of {keys} keys"),
    };
    let but = |doubt: String| match explained {
        0 => doubt,
        _ => format!("{explains}, but {doubt}"),
    };
    let Some(why) = &found.why else {
        return explains;
    };
    match why {
        Why::Unreadable => "not every server could be read; mend that, and try again".to_owned(),
        Why::OneServer => {
            "every client puts every key on the only server; give all the servers".to_owned()
        }
        Why::FewKeys { needed } => but(format!(
            "{keys} keys are too few to tell; try again when the servers, and the sample, hold \
             {:.0} or more",
            needed.max(1.5 * keys as f64)
        )),
        Why::ClumpedKeys { worth } => but(format!(
            "these {keys} keys fall in clumps, as keys that count up do on an FNV ring, and tell \
             only as much as {worth:.0} random ones; try again with many more keys, or with keys of \
             other patterns"
        )),
        Why::Ambiguous(Some(rival)) if rival.to_string() == names[0] => but(format!(
            "so do the same settings with other weights or in another order, since some server has \
             few keys; {MORE}"
        )),
        Why::Ambiguous(Some(rival)) => but(format!(
            "so does {rival}, which places other keys differently; keys of other lengths and \
             patterns would tell the two apart"
        )),
        Why::Ambiguous(None) => but(
            "so does a list with a server that you didn't give; check that every server is listed"
                .to_owned(),
        ),
        Why::NarrowHashes => but(
            "their hash values are close together, as those of keys that count up are, so a client \
             that drops the top bits would fit too; keys of other patterns would tell".to_owned(),
        ),
        Why::PossiblePrefix(prefix) => but(format!(
            "so would a client that adds the prefix \"{}\" after it has chosen the server; keys of \
             other lengths and patterns would tell the two apart",
            prefix.escape_ascii()
        )),
        Why::UnclearStrays => but(format!(
            "the others could be a sign of a wrong name or weight; {MORE}"
        )),
        Why::IdleServer { server, seconds } => but(format!(
            "{server} has gone unused for {seconds} s while the others were in use, so it may have \
             been taken off the list; try again later, with and without it"
        )),
        Why::MissingServer { share, empty: None } => {
            format!("{explains}, but {}", Missing::explain(*share))
        }
        Why::MissingServer {
            share,
            empty: Some(empty),
        } => but(format!(
            "about {} more of the keys are missing than {empty}, which is empty, would have; it \
             has a higher weight, or a server is not listed. Give the weights, or try again once it \
             has keys",
            percent(*share)
        )),
        Why::SeveralClients => format!("several clients share the servers: {explains}"),
        Why::SeveralPrefixes => format!(
            "one client's settings are in use with {} prefixes: {explains}; each is right for the \
             keys with its own prefix",
            names.len()
        ),
        Why::SeveralLists(changed) => format!(
            "it takes {} server lists under {} to explain {explained} of {keys} keys, with and \
             without {}. The keys' last use doesn't show that any is over; if the list has just \
             changed, try again in a few minutes",
            names.len(),
            names[0],
            Vec::from_iter(changed.iter().map(Server::to_string)).join(", ")
        ),
        Why::NearMiss {
            suspect: Some(server),
        } => but(format!(
            "it is wrong about whole ranges of hash values, mostly where {server} is concerned; \
             check that server's spelling, name and weight"
        )),
        Why::NearMiss { suspect: None } => but(
            "it is wrong about whole ranges of hash values, on several servers; so the client is \
             only like that one, or has other names or weights for the servers"
                .to_owned(),
        ),
        Why::UnexplainedKeys { foreign } if 2 * foreign > keys - explained => but(format!(
            "{foreign} others have another prefix, and no known client explains those; verify \
             can check the keys with this prefix alone"
        )),
        Why::UnexplainedKeys { .. } => but(
            "the others are scattered among them, and their last use doesn't show that they are \
             over; a client that detect doesn't know wrote some of the keys, or all"
                .to_owned(),
        ),
        Why::Reordered => format!(
            "only two orders of one list together explain the keys, under {}. Either two clients \
             list the servers in different orders, or one that detect doesn't know wrote them \
             all; no key is on two servers, which would have told",
            names[0]
        ),
        Why::OneFullServer(server) => format!(
            "nearly every key is on {server}; a ring does that when its key hash is the 15-bit \
             crc32, since one arc then covers every value{}. Otherwise the client lists only that \
             server, or the keys are so alike that they went together",
            match Vec::from_iter(all_settings(found).map(Settings::to_string)) {
                examples if examples.is_empty() => String::new(),
                examples => format!(", as with {}", examples.join(" or ")),
            }
        ),
        Why::UnknownNames => format!(
            "the keys show a ring on the {} hash, whose points come from names that you didn't \
             give, or from a client that detect doesn't know; give each server as the client's \
             configuration spells it, with its name if it has one, as in \"host:port:weight name\"",
            found.shape.map_or("", |shape| shape.hash)
        ),
        Why::UnknownClient => match found.shape {
            Some(shape) => format!(
                "the keys show the {} hash under a modulo, but no known client makes that list of \
                 these servers",
                shape.hash
            ),
            None => "no known client explains the keys better than chance; the client is one that \
                     detect doesn't know, or has other names for the servers, or more servers"
                .to_owned(),
        },
    }
}

fn warnings(found: &Conclusion) -> Vec<String> {
    let mut warnings = Vec::new();
    if found.why.is_none() {
        if found.explained < found.keys {
            warnings.push(format!(
                "{} keys are strays, left by an earlier server list or another writer; verify \
                 lists them",
                found.keys - found.explained
            ));
        }
        warnings.extend(found.missing.and_then(Missing::doubt));
        if let Some(other) = all_settings(found).find(|settings| settings.parts_on_resize) {
            warnings.push(format!(
                "{other} fits these keys too, but places keys differently once a server is added; \
                 check which client you have before a resize"
            ));
        }
    }
    let is_explained = matches!(
        found.why,
        Some(
            Why::OneServer | Why::FewKeys { .. } | Why::ClumpedKeys { .. } | Why::OneFullServer(_)
        )
    );
    match &found.empty[..] {
        _ if is_explained => {}
        [] => {}
        [only] => warnings.push(format!(
            "{only} has no keys: it was just restarted, or the client doesn't use it"
        )),
        [first, others @ ..] => warnings.push(format!(
            "{first} and {} more have no keys: they were just restarted, or the client \
             doesn't use them",
            others.len()
        )),
    }
    if found.copies as f64 > MOST_STRAYS * found.keys as f64 {
        warnings.push(format!(
            "{} keys are also on another server: two clients wrote them, or one writes replicas, \
             which detect doesn't look for; give verify the replica setting to check that",
            found.copies
        ));
    }
    warnings
}

fn all_settings(found: &Conclusion) -> impl Iterator<Item = &Settings> {
    let placements = found.placements.iter();
    placements.flat_map(|m| [&m.settings].into_iter().chain(&m.equivalents))
}

fn percent(share: f64) -> String {
    format!("{:.*}%", usize::from(share < 0.1), 100.0 * share)
}

impl Missing {
    /// What a missing `share` means, for people.
    pub fn explain(share: f64) -> String {
        format!(
            "about {} of the keys are missing from where they would be, so a server is not \
             listed, or was taken off the list lately; add every server that the clients have",
            percent(share)
        )
    }

    /// What the keys can't rule out, if anything.
    fn doubt(self) -> Option<String> {
        let Self::Unknown { overall, lately } = self else {
            return None;
        };
        let smallest = |share| {
            format!(
                ": one with under {} of the keys could go unseen",
                percent(share)
            )
        };
        let limits = match (overall, lately) {
            (None, _) => String::new(),
            (Some(all), Some(lately)) if lately <= all => smallest(all),
            (Some(all), Some(lately)) => format!(
                "{}, or with under {} if it was added lately",
                smallest(all),
                percent(lately)
            ),
            (Some(all), None) => format!("{}, as could any that was added lately", smallest(all)),
        };
        Some(format!(
            "these keys can't show whether a server is missing from the list{limits}"
        ))
    }
}

impl Coverage {
    /// All that the keys leave open although they are in their place, if anything.
    pub fn warning(&self) -> Option<String> {
        match (
            self.missing.doubt(),
            self.leaves_doubt.then(|| self.doubt()),
        ) {
            (Some(missing), Some(doubt)) => Some(format!("{missing}. Also, {doubt}")),
            (missing, doubt) => missing.or(doubt),
        }
    }

    /// What a configuration that agrees with the keys could still get wrong, for people.
    pub fn doubt(&self) -> String {
        let (keys, worth) = (self.keys, self.worth);
        let why = match self.is_clumped() {
            true => format!(
                "they fall in clumps, and tell as much as {worth:.0} random ones; keys of other \
                 patterns would"
            ),
            false => format!("they have only {keys} hash values; more keys would"),
        };
        let share = match self.unseen_share() {
            0.5.. => "many".to_owned(),
            share => format!("{} of the", percent(share)),
        };
        format!(
            "these keys can't tell this configuration from one that puts {share} keys elsewhere, \
             since {why}"
        )
    }
}
