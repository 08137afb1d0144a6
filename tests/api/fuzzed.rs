//! What the targets in fuzz/ have found.

use shardhash::Cluster;

fn assert_json_keeps(cluster: &Cluster) {
    let read = Cluster::from_json(&cluster.to_json().unwrap()).unwrap();
    assert_eq!(read.servers(), cluster.servers());
    assert_eq!(read.down(), cluster.down());
    assert_eq!(crate::placement(&read), crate::placement(cluster));
}

#[test]
fn a_host_keeps_the_space_that_it_starts_with() {
    let builder = Cluster::builder().client("emcache");
    assert_json_keeps(&builder.servers(["\x0ba", " b", "c"]).build().unwrap());
}

#[test]
fn dropping_a_login_never_uncovers_another() {
    let error = Cluster::from_options("--SOCKET=\"/s\ta:b@:c\td:e@f\tg@h\"").unwrap_err();
    assert!(
        error.to_string().contains("leave every login out"),
        "{error}"
    );
}
