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
