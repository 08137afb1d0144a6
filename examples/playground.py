"""Runs two small memcached clusters on this machine, to try shardhash on: see docs/guide.md.

It needs memcached and pylibmc, which writes and reads every key. Ctrl-C stops the servers.
"""

import argparse
import contextlib
import signal
import sys
from pathlib import Path

from loopback import HOST, PortError, memcached

try:
    import pylibmc
except ImportError:
    sys.exit("pylibmc writes the keys; install it with `pip install pylibmc`")

KEYS = [f"user:{number}" for number in range(20_000)]

# A server's port is --first-port plus its offset. The shop's last server is the spare.
SHOP_OFFSETS = [0, 1, 2, 3]
SHOP_BEHAVIORS = {"ketama_weighted": True}

# What the guide leaves to `shardhash detect`: the order, the hash and the prefix.
INHERITED_OFFSETS = [12, 10, 11]
INHERITED_BEHAVIORS = {"hash": "crc", "namespace": b"legacy:"}


def addresses(first_port: int, offsets: list[int]) -> list[str]:
    return [f"{HOST}:{first_port + offset}" for offset in offsets]


def fill(servers: list[str], behaviors: dict[str, object]) -> None:
    client = pylibmc.Client(servers, behaviors=behaviors)
    if failed := client.set_multi(dict.fromkeys(KEYS, b"cached")):
        sys.exit(f"{len(failed)} keys were not stored")
    client.disconnect_all()


def serve(first_port: int) -> None:
    *shop, spare = addresses(first_port, SHOP_OFFSETS)
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda *_: sys.exit())
    with contextlib.ExitStack() as running:
        try:
            for offset in SHOP_OFFSETS + INHERITED_OFFSETS:
                running.enter_context(memcached(first_port + offset))
        except PortError as error:
            sys.exit(f"{error}; stop any other playground, or choose other ports with --first-port")
        fill(shop, SHOP_BEHAVIORS)
        fill(addresses(first_port, INHERITED_OFFSETS), INHERITED_BEHAVIORS)
        print("shop      ", *shop)
        print("spare     ", spare)
        print("inherited ", *addresses(first_port, sorted(INHERITED_OFFSETS)))
        print(f"Each cluster holds {len(KEYS)} keys. Press Ctrl-C to stop the servers.", flush=True)
        signal.pause()


def read(first_port: int, file: Path | None) -> None:
    if file:
        from shardhash.contrib.pylibmc import Client

        client = Client(file)
    else:
        client = pylibmc.Client(addresses(first_port, SHOP_OFFSETS), behaviors=SHOP_BEHAVIORS)
    try:
        hits = len(client.get_multi(KEYS))
    except pylibmc.Error:
        sys.exit("the servers don't answer; first run this without --read, or check --first-port")
    print(f"{hits} hits and {len(KEYS) - hits} misses")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    span = max(SHOP_OFFSETS + INHERITED_OFFSETS)
    parser.add_argument(
        "--first-port",
        type=int,
        default=21211,
        metavar="PORT",
        help=f"use seven of the ports from PORT to PORT + {span} (default: %(default)s)",
    )
    parser.add_argument(
        "--read",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE",
        help="read every key from a running playground, as the shop would with this resize file or "
        "cluster file, or by default with the spare added",
    )
    args = parser.parse_args()
    if not 1 <= args.first_port <= 65535 - span:
        parser.error(f"--first-port must be from 1 to {65535 - span}")
    if args.read:
        read(args.first_port, None if args.read is True else args.read)
    else:
        serve(args.first_port)


if __name__ == "__main__":
    main()
