//! A file that lists servers: as the client spells them, or in rows of host, port and weight.

use std::collections::HashSet;
use std::net::Ipv4Addr;

use shardhash_placement::error::quoted;

use super::{TextFile, at_line};
use crate::client::format::DecodedFile;
use crate::server::malformed_host::{is_ipv6, is_plainly_an_address};
use crate::server::odd_host::Oddity;
use crate::server::{parse_address, without_brackets};
use crate::{Cluster, Error, Result, Server, ServerSpec, limits};

/// A space stands for any run of white space.
const SEPARATORS: [char; 5] = [',', ';', '\t', '|', ' '];

/// Without a header, a smaller number beside a host may as well be its weight.
const LOWEST_PORT: u16 = 1024;

/// No table of servers is wider, and the rest of a row is not split.
const MOST_COLUMNS: usize = 256;

/// A table starts within so many lines.
const MOST_TITLES: usize = 1000;

/// Headings, in lower case and without anything but their letters.
const HOST_HEADINGS: &str = "host hosts hostname hostnames server servers servername address \
    addresses addr ip ips ipaddress endpoint endpoints node nodes fqdn hostport";
const PORT_HEADINGS: &str = "port ports portnumber";
const WEIGHT_HEADINGS: &str = "weight weights";

/// A line's number and text.
type Line<'a> = (usize, &'a str);

/// What a file lists.
#[derive(Default)]
pub struct ListedServers {
    /// Each with its line.
    pub servers: Vec<(usize, ServerSpec)>,
    /// What was passed over or is in doubt, each with its line.
    pub warnings: Vec<(usize, String)>,
}

impl ListedServers {
    /// Reads a list for the client of `cluster`. If `is_literal`, every entry is a server.
    pub fn read(file: &TextFile, cluster: &Cluster, is_literal: bool) -> Result<Self> {
        let says_something = |c: char| !c.is_whitespace() && !",;|\"`".contains(c);
        let lines = Vec::from_iter(file.lines().filter(|line| line.1.contains(says_something)));
        let mut list = Self::default();
        let table = (!is_literal).then(|| Table::find(file, &lines)).flatten();
        let (start, table) = match table.transpose()? {
            Some((start, table)) => (start, Some(table)),
            None if is_literal => (0, None),
            None => (titles_above_a_list(&lines), None),
        };
        list.pass_over(file, &lines[..start])?;
        if table.is_none() && !is_literal {
            refuse_columns(file, cluster, &lines[start..])?;
        }
        let has_header = table.as_ref().is_some_and(|table| table.has_header);
        if let Some(warning) = table.as_ref().and_then(|t| t.warning.clone()) {
            list.warnings.push((lines[start].0, warning));
        }
        for &(line, text) in &lines[start + usize::from(has_header)..] {
            file.check_intact(line, text)?;
            let added = match &table {
                Some(table) => table
                    .server(text)
                    .map(|spec| list.servers.extend(spec.map(|s| (line, s)))),
                None => list.add_entries(cluster, (line, text), is_literal),
            };
            added
                .and_then(|()| limits::check("servers", list.servers.len(), limits::SERVERS))
                .map_err(|error| at_line(&file.name, line, error))?;
        }
        if list.servers.is_empty() {
            let cause = "the file lists no servers; give one a line";
            return Err(Error::invalid(cause).within(&file.name));
        }
        if !is_literal {
            list.doubt_the_first();
        }
        Ok(list)
    }

    fn pass_over(&mut self, file: &TextFile, above: &[Line]) -> Result<()> {
        let is_number = |cell: &str| whole_number(unquoted(cell)).is_some();
        let is_row = |text: &str| text.split([',', ';', '\t', '|']).skip(1).any(is_number);
        let is_server = |text: &str| is_row(text) || text.split(SEPARATORS).any(has_address);
        if let Some((line, _)) = above.iter().find(|line| is_server(line.1)) {
            let cause = "the line has a server, but is not a row of the table below it; write all \
                the servers in one way, or put # in front of a title";
            return Err(file.error_at(*line, cause));
        }
        let titles = above.iter().filter(|line| !line.1.starts_with("sep="));
        if let Some((line, _)) = titles.clone().next() {
            let warning = match titles.count() {
                1 => "the line is passed over as a title or header; put # in front of it, or if it is a server add its port".into(),
                count => format!("{count} lines are taken for titles; put # in front of each"),
            };
            self.warnings.push((*line, warning));
        }
        Ok(())
    }

    fn add_entries(&mut self, cluster: &Cluster, (line, text): Line, literal: bool) -> Result<()> {
        // Columns are lined up with tabs and runs of spaces, where clients expect one space.
        let text = Vec::from_iter(text.split_whitespace()).join(" ");
        let text = match literal {
            true => &text,
            false => unquoted(text.trim_start_matches("- ").trim_end_matches(';')),
        };
        let doubt = cluster
            .doubt_of_list(text)
            .filter(|_| self.warnings.len() < 2);
        self.warnings.extend(doubt.map(|doubt| (line, doubt)));
        for entry in cluster.split_list(text).take(limits::SERVERS + 1) {
            let entry = if literal { entry } else { unquoted(entry) };
            if !entry.is_empty() {
                self.servers.push((line, entry.into()));
            }
        }
        Ok(())
    }

    /// A title of one word is a good host name too, but stands out among names that are not.
    fn doubt_the_first(&mut self) {
        let is_word = |entry: &(usize, ServerSpec)| matches!(&entry.1, ServerSpec::Text(text) if is_one_word(text));
        if let [first, rest @ ..] = &self.servers[..]
            && is_word(first)
            && rest.first().is_some_and(|second| second.0 != first.0)
            && !rest.iter().any(is_word)
        {
            let warning = format!(
                "{} is taken for a server; if it is a title put # in front of it, and if not add \
                 its port",
                first.1
            );
            self.warnings.push((first.0, warning));
        }
    }
}

/// Which cell of a row holds what.
struct Table {
    separator: char,
    host: usize,
    port: Option<usize>,
    weight: Option<usize>,
    /// No row has more cells.
    width: usize,
    has_header: bool,
    warning: Option<String>,
}

impl Table {
    /// The table that the lines hold, if any, and the position of its header or first row.
    fn find(file: &TextFile, lines: &[Line]) -> Option<Result<(usize, Self)>> {
        for (at, &(line, text)) in lines.iter().enumerate().take(MOST_TITLES) {
            for separator in SEPARATORS.into_iter().filter(|&s| text.contains(s)) {
                let cells = cells(text, separator);
                let of_row = || Self::of_row(separator, &cells).map(Ok);
                if let Some(found) = Self::of_header(separator, &cells).or_else(of_row) {
                    let found = found.map_err(|error| at_line(&file.name, line, error));
                    return Some(found.map(|table| (at, table)));
                }
            }
        }
        None
    }

    fn of_header(separator: char, cells: &[&str]) -> Option<Result<Self>> {
        let columns = |known: &str| {
            Vec::from_iter((0..cells.len()).filter(|&at| is_heading(cells[at], known)))
        };
        let [mut hosts, ports, weights] =
            [HOST_HEADINGS, PORT_HEADINGS, WEIGHT_HEADINGS].map(columns);
        if hosts.is_empty() {
            hosts = columns("name");
        }
        let (port, weight) = (ports.first().copied(), weights.first().copied());
        let used = [Some(*hosts.first()?), port, weight];
        let unused =
            (0..cells.len()).filter(|&at| !used.contains(&Some(at)) && !cells[at].is_empty());
        let unused = Vec::from_iter(unused.map(|at| cells[at]));
        // `server,cache1` is a list, `Cache servers` a title, and `servers:` has a list under it.
        let has_numbers = port.or(weight).is_some();
        let is_words =
            |cell: &&str| !cell.contains(|c: char| c.is_ascii_digit() || ".:/".contains(c));
        let is_wide = !unused.is_empty() || hosts.len() > 1;
        let is_only_headings = is_wide && separator != ' ' && cells.iter().all(is_words);
        if !(has_numbers || is_only_headings) {
            return None;
        }
        if let Some(&[one, other, ..]) = [&hosts[..], &ports, &weights]
            .into_iter()
            .find(|c| c.len() > 1)
        {
            return Some(Err(Error::invalid(format!(
                "the header has both {} and {}; keep only the column that the client is given",
                quoted(cells[one]),
                quoted(cells[other])
            ))));
        }
        let warning = (!unused.is_empty()).then(|| {
            format!(
                "of the columns under this header, {} is not read; if the client is given it, \
                 write each server as the client does",
                quoted(&unused.join(", "))
            )
        });
        Some(Ok(Self {
            separator,
            host: hosts[0],
            port,
            weight,
            width: cells.len(),
            has_header: true,
            warning,
        }))
    }

    /// A table with no header shows by a number beside a host that has no port.
    fn of_row(separator: char, cells: &[&str]) -> Option<Self> {
        let host = cells.iter().position(|cell| !cell.is_empty())?;
        let [name, numbers @ ..] = &cells[host..] else {
            return None;
        };
        let is_number = |cell: &str| whole_number(cell).is_some();
        let is_host = !name.contains([':', '/', ' ', ',', ';']) || is_ipv6(without_brackets(name));
        // `Exported 2026` is a title.
        let is_title =
            separator == ' ' && is_one_word(name) && name.starts_with(char::is_uppercase);
        (is_host && *name != "-" && !is_title && is_number(numbers.first()?)).then_some(Self {
            separator,
            host,
            port: Some(host + 1),
            weight: Some(host + 2),
            width: host + 3,
            has_header: false,
            warning: None,
        })
    }

    /// `None` for a rule under the header.
    fn server(&self, row: &str) -> Result<Option<ServerSpec>> {
        if row.chars().all(|c| "-=+|: \t".contains(c)) {
            return Ok(None);
        }
        // A cell alone could be a piece of a password, which only the whole row shows.
        let refuse = |cause: &str| Error::invalid(format!("the row {} {cause}", quoted(row)));
        let cells = cells(row, self.separator);
        let cell = |at: Option<usize>| cells.get(at?).copied().filter(|cell| !cell.is_empty());
        let is_outside = |at: usize| at >= self.width || (!self.has_header && at < self.host);
        if (0..cells.len()).any(|at| is_outside(at) && !cells[at].is_empty()) {
            return Err(refuse(
                "has more cells than the table; give one server a row, under a header such as \
                 host,port,weight",
            ));
        }
        let host = cell(Some(self.host)).ok_or_else(|| refuse("has no host; add one"))?;
        if self.port.or(self.weight).is_none() {
            return Ok(Some(host.into()));
        }
        let server = match cell(self.port).map(whole_number) {
            Some(port) => {
                let port = port.and_then(|port| u16::try_from(port).ok());
                let port =
                    port.ok_or_else(|| refuse("has a bad port; use a whole number up to 65535"))?;
                if port < LOWEST_PORT && !self.has_header {
                    return Err(refuse(
                        "has a number that may be a port or a weight; put a header above the \
                         rows, host,port or host,weight",
                    ));
                }
                Server::new(host, port, 1)?
            }
            None if self.port.is_none() || host.starts_with('/') => parse_address(host)?,
            None => {
                return Err(refuse(
                    "has no port, unlike the table that it is in; add one",
                ));
            }
        };
        let weight = cell(self.weight).map_or(Some(1), whole_number);
        let weight = weight.ok_or_else(|| refuse("has a bad weight; use a whole number"))?;
        Ok(Some(server.with_weight(weight).into()))
    }
}

/// Refuses rows whose columns hold different things, since only one of them can be the servers.
fn refuse_columns(file: &TextFile, cluster: &Cluster, lines: &[Line]) -> Result<()> {
    let split = |text| Vec::from_iter(cluster.split_list(text).take(MOST_COLUMNS).map(unquoted));
    let head = lines.iter().take(MOST_TITLES);
    let mut rows = Vec::from_iter(head.map(|&(line, text)| (line, split(text))));
    let count = rows.len();
    let width = rows.get(count / 2).map_or(0, |row| row.1.len());
    rows.retain(|row| row.1.len() == width);
    // A number is refused later, in better words.
    let has_number = |row: &(usize, Vec<&str>)| row.1.iter().any(|c| whole_number(c).is_some());
    if width < 2 || rows.len() < 2 || 2 * rows.len() <= count || has_number(&rows[0]) {
        return Ok(());
    }
    let is_words = |cell: &&str| cell.split(' ').all(is_one_word);
    let body = &rows[usize::from(rows[0].1.iter().all(is_words))..];
    let column = |at: usize| body.iter().map(move |row| row.1[at]);
    let shape = |at: usize| {
        let first = shape_of(body[0].1[at]);
        (column(at).all(|cell| shape_of(cell) == first)).then_some((at + 1, first))
    };
    let shapes = Vec::from_iter((0..width).filter_map(shape));
    let repeats = |&at: &usize| HashSet::<&str>::from_iter(column(at)).len() < body.len();
    let cause = if let Some(&(at, other)) = shapes.iter().find(|one| one.1 != shapes[0].1) {
        let (first_at, first) = shapes[0];
        format!("column {first_at} has {first} and column {at} {other}")
    } else if let Some(at) = (0..width).find(repeats) {
        format!("column {} repeats a cell", at + 1)
    } else {
        return Ok(());
    };
    let cause = format!(
        "this looks like a table, since {cause}; keep only the column that the client is given, or \
         if every cell is a server, add --literal-servers"
    );
    Err(file.error_at(rows[0].0, &cause))
}

/// What a column of such cells has, in a message's words.
fn shape_of(cell: &str) -> &'static str {
    let is_ip = |host: &str| host.parse::<Ipv4Addr>().is_ok() || is_ipv6(without_brackets(host));
    let address = cell.split_once("://").map_or(cell, |url| url.1);
    match address.split_once(':') {
        _ if is_ip(address) => "IP addresses",
        Some((host, _)) if is_ip(host) || host.starts_with('[') => "IP addresses with ports",
        Some(_) => "names with ports",
        None if is_one_word(address) => "plain words",
        None if address.contains(['.', '/']) => "names",
        None => "names without a dot",
    }
}

fn is_heading(cell: &str, known: &str) -> bool {
    let letters = cell.to_lowercase().replace([' ', '_', '-', ':'], "");
    known.split_whitespace().any(|word| word == letters)
}

/// How many of the first lines are titles, with the heading of a table of one column.
fn titles_above_a_list(lines: &[Line]) -> usize {
    let titles = lines.iter().take_while(|line| is_title(line.1)).count();
    let heads = |line: &str| is_heading(unquoted(line.trim_end_matches(SEPARATORS)), HOST_HEADINGS);
    titles + usize::from(matches!(&lines[titles..], [next, _, ..] if heads(next.1)))
}

/// The cells of a row, without the spaces and quotes around them.
fn cells(row: &str, separator: char) -> Vec<&str> {
    if separator == ' ' {
        return row
            .split_whitespace()
            .take(MOST_COLUMNS)
            .map(unquoted)
            .collect();
    }
    let mut is_quoted = false;
    let ends_cell = |c: char| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    row.splitn(MOST_COLUMNS, ends_cell).map(unquoted).collect()
}

fn unquoted(text: &str) -> &str {
    let text = text.trim();
    let inside = |quote: char| {
        let inside = text.strip_prefix(quote)?.strip_suffix(quote)?;
        (!inside.contains(quote)).then(|| inside.trim())
    };
    inside('"').or_else(|| inside('\'')).unwrap_or(text)
}

/// A data frame writes `11211.0` if its column has a gap.
fn whole_number(cell: &str) -> Option<u32> {
    cell.strip_suffix(".0").unwrap_or(cell).parse().ok()
}

fn is_one_word(text: &str) -> bool {
    // Hyphens are usual in a host's name, so there it takes a plural such as `cache-servers`.
    let is_joint = |c: char| c == '_' || (c == '-' && text.ends_with('s'));
    text.chars().all(|c| c.is_alphabetic() || is_joint(c)) && text != "localhost"
}

/// An address, or a name like `cache1` or `cache.internal`.
fn has_address(word: &str) -> bool {
    let word = unquoted(word);
    let is_name = word.starts_with(|c: char| c.is_ascii_lowercase())
        && word
            .trim_end_matches('.')
            .contains(|c: char| c.is_ascii_digit() || c == '.');
    is_name || word == "localhost" || is_plainly_an_address(word)
}

/// A section's heading, a YAML key or document mark, or words that start as a sentence does.
fn is_title(line: &str) -> bool {
    let line = unquoted(line.trim_end_matches(SEPARATORS));
    let is_key = line
        .strip_suffix(':')
        .is_some_and(|key| !key.contains([':', '.']));
    let has_server = line.split(SEPARATORS).any(has_address);
    match Oddity::of_marks(line) {
        Some(Oddity::Section) => true,
        Some(Oddity::Title) => !has_server,
        Some(_) => line == "---" || line.starts_with("sep="),
        None => is_key && !has_server,
    }
}
