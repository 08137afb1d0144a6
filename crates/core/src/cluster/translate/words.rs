//! What a search found, in sentences.

use shardhash_placement::error::quoted_bytes;

use super::lists::Names;
use super::search::{Found, Search};
use crate::client::ClientId;
use crate::cluster::{Attachment, Cluster};
use crate::{Char, Value};

const PROXIES: [&str; 3] = ["twemproxy", "mcrouter", "memcached-proxy"];

/// What lends any cluster's placement to each client.
#[rustfmt::skip]
const ADAPTERS: [(&str, &str); 6] = [
    ("pylibmc", "shardhash.contrib.pylibmc.Client"),
    ("pymemcache", "shardhash.contrib.pymemcache.Client"),
    ("python-memcached", "shardhash.contrib.pymemcache.Client, in place of python-memcached,"),
    ("emcache", "shardhash.contrib.emcache.create_client"),
    ("django", "shardhash.contrib.django, in OPTIONS[\"cluster\"],"),
    ("libmemcached", "in shardhash-attach.h"),
];

/// Never rounds nearly all to all.
fn percent(share: f64) -> String {
    match share {
        0.999.. if share < 1.0 => format!("{:.4}%", (share * 1e6).floor() / 1e4),
        _ => format!("{:.1}%", 100.0 * share),
    }
}

pub(super) fn summary(source: &Cluster, found: &Found) -> String {
    let (ours, theirs, proof) = (source.client(), found.cluster.client(), &found.proof);
    let basis = match (proof.own_keys, proof.keys) {
        (0, keys) => format!("{keys} sample keys"),
        (own, keys) if own == keys => format!("your {own} keys"),
        (own, keys) => format!("your {own} keys and {} others", keys - own),
    };
    if found.is_match() {
        let every = if proof.is_exact {
            "every hash value and "
        } else {
            ""
        };
        let condition = match source.check_takes_keys() {
            Ok(()) => provided(found),
            Err(_) => ", if the program makes each key as the KEY_FUNCTION does".to_owned(),
        };
        return format!(
            "With these settings {theirs} puts keys on the same servers as {ours}, under the same \
             names{condition}. That holds for {every}{basis}. The values' serialization and flags must \
             agree too, which this doesn't check."
        );
    }
    let basis = if proof.is_exact {
        "all hash values"
    } else {
        &basis
    };
    let example = proof.first_difference.as_ref();
    format!(
        "No settings of {theirs} put keys on the same servers as {ours}, under the same names. The \
         nearest, {}, agrees on {} of {basis}{}.",
        settings(found),
        percent(proof.agreement),
        example.map_or_else(String::new, |key| format!(
            ": {}",
            difference(source, found, key)
        )),
    )
}

fn provided(found: &Found) -> String {
    match &found.setup.prefix[..] {
        [] => String::new(),
        prefix => format!(
            ", if the program itself puts {} before each key",
            quoted_bytes(prefix)
        ),
    }
}

fn settings(found: &Found) -> String {
    let listed = |settings: &[(String, Value)]| {
        let one = |(name, value): &(String, Value)| format!("{name}={value}");
        Vec::from_iter(settings.iter().map(one)).join(" ")
    };
    let setup = &found.setup;
    let text = match (&setup.behaviors[..], &setup.then[..]) {
        _ if setup.listing.is_none() => "with the same options".to_owned(),
        ([], []) => "with its defaults".to_owned(),
        (first, []) => format!("with {}", listed(first)),
        ([], then) => format!("with {} after the servers", listed(then)),
        (first, then) => format!("with {} and then {}", listed(first), listed(then)),
    };
    text + &provided(found)
}

fn difference(source: &Cluster, found: &Found, key: &[u8]) -> String {
    let given = [&found.setup.prefix[..], key].concat();
    let sides = [(source, key), (&found.cluster, &given[..])];
    let [ours, theirs] = sides.map(|(cluster, key)| cluster.stored_name(key));
    let (key, client) = (quoted_bytes(key), found.cluster.client());
    if ours != theirs {
        let (ours, theirs) = (quoted_bytes(&ours), quoted_bytes(&theirs));
        return format!("{key} is stored as {ours}, but by {client} as {theirs}");
    }
    let [ours, theirs] = sides.map(|(cluster, key)| {
        let server = cluster
            .servers()
            .get(cluster.placement().index(key) as usize);
        server.map_or_else(|| "no server".to_owned(), ToString::to_string)
    });
    format!("{key} is on {ours}, but for {client} on {theirs}")
}

pub(super) fn warnings(source: &Cluster, search: &Search, found: &Found) -> Vec<String> {
    let (target, faults) = (&found.cluster, &found.faults);
    let (ours, theirs) = (source.client(), target.client());
    let healthy = search.source;
    let mut all = Vec::new();
    for (kind, outcome) in &faults.kinds {
        let key = outcome.first_difference.as_deref().unwrap_or_default();
        let (share, example) = (
            percent(1.0 - outcome.share()),
            difference(healthy, found, key),
        );
        all.push(format!(
            "the two differ on {share} of the sample's {kind}: {example}"
        ));
    }
    if !faults.sizes.is_empty() {
        let sizes = Vec::from_iter(faults.sizes.iter().map(usize::to_string)).join(", ");
        all.push(format!(
            "these settings fit this list of servers, but the two can part ways after a resize \
             (tried at the list's end, they do at these sizes: {sizes}); translate again for each new list"
        ));
    }
    if faults.outage {
        all.push(
            "the two part ways while a server is down, so either can read stale values".into(),
        );
    }
    let mut say = |applies: bool, text: String| all.extend(applies.then_some(text));
    say(
        !search.tries_resizes(),
        "no other list of servers could be tried; translate again after a resize".into(),
    );
    say(
        !source.down().is_empty(),
        "the two were compared with every server up".into(),
    );
    let probes = Vec::from_iter((0..200).map(|n| format!("é{n}").into_bytes()));
    let probes = Vec::from_iter(probes.iter().map(Vec::as_slice));
    let differs =
        |other: Cluster| other.placement().indexes(&probes) != target.placement().indexes(&probes);
    let (char, chars) = (target.char(), [Char::Signed, Char::Unsigned]);
    say(
        chars.iter().any(|&other| differs(target.with_char(other))),
        format!(
            "keys that are not ASCII agree only where {theirs} runs with a {char} C char; x86-64 \
             has a signed one, and arm64 Linux an unsigned one"
        ),
    );
    say(
        target.client_family() == "pylibmc" && differs(target.client_clone()),
        "a clone of this client, as pylibmc's pools hand out, places keys differently; use no pool"
            .into(),
    );
    let copies = |cluster: &Cluster| cluster.holder_indexes(b"key", 0).count();
    say(
        copies(healthy) != copies(target),
        format!("{ours} writes replicas and {theirs} doesn't, so a replica can go stale"),
    );
    say(
        source
            .storage()
            .whole_prefix()
            .iter()
            .any(|&byte| byte <= b' '),
        "the prefix has a space or a control character, which the text protocol can't carry".into(),
    );
    say(
        found
            .setup
            .listing
            .is_some_and(|listing| listing.names == Names::Dialled),
        format!("each host name must resolve to the IP address that {ours} has beside it"),
    );
    let is_hsieh =
        |(_, value): &(String, Value)| matches!(value.text(), Ok("hsieh" | "HASH_HSIEH"));
    say(
        target.client_family() != "twemproxy" && found.setup.behaviors.iter().any(is_hsieh),
        "many builds of libmemcached lack hsieh; check that the option is accepted".into(),
    );
    let advice = target.client_object().advice(target.servers());
    let aborts = advice
        .iter()
        .filter(|advice| advice.code == "too_many_servers");
    all.extend(aborts.map(ToString::to_string));
    all.extend(target.warnings().iter().map(ToString::to_string));
    all
}

/// What would serve where no settings of `target` do.
pub(super) fn alternatives(search: &Search, target: &ClientId) -> Vec<String> {
    let (source, name) = (search.source, target.spec.name);
    let matched = |client: &str| {
        search
            .run(&client.parse().ok()?)
            .ok()
            .filter(Found::is_match)
    };
    let mut all = Vec::new();
    if let Some(found) = search.run_given_names(target) {
        all.push(format!(
            "If the program itself makes each stored name as {} does, {target} agrees {}.",
            source.client(),
            settings(&found),
        ));
    }
    let adapter = ADAPTERS.iter().find(|adapter| adapter.0 == name);
    if let Some((_, adapter)) = adapter.filter(|_| Attachment::new(source).is_ok()) {
        all.push(format!(
            "The adapter {adapter} takes this cluster and places keys as it does."
        ));
    }
    for proxy in PROXIES.into_iter().filter(|&proxy| proxy != name) {
        if let Some(found) = matched(proxy) {
            all.push(format!(
                "The proxy {proxy} places keys alike{}. Translate to {proxy} for its settings, and \
                 give the client that proxy as its only server.",
                provided(&found),
            ));
        }
    }
    let mut releases = Vec::from_iter((target.spec.candidates)().iter().map(|c| c.client));
    releases.insert(0, name);
    releases.dedup();
    releases.retain(|&release| release != target.to_string());
    if let Some(release) = releases
        .into_iter()
        .find(|release| matched(release).is_some())
    {
        all.push(format!(
            "Another release has settings that agree: translate to {release}."
        ));
    }
    if all.is_empty() {
        all.push(format!(
            "No adapter or proxy serves either. Move this cluster to a placement that {target} \
             has, or let the program ask shardhash for each key's server."
        ));
    }
    all
}
