//! Prints a line of JSON for each race: its group, its name, and nanoseconds for the peer and for
//! shardhash. The argument is a file of one key a line; with `self-test` in its place, it prints the
//! back end, the nanoseconds that choosing it took, and how much longer a first batch takes than a second.

use std::hint::black_box;
use std::net::SocketAddr;
use std::time::Instant;

use pingora_ketama::{Bucket, Continuum};
use shardhash::{Char, Cluster, Hash};
use shardhash_placement::hash::{backend_name, md5_words, md5_words_many};

const ROUNDS: usize = 31;
const BATCH: usize = 1024;

/// Those beside each end of a block, some usual ones, and memcached's longest.
const LENGTHS: [usize; 14] = [1, 8, 16, 24, 32, 48, 55, 56, 64, 100, 119, 120, 200, 250];

/// The two take turns, so that a slow spell of the machine falls on both.
fn race(group: &str, name: &str, count: usize, mut peer: impl FnMut(), mut ours: impl FnMut()) {
    let mut best = [f64::INFINITY; 2];
    for _ in 0..ROUNDS {
        for (pass, best) in [&mut peer as &mut dyn FnMut(), &mut ours]
            .into_iter()
            .zip(&mut best)
        {
            let start = Instant::now();
            pass();
            *best = best.min(start.elapsed().as_nanos() as f64 / count as f64);
        }
    }
    println!("[{group:?}, {name:?}, {}, {}]", best[0], best[1]);
}

fn each<T>(keys: &[&[u8]], function: impl Fn(&[u8]) -> T) -> impl FnMut() {
    move || {
        for &key in keys {
            black_box(function(black_box(key)));
        }
    }
}

fn bytes_of(words: [u32; 4]) -> [u8; 16] {
    words.map(u32::to_le_bytes).as_flattened().as_chunks().0[0]
}

fn one_md5(text: &[u8]) {
    let first_word = |key: &[u8]| Hash::Md5.digest(key, Char::NATIVE);
    for length in LENGTHS {
        let keys = Vec::from_iter((0..BATCH).map(|at| &text[4 * at..][..length]));
        for key in &keys {
            assert_eq!(fast_md5::digest(key), bytes_of(md5_words(key)));
            assert_eq!(first_word(key), md5_words(key)[0]);
        }
        let (name, peer) = (length.to_string(), || each(&keys, fast_md5::digest));
        race("first word", &name, BATCH, peer(), each(&keys, first_word));
        race("whole digest", &name, BATCH, peer(), each(&keys, md5_words));
    }
}

fn many_md5(name: &str, keys: &[&[u8]], peer: impl Fn(&[&[u8]], &mut [[u8; 16]])) {
    let (mut theirs, mut ours) = (vec![[0; 16]; keys.len()], vec![[0; 4]; keys.len()]);
    let batches = || keys.chunks(BATCH);
    race(
        "batch",
        name,
        keys.len(),
        || (batches().zip(theirs.chunks_mut(BATCH))).for_each(|(keys, to)| peer(keys, to)),
        || (batches().zip(ours.chunks_mut(BATCH))).for_each(|(keys, to)| md5_words_many(keys, to)),
    );
    assert!(ours.into_iter().map(bytes_of).eq(theirs), "{name} differs");
}

fn nginx(servers: usize, keys: &[&[u8]]) {
    let address = |n: usize| format!("127.0.{}.{}:11211", 1 + n / 250, 1 + n % 250);
    let addresses = Vec::from_iter((0..servers).map(address));
    let parse = |text: &String| text.parse::<SocketAddr>().expect("an address");
    let buckets = Vec::from_iter(addresses.iter().map(|text| Bucket::new(parse(text), 1)));
    // The peer gets its addresses parsed. Ours starts from text, and ends with the first answer.
    let build = || {
        let builder = Cluster::builder().client("nginx").servers(&addresses);
        let cluster = builder.behavior("consistent", true).build();
        cluster.inspect(Cluster::prepare).expect("a cluster")
    };
    let name = servers.to_string();
    let build_peer = || drop(black_box(Continuum::new(&buckets)));
    race("build", &name, 1, build_peer, || drop(black_box(build())));

    let (peer, ours) = (Continuum::new(&buckets), build());
    let mut indexes = ours.index_many(keys).expect("a server for each key");
    // Where two servers share a point, the peer's unstable sort chooses between them.
    if servers == 100 {
        let agrees = |(key, &index): (&&[u8], &u32)| {
            peer.node(key) == Some(parse(&addresses[index as usize]))
        };
        assert!(keys.iter().zip(&indexes).all(agrees), "the answers differ");
        let peer = || each(keys, |key| peer.node(key));
        let one = each(keys, |key| ours.index(key).ok());
        race("look-up", "one key", keys.len(), peer(), one);
        race("look-up", "batch", keys.len(), peer(), || {
            for (keys, indexes) in keys.chunks(BATCH).zip(indexes.chunks_mut(BATCH)) {
                ours.index_into(keys, indexes)
                    .expect("a server for each key");
            }
        });
    }
}

fn main() {
    let argument = std::env::args().nth(1).expect("a file of keys");
    if argument == "self-test" {
        // The clock's own first call is slow.
        black_box(Instant::now());
        let start = Instant::now();
        let name = backend_name();
        let choosing = start.elapsed();
        let [first, second] = [(); 2].map(|()| {
            let start = Instant::now();
            Hash::Md5.digest_many(black_box(&[&b"key"[..]; 8]), Char::NATIVE, &mut [0; 8]);
            start.elapsed()
        });
        let longer = first.saturating_sub(second);
        return println!("{name} {} {}", choosing.as_nanos(), longer.as_nanos());
    }
    let text = std::fs::read_to_string(argument).expect("a file of keys");
    let keys = Vec::from_iter(text.lines().map(str::as_bytes));
    one_md5(text.as_bytes());
    let (many, simd) = (md5_many::Md5Many::new(), md5_simd::Md5Engine::new());
    many_md5("md5-many", &keys, |keys, to| many.hash_many(keys, to));
    many_md5("md5-simd", &keys, |keys, to| simd.hash_many(keys, to));
    many_md5("md5-simd, grouped", &keys, |keys, to| {
        simd.hash_many_grouped(keys, to)
    });
    for servers in [3, 10, 100, 1000] {
        nginx(servers, &keys);
    }
}
