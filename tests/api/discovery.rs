//! The Rust watcher, against a stand-in on loopback. tests/live has the replies and the commands.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::mpsc::{self, Sender};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use shardhash::live::{Access, Discovery, Endpoint, ProblemKind, WatchOptions, Watcher, watch};
use shardhash::{Cluster, SharedCluster};

const TIMEOUT: Duration = Duration::from_secs(30);

fn listing(version: u64, nodes: u16) -> String {
    let nodes = (1..=nodes).map(|port| format!("localhost|127.0.0.1|{port} "));
    let nodes: String = nodes.collect();
    format!("CONFIG cluster 0 0\r\n{version}\n{nodes}\n\r\nEND\r\n")
}

/// A watcher at version 5, with two nodes. Each later poll waits for a reply from the sender.
fn start(options: WatchOptions) -> (Watcher, Arc<SharedCluster>, Sender<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let (replies, queue) = mpsc::channel::<String>();
    thread::spawn(move || {
        for reply in queue {
            let mut stream = BufReader::new(listener.accept().unwrap().0);
            stream.read_line(&mut String::new()).unwrap();
            stream.get_mut().write_all(reply.as_bytes()).unwrap();
        }
    });
    replies.send(listing(5, 2)).unwrap();
    let access = Access::new().timeout(2 * TIMEOUT).unwrap();
    let cluster = Arc::new(SharedCluster::new(Cluster::new(["localhost"]).unwrap()));
    let endpoint = Endpoint::new(&address, &access).unwrap();
    let watcher = watch(endpoint, Arc::clone(&cluster), options).unwrap();
    (watcher, cluster, replies)
}

fn eager() -> WatchOptions {
    let interval = Duration::from_millis(1);
    WatchOptions::new().interval(interval).unwrap()
}

#[test]
fn only_a_good_newer_list_changes_the_cluster() {
    let ((changed, changes), (failed, failures)) = (mpsc::channel(), mpsc::channel());
    let options = eager()
        .on_change(move |found, diff| changed.send((found.version, diff.moved)).unwrap())
        .on_error(move |problem| {
            failed.send(problem.kind).unwrap();
            panic!("a callback's own bug");
        });
    let (watcher, cluster, replies) = start(options);
    for reply in [listing(5, 3), listing(4, 3), listing(6, 0)] {
        replies.send(reply).unwrap();
    }
    assert_eq!(failures.recv_timeout(TIMEOUT), Ok(ProblemKind::Empty));
    assert_eq!(watcher.last_error().unwrap().kind, ProblemKind::Empty);
    assert_eq!(cluster.load().servers().len(), 2);

    replies.send(listing(6, 4)).unwrap();
    assert_eq!(changes.recv_timeout(TIMEOUT), Ok((6, 0.5)));
    assert_eq!(cluster.load().servers().len(), 4);
    assert_eq!(
        (watcher.discovery().version, watcher.last_error()),
        (6, None)
    );
}

#[test]
fn stop_waits_for_neither_a_pause_nor_a_reply() {
    for options in [WatchOptions::new(), eager()] {
        let (watcher, cluster, _replies) = start(options);
        thread::sleep(Duration::from_millis(50));
        let begun = Instant::now();
        watcher.stop();
        assert!(begun.elapsed() < TIMEOUT);
        assert_eq!(Arc::strong_count(&cluster), 1);
    }
}

#[test]
fn a_callback_can_stop_its_watcher() {
    let slot = Arc::new(Mutex::new(None::<Watcher>));
    let (own, (stopped, stops)) = (Arc::clone(&slot), mpsc::channel());
    let (watcher, _, replies) = start(eager().on_change(move |_, _| {
        own.lock().unwrap().take().unwrap().stop();
        stopped.send(()).unwrap();
    }));
    *slot.lock().unwrap() = Some(watcher);
    replies.send(listing(6, 3)).unwrap();
    assert_eq!(stops.recv_timeout(TIMEOUT), Ok(()));
    let ended = Err(mpsc::RecvTimeoutError::Disconnected);
    assert_eq!(stops.recv_timeout(TIMEOUT), ended);
}

#[cfg(unix)]
#[test]
fn a_forked_child_is_told_and_does_not_hang() {
    let (watcher, cluster, _replies) = start(WatchOptions::new());
    // SAFETY: the child takes no lock but the allocator's, which the C library resets at a fork.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it only sets a timer, which ends a child that hangs.
        unsafe { libc::alarm(30) };
        let fine = watcher.last_error().is_some() && cluster.load().index("key").is_ok();
        watcher.stop();
        // SAFETY: it only ends this process.
        unsafe { libc::_exit(i32::from(!fine)) };
    }
    let mut status = -1;
    // SAFETY: `status` outlives the call.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!((status, watcher.last_error()), (0, None));
}

#[test]
fn no_reply_that_is_cut_short_parses() {
    let reply = listing(12, 3);
    let whole = reply.trim_end().as_bytes();
    assert_eq!(Discovery::parse(whole).unwrap().nodes.len(), 3);
    assert!((0..whole.len()).all(|end| Discovery::parse(&whole[..end]).is_err()));
}
