//! What must hold of whatever a parser accepts or refuses.

use std::sync::LazyLock;

use shardhash::Cluster;

const KEYS: [&[u8]; 6] = [
    b"",
    b"a",
    b"user:{1}",
    b"cl\xc3\xa9",
    b"\xff\0",
    &[b'k'; 300],
];

/// Every client's name.
pub static CLIENTS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    shardhash::clients()
        .iter()
        .map(|client| client.name)
        .collect()
});

/// The client that any number stands for.
pub fn client(number: usize) -> &'static str {
    CLIENTS[number % CLIENTS.len()]
}

/// Panics unless batch equals single, and the stored form keeps the placement.
pub fn check(cluster: &Cluster) {
    let json = cluster.to_json().expect("only a custom hash has no JSON");
    let read = Cluster::from_json(&json).unwrap_or_else(|error| panic!("{error} in {json}"));
    assert_eq!(read.servers(), cluster.servers(), "{json}");
    assert_eq!(read.down(), cluster.down(), "{json}");
    assert_eq!(read.to_json().as_ref(), Ok(&json));

    let indexes = |cluster: &Cluster| KEYS.map(|key| cluster.index(key).ok());
    let single = indexes(cluster);
    let count = cluster.servers().len();
    assert!(single.iter().flatten().all(|&index| index < count));
    if cluster.is_random() {
        return;
    }
    assert_eq!(indexes(&read), single, "{json}");
    let all: Option<Vec<u32>> = single.iter().map(|&index| Some(index? as u32)).collect();
    let batch = cluster.index_many(&KEYS.repeat(4)).ok();
    assert_eq!(batch, all.map(|all| all.repeat(4)), "{json}");
}

/// A server's words must not reach a terminal as they are, or at any length.
pub fn check_message(message: &str) {
    assert!(message.len() < 2000 && !message.contains(char::is_control));
}
