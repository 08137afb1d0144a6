"""Runs two small memcached clusters on this machine, to try shardhash on: see docs/guide.md.

It needs memcached and pylibmc, which writes and reads every key. Ctrl-C stops the servers.
"""

import argparse
import contextlib
import signal
import sys
from pathlib import Path

from loopback import HOST, memcached

try:
    import pylibmc
except ImportError:
    sys.exit("pylibmc writes the keys; install it with `pip install pylibmc`")

KEYS = [f"user:{number}" for number in range(20_000)]

SHOP_PORTS = [21211, 21212, 21213, 21214]
SHOP_BEHAVIORS = {"ketama_weighted": True}

# What the guide leaves to `shardhash detect`: the order, the hash and the prefix.
INHERITED_PORTS = [21223, 21221, 21222]
INHERITED_BEHAVIORS = {"hash": "crc", "namespace": b"legacy:"}


def addresses(ports: list[int]) -> list[str]:
    return [f"{HOST}:{port}" for port in ports]


def fill(ports: list[int], behaviors: dict[str, object]) -> None:
    client = pylibmc.Client(addresses(ports), behaviors=behaviors)
    if failed := client.set_multi(dict.fromkeys(KEYS, b"cached")):
        sys.exit(f"{len(failed)} keys were not stored")
    client.disconnect_all()


def serve() -> None:
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda *_: sys.exit())
    with contextlib.ExitStack() as running:
        for port in SHOP_PORTS + INHERITED_PORTS:
            running.enter_context(memcached(port))
        fill(SHOP_PORTS[:-1], SHOP_BEHAVIORS)
        fill(INHERITED_PORTS, INHERITED_BEHAVIORS)
        print("shop      ", *addresses(SHOP_PORTS[:-1]))
        print("spare     ", *addresses(SHOP_PORTS[-1:]))
        print("inherited ", *addresses(sorted(INHERITED_PORTS)))
        print(f"Each cluster holds {len(KEYS)} keys. Press Ctrl-C to stop the servers.", flush=True)
        signal.pause()


def read(file: Path | None) -> None:
    if file:
        from shardhash.contrib.pylibmc import Client

        client = Client(file)
    else:
        client = pylibmc.Client(addresses(SHOP_PORTS), behaviors=SHOP_BEHAVIORS)
    try:
        hits = len(client.get_multi(KEYS))
    except pylibmc.Error:
        sys.exit("the servers don't answer; first run this script without --read")
    print(f"{hits} hits and {len(KEYS) - hits} misses")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--read",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE",
        help="read every key from a running playground, as the shop would with this resize file or "
        "cluster file, or by default with the spare added",
    )
    if asked := parser.parse_args().read:
        read(None if asked is True else asked)
    else:
        serve()


if __name__ == "__main__":
    main()
