//! The settings to try for a client: those that `detect` tries, and those that it leaves to another
//! client that places alike.

use super::setting;
use crate::client::{CLIENTS, Candidate, ClientSpec, OptionRole, OptionSpec, ValueKind};
use crate::cluster::Cluster;
use crate::value::Behaviors;
use crate::{Value, sort};

/// libmemcached's numbers for "consistent weighted" and "consistent ketama spy". PHP takes them,
/// but has no constants for them.
const UNNAMED_RINGS: [i32; 2] = [5, 4];

/// The plainest first.
pub(super) fn candidates(spec: &ClientSpec) -> Vec<Candidate> {
    let before_servers = |candidate: &Candidate| candidate.then.is_empty();
    let mut all = own(spec.name);
    match spec.name {
        "pylibmc" => {}
        "libmemcached" => all = own("pylibmc"),
        "php-memcached" => all.extend(php(spec)),
        "laravel" | "drupal" => all.extend(php(spec).into_iter().filter(before_servers)),
        "django" => {
            let behind = |backend: &str, candidate: Candidate| Candidate {
                behaviors: [vec![setting("BACKEND", backend)], candidate.behaviors].concat(),
                ..candidate
            };
            let pylibmc = own("pylibmc").into_iter().filter(before_servers);
            all.extend(pylibmc.map(|candidate| behind("PyLibMCCache", candidate)));
            all.push(behind("PyMemcacheCache", Candidate::default()));
        }
        "xmemcached" => all.extend(
            choices(spec, "hashAlgorithm")
                .into_iter()
                .map(|s| of(vec![s])),
        ),
        "rails" => all.push(of(Vec::new())),
        "elasticache-java" => all.extend(own("spymemcached")),
        "uhashring" => all.extend([Vec::new(), choices(spec, "hash_fn")].map(|s| of(s).named())),
        "flask" => {
            all.extend(pairs(spec));
            for backend in choices(spec, "CACHE_TYPE") {
                let under = |candidate: Candidate| {
                    let options = vec![setting("behaviors", Value::Map(candidate.behaviors))];
                    of(vec![
                        backend.clone(),
                        setting("CACHE_OPTIONS", Value::Map(options)),
                    ])
                };
                all.extend(own("pylibmc").into_iter().filter(before_servers).map(under));
            }
        }
        "symfony" | "mediawiki" | "oslo-cache" | "enyim" => all.extend(pairs(spec)),
        _ if all.is_empty() => all.extend(pairs(spec)),
        _ => {}
    }
    all
}

/// Whether an option is one of PHP's session handlers, which no program can give a key to.
pub(super) fn is_for_sessions(option: &str) -> bool {
    option.contains("sess_") || option.contains("session_") || option.starts_with("session.")
}

fn own(client: &str) -> Vec<Candidate> {
    let specs = CLIENTS.iter().filter(|spec| spec.name == client);
    let mut all = Vec::from_iter(specs.flat_map(|spec| (spec.candidates)()));
    all.retain(|c| !c.cloned && !c.behaviors.iter().any(|(name, _)| is_for_sessions(name)));
    sort::by_key(&mut all, |candidate| candidate.rarity);
    all
}

fn of(behaviors: Behaviors) -> Candidate {
    Candidate {
        behaviors,
        ..Candidate::default()
    }
}

/// Each hash, set before a table is chosen, after that, or once the servers have built the ring.
fn php(spec: &ClientSpec) -> Vec<Candidate> {
    let ring = |value: Value| vec![setting("OPT_DISTRIBUTION", value)];
    let mut tables = vec![
        Vec::new(),
        vec![setting("OPT_LIBKETAMA_COMPATIBLE", true)],
        ring("DISTRIBUTION_CONSISTENT".into()),
    ];
    tables.extend(UNNAMED_RINGS.map(|number| ring(number.into())));
    let mut hashes = vec![Vec::new()];
    hashes.extend(choices(spec, "OPT_HASH").into_iter().map(|hash| vec![hash]));
    let mut all = Vec::new();
    for is_late in [false, true] {
        for table in &tables {
            for hash in &hashes {
                for (first, second) in [(hash, table), (table, hash)] {
                    all.push(match is_late {
                        false => of([&first[..], second].concat()),
                        true => Candidate {
                            then: second.clone(),
                            ..of(first.clone())
                        },
                    });
                }
            }
        }
    }
    all.dedup_by(|a, b| (&a.behaviors, &a.then) == (&b.behaviors, &b.then));
    all
}

/// The defaults, each value of each option, and each two of those.
fn pairs(spec: &ClientSpec) -> Vec<Candidate> {
    let singles = with_role(spec, OptionRole::Placement);
    let mut all = vec![of(Vec::new())];
    all.extend(singles.iter().map(|one| of(vec![one.clone()])));
    for (at, one) in singles.iter().enumerate() {
        let others = singles[at..].iter().filter(|other| other.0 != one.0);
        all.extend(others.map(|other| of(vec![one.clone(), other.clone()])));
    }
    all
}

/// Settings that leave ordinary keys alone, but may mend what becomes of others, or of an outage.
pub(super) fn refinements(spec: &ClientSpec, source: &Cluster, of: &Candidate) -> Vec<Behaviors> {
    let mut singles = Vec::from_iter(of.eject_setting.map(|name| setting(name, true)));
    singles.extend(with_role(spec, OptionRole::Ejects));
    for shortens_long_keys in ["digest_class", "hash_digest_class"] {
        singles.extend(choices(spec, shortens_long_keys));
    }
    let mut all = Vec::new();
    for (name, tag) in source.behaviors() {
        if ["hash_tag", "filter_conf"].contains(&&*name) && tag.bytes().is_ok_and(|t| t.len() == 2)
        {
            all.push(vec![setting("hash_tag", tag.clone())]);
            all.push(vec![setting("filter", "tags"), setting("filter_conf", tag)]);
        }
    }
    all.extend(singles.into_iter().map(|one| vec![one]));
    all
}

fn with_role(spec: &ClientSpec, role: OptionRole) -> Behaviors {
    let is_wanted = |option: &&OptionSpec| option.role == role && !is_for_sessions(option.name);
    (spec.options)()
        .iter()
        .filter(is_wanted)
        .flat_map(values)
        .collect()
}

fn choices(spec: &ClientSpec, name: &str) -> Behaviors {
    let options = (spec.options)();
    options
        .iter()
        .filter(|option| option.name == name)
        .flat_map(values)
        .collect()
}

fn values(option: &OptionSpec) -> Behaviors {
    match option.takes {
        ValueKind::Flag => [true, false].map(|flag| setting(option.name, flag)).into(),
        ValueKind::OneOf(names) | ValueKind::Required(names) => {
            Vec::from_iter(names().into_iter().map(|name| setting(option.name, name)))
        }
        _ => Vec::new(),
    }
}
