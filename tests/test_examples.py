"""The programs in examples/."""

import contextlib
import re
import socket
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support import ROOT, require, require_module, require_program, run

SPREAD = [sys.executable, ROOT / "examples/spread_words.py"]
PLAYGROUND = [sys.executable, ROOT / "examples/playground.py"]


def test_only_the_first_letter_spreads_words_badly():
    path = Path("/usr/share/dict/american-english")
    require(path.exists(), "wamerican")
    words = path.read_bytes().split()
    plain, prefixed = (
        {name: list(map(int, counts.split())) for name, counts in rows}
        for table in run(*SPREAD, path).split("\n\n")
        for rows in [re.findall(r"^  (.{16})((?: +\d+){4}) ", table, re.M)]
    )
    first_letter = "first letter".ljust(16)
    assert max(plain.pop(first_letter)) > 1.15 * len(words) / 4
    assert max(prefixed.pop(first_letter)) == len(words)
    assert len(plain) == len(prefixed) == 8
    for counts in [*plain.values(), *prefixed.values()]:
        assert sum(counts) == len(words)
        assert max(counts) < 1.05 * len(words) / 4
    real = require_module("pylibmc").Client([f"127.0.1.{n}" for n in range(1, 5)], {"hash": "md5"})
    counts = Counter(map(real.hash, words))
    assert plain["md5".ljust(16)] == [counts[index] for index in range(4)]


def test_a_missing_or_empty_word_list_is_refused(tmp_path):
    run(*SPREAD, tmp_path / "words", status=2)
    (tmp_path / "words").touch()
    run(*SPREAD, tmp_path / "words", status=2)


def test_a_rolling_resize_has_no_stale_read_and_a_third_of_the_misses(tmp_path):
    require_module("pylibmc")
    script, chart = ROOT / "examples/rolling_resize.py", tmp_path / "chart.svg"
    printed = run(sys.executable, script, "--requests=10000", "--chart", chart)
    (stale, added), staged = [
        map(int, re.findall(r"(\d+) (?:of|more)", line)) for line in printed.splitlines()
    ]
    assert stale > 100 and next(staged) == 0 and next(staged) <= added / 3
    assert chart.read_text().count("<polyline") == 4


def test_the_playground_takes_its_ports_from_a_flag() -> None:
    require_module("pylibmc")
    require_program("memcached")
    # Clear of the guide's ports, and below those that Linux hands out.
    script = [*PLAYGROUND, "--first-port", "21311"]
    with contextlib.ExitStack() as running:
        process = running.enter_context(subprocess.Popen(script, stdout=subprocess.PIPE, text=True))
        running.callback(process.terminate)
        printed = "".join(process.stdout.readline() for _ in range(4))
        ports = list(map(int, re.findall(r":(\d+)", printed)))
        assert ports == [21311, 21312, 21313, 21314, 21321, 21322, 21323]
        hits, misses = map(int, re.findall(r"\d+", run(*script, "--read")))
        assert hits > misses > 0


def test_a_busy_port_stops_the_playground_and_names_the_flag() -> None:
    require_module("pylibmc")
    require_program("memcached")
    with socket.create_server(("127.0.0.1", 21412)):
        script = [*PLAYGROUND, "--first-port", "21411"]
        done = subprocess.run(script, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1
    assert re.fullmatch(r"can't listen on 127\.0\.0\.1:21412: .* --first-port\n", done.stderr)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", 21411))


@pytest.mark.parametrize("port", ["0", "65524", "many"])
def test_the_playground_refuses_ports_that_do_not_exist(port: str) -> None:
    require_module("pylibmc")
    run(*PLAYGROUND, "--first-port", port, status=2)
