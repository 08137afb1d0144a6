//! twemproxy's YAML: a table of pools, each a table of options and `servers`.

use crate::Result;
use crate::client::format::{ConfigFormat, DecodedFile, FilePool, Recognition};
use crate::value::node::{Content, Node, Syntax};

pub(super) const YAML: ConfigFormat = ConfigFormat { recognise, pools };

fn recognise(file: &dyn DecodedFile) -> Option<Recognition> {
    let has_listen = || file.text().contains(" listen:");
    (file.syntax() == Syntax::Yaml).then(|| match has_listen() {
        true => Recognition::Content,
        false => Recognition::Outward,
    })
}

fn pools(file: &dyn DecodedFile) -> Result<Vec<FilePool>> {
    let root = file.parse(Syntax::Yaml)?;
    let Content::Table(pools) = root.content else {
        return Err(file.not_a_table(root.line));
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
    let is_servers = |setting: &Node| setting.name.eq_ignore_ascii_case("servers");
    let (mut fields, behaviors): (Vec<Node>, _) = settings.into_iter().partition(is_servers);
    let fields = if fields.is_empty() {
        Err(file.error_at(line, "the pool has no \"servers\"; add them"))
    } else {
        fields.push(Node::new(line, Content::Table(behaviors)).named("behaviors", line));
        Ok(fields)
    };
    Ok(FilePool { name, line, fields })
}
