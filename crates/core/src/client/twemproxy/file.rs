//! twemproxy's YAML: a table of pools, each a table of options and `servers`.

use crate::lazy::Lazy;

use crate::client::OptionSpec;
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::value::node::{Content, Node, Syntax};
use crate::{Advice, Result};

pub(super) const YAML: ConfigFormat = ConfigFormat { recognise, pools };

/// Other programs' YAML has `servers` and `listen` too, so the file's whole shape must fit.
fn recognise(file: &dyn DecodedFile) -> Option<Recognition> {
    let has = |text| file.text().contains(text);
    let is_set = |name: &str| {
        let mut indented = (file.text().lines()).filter(|line| line.starts_with([' ', '\t']));
        indented.any(|line| line.trim_start().starts_with(name))
    };
    // Every pool has one of the two, in either case.
    let text = || file.text().to_ascii_lowercase();
    let may_be = |text: String| text.contains("servers") || text.contains("listen");
    if file.syntax() != Syntax::Yaml || !may_be(text()) {
        return None;
    }
    let is_own = match file.parse(Syntax::Yaml) {
        Ok(root) => {
            // A setting at the margin is a slip, which `pool` points out.
            let fits = |node: &Node| is_table(node) || (is_option(node) && !is_servers(node));
            let nodes = root.children();
            let is_own = is_table(&root) && nodes.iter().any(is_pool) && nodes.iter().all(fits);
            if is_own && !nodes.iter().flat_map(Node::children).any(is_listen) {
                return Some(Recognition::Outward);
            }
            is_own
        }
        Err(_) => is_set("listen:") && is_set("servers:") && !has("apiVersion:") && !has(" image:"),
    };
    is_own.then_some(Recognition::Content)
}

fn is_table(node: &Node) -> bool {
    matches!(node.content, Content::Table(_))
}

fn is_servers(setting: &Node) -> bool {
    setting.name.eq_ignore_ascii_case("servers")
}

fn is_listen(setting: &Node) -> bool {
    setting.name.eq_ignore_ascii_case("listen") && setting.text().is_some()
}

fn is_option(setting: &Node) -> bool {
    static OPTIONS: Lazy<Vec<OptionSpec>> = Lazy::new();
    (OPTIONS.get_or_init(super::spec::options).iter())
        .any(|option| option.name.eq_ignore_ascii_case(&setting.name))
}

/// At least half of its settings are twemproxy's, and it has `listen` or a server with a weight.
fn is_pool(node: &Node) -> bool {
    let has_weight = |server: &Node| {
        let colons = |text: &str| text.matches(':').count() + usize::from(text.starts_with('/'));
        let first = server.text().and_then(|text| text.split(',').next());
        first.is_some_and(|text| colons(text) > 1)
    };
    let tells = |setting: &Node| {
        is_listen(setting) || (is_servers(setting) && setting.descendants().any(has_weight))
    };
    let settings = node.children();
    let own = settings.iter().filter(|setting| is_option(setting)).count();
    !node.name.eq_ignore_ascii_case("behaviors")
        && 2 * own >= settings.len()
        && settings.iter().any(tells)
}

fn pools(file: &dyn DecodedFile) -> Result<Vec<FilePool>> {
    let root = file.parse(Syntax::Yaml)?;
    let Content::Table(pools) = root.content else {
        return Ok(Vec::new());
    };
    pools.into_iter().map(|node| pool(file, node)).collect()
}

fn pool(file: &dyn DecodedFile, pool: Node) -> Result<FilePool> {
    let Node {
        name,
        line,
        content,
    } = pool;
    let Content::Table(settings) = content else {
        let cause = "not a twemproxy pool; write a pool's name, and indent its settings below it";
        return Err(file.error_at(line, cause));
    };
    let doubt = (!settings.iter().any(is_listen)).then(|| {
        Advice::new(
            "no_listen",
            "The file is read as twemproxy's, but its pool has no \"listen\", so it may be an \
             application's own, such as a Rails memcached.yml, whose client places keys otherwise",
            "Give the servers with the application's client, or if it is twemproxy's add \"listen\"",
        )
    });
    let (mut fields, behaviors): (Vec<Node>, _) = settings.into_iter().partition(is_servers);
    let fields = if fields.is_empty() {
        Err(file.error_at(line, "the pool has no \"servers\"; add them"))
    } else {
        fields.push(Node::new(line, Content::Table(behaviors)).named("behaviors", line));
        Ok(fields)
    };
    Ok(FilePool {
        name,
        line,
        fields,
        doubt,
    })
}
