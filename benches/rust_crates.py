"""The Rust crate against the fastest others, through rust/peers.rs."""

import functools
import json
import statistics

from tests.support import ROOT, run

from .c_library import key_file
from .report import Report, Row
from .timing import SWEEPS
from .workloads import USUAL

# The release profile is tuned for the product's own crates, and would leave the peers' code small.
BUILD = [
    *("cargo", "bench", "--locked", "--package=shardhash-benches", "--no-run"),
    *("--target-dir=target/peers", "--message-format=json"),
    "--config=profile.release.opt-level=3",
]
TITLES = {
    "first word": "One MD5's first word, which placement uses, beside fast-md5; by bytes",
    "whole digest": "One whole MD5 digest, beside fast-md5; by bytes",
    "batch": "Whole MD5 digests in batches, of 16-48 byte keys",
    "build": "Building nginx's ring, beside pingora-ketama; by servers",
    "look-up": "Look-ups on nginx's ring, beside pingora-ketama",
}
GOALS = {("build", "100"): 1.2}
SELF_TEST_GOAL = 50


@functools.cache
def _program() -> str:
    messages = map(json.loads, run(*BUILD, cwd=ROOT).splitlines())
    return next(path for message in messages if (path := message.get("executable")))


def against_peers(report: Report) -> None:
    best: dict[tuple[str, str], list[float]] = {}
    for _ in range(SWEEPS):
        for group, name, *times in map(json.loads, run(_program(), key_file(USUAL)).splitlines()):
            best[group, name] = list(map(min, times, best.get((group, name), times)))
    for group, title in TITLES.items():
        report.table(f"Rust: {title}", "", "peer ns", "ours ns", "x")
        for (its_group, name), (peer, ours) in best.items():
            if its_group == group:
                report.line(name, peer, ours, peer / ours)
                goals = GOALS.get((group, name), 1), 1
                report.misses += Row(f"Rust, {group}, {name}", peer, ours, goals=goals).misses()


def self_test(report: Report) -> None:
    """Each run is a new process, so the time includes bringing the code into memory."""
    runs = [run(_program(), "self-test").split() for _ in range(201)]
    report.table(f"Testing the back end {runs[0][0]}, microseconds", "", "least", "median", "most")
    for column, name in enumerate(["choosing it", "the first MD5 batch"], 1):
        times = sorted(int(words[column]) / 1000 for words in runs)
        median = statistics.median(times)
        report.line(name, times[0], median, times[-1])
        report.expect(median < SELF_TEST_GOAL, f"{name}: {median:.0f} us, goal {SELF_TEST_GOAL}")
