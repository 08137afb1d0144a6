//! How each face's user gives what an error about a file asks for.

/// One face's words.
pub struct Wording {
    /// How to name a pool.
    pub pool: &'static str,
    /// What to do with a list of servers that was given as a cluster file.
    pub bare_list: &'static str,
    /// The same for a list of keys.
    pub keys: &'static str,
    /// The same for a resize file.
    pub resize: &'static str,
    /// How to make a cluster of the client `{}`. It is empty where only servers are wanted.
    pub client: &'static str,
    /// How to give that cluster an option.
    pub option: &'static str,
    /// How to have the client found.
    pub detect: &'static str,
    /// Any way from Django's settings besides the command.
    pub django: &'static str,
}

/// For `Cluster::from_file`.
pub const RUST: Wording = Wording {
    pool: "the pool argument",
    bare_list: "list servers in TOML, as in servers = [\"cache1\", \"cache2\"]",
    keys: "give a cluster file here, and the keys to index_many",
    resize: "read it with Resize::from_file",
    client: "call Cluster::builder().client(\"{}\").servers(servers)",
    option: "behavior(name, value)",
    detect: "run `shardhash detect --servers A,B,C --write cluster.toml`",
    django: "",
};

/// For `Cluster.from_file`.
pub const PYTHON: Wording = Wording {
    resize: "read it with Resize.from_file",
    client: "call Cluster(servers, behaviors, client=\"{}\")",
    option: "give an entry of behaviors",
    detect: "call shardhash.detect(servers)",
    django: "; or in the project, call Cluster.from_client(django.core.cache.cache)",
    ..RUST
};

/// For `shardhash_load_file`.
pub const C: Wording = Wording {
    keys: "give a cluster file here, and the keys to shardhash_generate_hash_many",
    resize: "read it with shardhash_resize_load_file",
    client: "call shardhash_create_for_client(\"{}\") and shardhash_server_push",
    option: "before the servers shardhash_behavior_set_by_name",
    ..RUST
};

/// `text` as one word of a line for a shell.
pub fn shell_word(text: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,:/=@+".contains(c);
    if !text.is_empty() && text.chars().all(is_plain) {
        return text.to_owned();
    }
    // In fish, a backslash between single quotes can escape the closing one.
    let quoted = |c| match c {
        '\'' | '\\' => format!(r"'\{c}'"),
        _ => c.to_string(),
    };
    format!("'{}'", String::from_iter(text.chars().map(quoted)))
}
