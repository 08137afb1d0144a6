"""What each command costs on real servers, for a test and for the table in docs/limits.md.

`python -m tests.limits.growth` prints that table.
"""

import contextlib
import subprocess
import tempfile
from pathlib import Path

from shardhash import Cluster
from tests.support import Memcached, command_path, require_program

RING = {"ketama": True}
# Servers and keys.
SIZES = [(10, 100_000), (10, 1_000_000), (100, 100_000)]


def cost(*arguments):
    """CPU seconds and peak megabytes. GNU time leaves this process's own memory out."""
    words = [require_program("time"), "--format=%U %S %M", command_path(), *arguments]
    done = subprocess.run(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 0, done.stderr[-2000:]
    user, system, kilobytes = map(float, done.stderr.splitlines()[-1].split())
    return user + system, kilobytes / 1024


def _fill(servers, cluster, keys):
    groups = {str(server): group for server, group in cluster.group(keys).items()}
    for server in servers:
        with server.connect() as connection, connection.makefile("rwb") as stream:
            stream.writelines(b"ms %s 1 q\r\nv\r\n" % key.encode() for key in groups[server.spec])
            stream.write(b"mn\r\n")
            stream.flush()
            assert stream.readline() == b"MN\r\n"


@contextlib.contextmanager
def site(server_count, key_count, padding=""):
    """By name, commands that can be run in this order. Each key has a prefix of its own."""
    letters = str.maketrans("0123456789", "ghijklmnop")
    keys = [f"{n * 7919:x}".translate(letters) + f":{n}{padding}" for n in range(key_count)]
    with contextlib.ExitStack() as running:
        folder = Path(running.enter_context(tempfile.TemporaryDirectory()))
        started = (Memcached("-m", "512") for _ in range(server_count + 2))
        *servers, spare, other = map(running.enter_context, started)
        old, new, grown = (folder / f"{name}.json" for name in ("old", "new", "grown"))
        for file, added in (old, []), (new, [spare]), (grown, [other]):
            Cluster([server.spec for server in servers + added], RING).save(file)
        _fill(servers, Cluster.from_file(old), keys)
        table, listing = folder / "keys.csv", folder / "listing"
        table.write_text("key,count\n" + "".join(f"{key},3\n" for key in keys))
        listing.write_text("".join(f"key={key.replace(':', '%3A')} exp=-1\n" for key in keys))
        change = [old, new, "--journal", folder / "copies", "--apply"]
        stages = [old, grown, "--journal", folder / "stages", "--apply"]
        yield {
            "balance, of a key table": ["balance", old, "--keys", table, "--count-column=count"],
            "locate, of a listing": ["locate", "--config", old, "--keys", listing, "--threads=2"],
            "translate --keys": ["translate", old, "--to-client=php-memcached", "--keys", table],
            "find": ["find", keys[0], "--config", old],
            "verify --delete-strays": ["verify", old, "--delete-strays"],
            "load": ["load", old],
            "resize --at read-old": ["resize", *stages, "--at=read-old"],
            "warm": ["warm", *change],
            "warm --finish": ["warm", *change, "--finish"],
            "sweep": ["sweep", *change],
        }


if __name__ == "__main__":
    rows = {}
    for size in SIZES:
        with site(*size) as commands:
            for name, words in commands.items():
                rows.setdefault(name, []).append("{:.2f} s, {:.0f} MB".format(*cost(*words)))
    for name, cells in rows.items():
        print("|", " | ".join([name, *cells]), "|")
