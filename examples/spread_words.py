"""Spreads a dictionary's words over four servers, to show why a hash must destroy patterns.

    python examples/spread_words.py [WORDS]

Keys are never random. A hash that lets their patterns through passes those on to the servers.
"""

import argparse
import hashlib
from collections import Counter
from collections.abc import Callable
from pathlib import Path

import shardhash

SERVERS = [f"127.0.1.{n}" for n in range(1, 5)]

HASHES: dict[str, str | Callable[[bytes], int]] = {
    "first letter": lambda key: key[0],
    # Even, but seeded anew in each process, so that no two clients would agree.
    "Python's hash()": lambda key: hash(key.decode(errors="surrogateescape")),
    "last MD5 byte": lambda key: hashlib.md5(key, usedforsecurity=False).digest()[-1],
    **{name: name for name in ["default", "md5", "crc", "fnv1a_32", "murmur", "jenkins"]},
}


def show(title: str, keys: list[bytes]) -> None:
    print(f"{title:<18}{''.join(f'{server:>11}' for server in SERVERS)}  fullest/mean")
    for name, function in HASHES.items():
        counts = Counter(shardhash.Cluster(SERVERS, {"hash": function}).index_many(keys))
        columns = "".join(f"{counts[index]:>11}" for index in range(len(SERVERS)))
        print(f"  {name:<16}{columns}{max(counts.values()) * len(SERVERS) / len(keys):>14.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description="Spread words over four servers by each hash.")
    parser.add_argument("words", nargs="?", type=Path, default=Path("/usr/share/dict/words"))
    path = parser.parse_args().words
    try:
        words = path.read_bytes().split()
    except OSError as error:
        parser.error(f"can't read {path}: {error.strerror}; name a word list, or install wamerican")
    if not words:
        parser.error(f"{path} has no words; name a file with one on each line")
    show("word", words)
    print()
    show("user:word", [b"user:" + word for word in words])


if __name__ == "__main__":
    main()
