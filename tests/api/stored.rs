//! The JSON form keeps the placement exactly.

use shardhash::{Char, Cluster, CustomHash, Server, Value};

use crate::{hosts, placement, with};

#[test]
fn json_keeps_every_call() {
    let mut cluster = Cluster::builder()
        .client("libmemcached@1.0.18")
        .char(Char::Unsigned)
        .behavior("binary_protocol", true)
        .behavior("namespace", &b"\xff:"[..])
        .behavior("ketama", false)
        .behavior("hash_with_prefix_key", true)
        .behavior("ketama", true)
        .servers(["z:1:2,/socket"])
        .build()
        .unwrap();
    cluster
        .add_server(Server::new("odd\"host", 7, 3).unwrap())
        .unwrap();
    cluster = cluster.client_clone();
    cluster.set_behavior("sort_hosts", true).unwrap();
    cluster.set_behavior("hash", "fnv1a_32").unwrap();

    let json = cluster.to_json().unwrap();
    let read = Cluster::from_json(&json).unwrap();
    assert_eq!(placement(&read), placement(&cluster));
    assert_eq!(
        (read.servers(), read.behaviors()),
        (cluster.servers(), cluster.behaviors())
    );
    assert_eq!(read.to_json().unwrap(), json);
}

#[test]
fn a_written_file_may_leave_out_the_defaults() {
    let json = r#"{"servers": ["cache0", {"host": "cache1"}], "Cloned": true,
                   "behaviors": {"ketama_weighted": true}}"#;
    let expected = with(&hosts(2), "ketama_weighted").client_clone();
    assert_eq!(
        placement(&Cluster::from_json(json).unwrap()),
        placement(&expected)
    );
}

#[test]
fn what_cannot_be_read_or_stored_is_refused() {
    let error = |json| Cluster::from_json(json).unwrap_err().to_string();
    assert!(error(r#"{"format": 2, "new": 1}"#).contains("upgrade"));
    assert!(error(r#"{"severs": ["a"]}"#).contains("\"servers\"?"));
    assert!(error(r#"{"servers": 1}"#).contains("a list"));
    assert!(error("{}").contains("empty"));

    let mut cluster = Cluster::new(["a"]).unwrap();
    cluster
        .set_behavior("hash", Value::Hash(CustomHash::new(|_| 0)))
        .unwrap();
    assert!(
        cluster
            .to_json()
            .unwrap_err()
            .to_string()
            .contains("custom hash")
    );
}
