"""`locate` on a file says the same on any number of threads."""

import subprocess

import pytest

from tests.support import command_path, require_module

SERVERS = [f"127.0.1.{n}:11211" for n in range(1, 6)]
KEYS = [f"key:{n:0{n % 40}}" for n in range(40_000)]
LIST = "".join(f"{key}\n" for key in KEYS)

# Each file, its flags, and a part of what is said of it.
FILES = {
    "a list": (LIST, [], ""),
    "CRLF": (LIST.replace("\n", "\r\n") + "a\tb\r\n", [], ":40001: this line is hashed whole"),
    "JSON": (LIST, ["--json"], ""),
    "NULs": (LIST.replace("\n", "\0"), ["--null"], ""),
    "a table": ("key,count\n" + LIST.replace("\n", ",1\n"), [], ""),
    "a listing": ("".join(f"key={key.replace(':', '%3A')} exp=-1\n" for key in KEYS), [], ""),
    "stored keys": (LIST, ["--stored", "-b", "namespace=key:"], ""),
    "a late tab": (f"{LIST}a\tb\n{LIST}c\td\n", [], ":40001: this line is hashed whole"),
    "a late prefix": (f"{LIST}app:1\n{LIST}app:2\n", ["-b", "namespace=app:"], '"app:1" already'),
    "an early prefix": (f"app:1\n{LIST}app:2\n", ["-b", "namespace=app:"], '"app:1" already'),
    "a late long line": (f"{LIST}{'k' * 70_000}\n{LIST}", [], ":40001: the line has"),
    "a late foreign key": (f"{LIST}other\n{LIST}", ["--stored", "-b", "namespace=key:"], "other"),
    "nothing": ("", [], "has no keys"),
}


def locate(path, *flags):
    words = [command_path(), "locate", "--servers", ",".join(SERVERS), *flags]
    with path.open() as file:
        done = subprocess.run(words, stdin=file, capture_output=True, text=True, timeout=60)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("name", FILES)
def test_output_warnings_and_status_are_those_of_one_thread(tmp_path, name):
    text, flags, told = FILES[name]
    (path := tmp_path / "keys").write_bytes(text.encode())
    alone = locate(path, *flags, "--threads=1")
    assert (told in alone[2], alone[2].count("\n")) == (True, bool(told))
    for threads in ([], ["--threads=2"], ["--threads=7"]):
        assert locate(path, *flags, *threads) == alone


def test_the_lines_are_pylibmcs(tmp_path):
    (path := tmp_path / "keys").write_text(LIST)
    real = require_module("pylibmc").Client(SERVERS)
    expected = "".join(f"{key}\t{SERVERS[real.hash(key)]}\n" for key in KEYS)
    assert locate(path, "--threads=3", "--keys", path) == (0, expected, "")


def test_a_reader_that_leaves_ends_every_thread(tmp_path):
    (path := tmp_path / "keys").write_text(LIST * 5)
    words = [command_path(), "locate", "--servers", SERVERS[0], "--threads=4", "--keys", path]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait(timeout=60)) == (b"", 0)
