//! A byte that picks the client, then a file that lists servers.

#![no_main]

use shardhash::Cluster;
use shardhash::fuzzing::server_list;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&pick, file)) = input.split_first() else {
        return;
    };
    let client = shardhash_fuzz::client(pick.into());
    let Some(specs) = server_list(client, file) else {
        return;
    };
    if let Ok(text) = str::from_utf8(file)
        && !text.contains(['\0', '\r', '\u{feff}'])
    {
        let text = format!("\u{feff}\r\n{}", text.replace('\n', "\r\n"));
        let resaved = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        let again = server_list(client, &resaved);
        assert_eq!(format!("{again:?}"), format!("{:?}", Some(&specs)));
    }
    let Ok(cluster) = Cluster::builder().client(client).servers(specs).build() else {
        return;
    };
    if cluster
        .servers()
        .iter()
        .any(|s| s.check_is_meant().is_err())
    {
        assert!(cluster.warnings().iter().any(|w| w.code == "odd_host"));
    }
    // Where a weight multiplies the points, one ring would take the time of 30,000 other runs.
    if cluster.servers().iter().all(|s| s.weight() <= 100) {
        shardhash_fuzz::check(&cluster);
    }
});
