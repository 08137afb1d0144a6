"""A live nutcracker, in front of back ends that answer every key with their own address."""

import contextlib
import json
import selectors
import socket
import subprocess
import tempfile
import threading
from pathlib import Path

from tests.support import OWN_HOST, free_port, require_program, serving, storable_keys
from tests.support.servers import recorded_addresses

_HASHES = [
    *("one_at_a_time", "md5", "crc16", "crc32", "crc32a", "hsieh", "murmur", "jenkins"),
    *("fnv1_64", "fnv1a_64", "fnv1_32", "fnv1a_32"),
]

# A socket's path is hashed, so it must be the same on every run, whatever nutcracker's folder is.
_OWN_FOLDER = "/proc/self/cwd/"

_ADDRESSES = [
    *(f"127.77.0.{number}:{port}" for number in range(1, 121, 5) for port in (11211, 21211)),
    *("127.77.1.1:021212", "127.77.1.2:011211", "::1:21977"),
    *(f"{_OWN_FOLDER}{name}.sock" for name in ("a", "b", "cache")),
]

LARGEST = {"tables": [{}, {"distribution": "modula"}], "host_bytes": 261, "total_weight": 2**32 - 1}


def source():
    done = subprocess.run([require_program("nutcracker"), "-V"], capture_output=True, text=True)
    return done.stderr.split()[2]


def _pool(rng, size):
    heaviest, named = rng.choice([1, 5, 200]), rng.choice([0, 0.5, 1])

    def line(number, address):
        name = f" {rng.choice(['s', 'server', 'é'])}{number}" if rng.random() < named else ""
        return f"{address}:{rng.randint(1, heaviest)}{name}"

    return [line(*pair) for pair in enumerate(rng.sample(_ADDRESSES, size))]


def cases(rng):
    found = []
    for name in _HASHES:
        for distribution in ("ketama", "ketama", "modula", "modula"):
            behaviors = {"hash": name, "distribution": distribution}
            if rng.random() < 0.4:
                behaviors["hash_tag"] = rng.choice(["{}", "::", "$$", "}{"])
            found.append((_pool(rng, rng.randint(2, 16)), behaviors))
    # These two names share a point, on which the key k189 lands.
    tied = [f"{_ADDRESSES[0]}:1 c348", f"{_ADDRESSES[1]}:1 c262"]
    found += [(tied, {"hash": "md5"}), (tied[::-1], {"hash": "md5"})]
    found += [([f"{address}:1" for address in _ADDRESSES[-n:]], {}) for n in (1, 6, 25, 47)]
    found += [([f"{a}:{2**31 - n}" for n, a in enumerate(_ADDRESSES[:2], 1)], {})]
    found += [([f"{a}:1 {n}{'n' * 260}" for n, a in enumerate(_ADDRESSES[:3])], {})]
    return [{"client": "twemproxy", "servers": pool, "behaviors": b} for pool, b in found]


def keys(rng, count):
    def with_tags(key):
        parts = list(key)
        for mark in rng.choices("{}$", k=rng.randint(0, 4)):
            parts.insert(rng.randint(0, len(parts)), mark)
        return "".join(parts)

    edges = ["k189", "{}{a}", "{a}", "{{a}}", "}a{", "{", "$$a$", "k" * 250]
    return edges + [with_tags(key) for key in storable_keys(rng.random(), count)]


def _address(line):
    return line.split(" ")[0].rpartition(":")[0]


def _listen(address, folder):
    if address.startswith(_OWN_FOLDER):
        path = Path(folder, address.removeprefix(_OWN_FOLDER))
        return socket.create_server(str(path), family=socket.AF_UNIX)
    host, _, port = address.rpartition(":")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return socket.create_server((host, int(port)), family=family)


def _answer(selector, stop):
    while not stop.is_set():
        for ready, _ in selector.select(0.05):
            peer, (address, pending) = ready.fileobj, ready.data
            if pending is None:
                selector.register(peer.accept()[0], selectors.EVENT_READ, (address, bytearray()))
                continue
            received = b""
            with contextlib.suppress(ConnectionError):
                received = peer.recv(1 << 16)
            if not received:
                selector.unregister(peer)
                peer.close()
            pending += received
            *requests, pending[:] = pending.split(b"\r\n")
            for request in requests:
                value = b" 0 %d\r\n%s\r\n" % (len(address), address)
                items = (b"VALUE " + key + value for key in request.split()[1:])
                peer.sendall(b"".join(items) + b"END\r\n")


@contextlib.contextmanager
def back_ends(addresses, folder):
    stop = threading.Event()
    with recorded_addresses(), selectors.DefaultSelector() as selector:
        thread = threading.Thread(target=_answer, args=(selector, stop))
        for address in addresses:
            data = (address.encode(), None)
            selector.register(_listen(address, folder), selectors.EVENT_READ, data)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
            for registered in selector.get_map().values():
                registered.fileobj.close()


def _through_proxy(case, keys, folder):
    front = f"{folder}/proxy.sock"
    lines = ["pool:", f"  listen: {front}"]
    lines += [f"  {name}: {json.dumps(value)}" for name, value in case["behaviors"].items()]
    lines += ["  servers:", *(f'   - "{line}"' for line in case["servers"])]
    Path(folder, "pool.yml").write_text("\n".join(lines) + "\n", encoding="utf-8")
    command = ["env", "-C", folder, require_program("nutcracker"), "-c", "pool.yml"]
    command += ["-o", "/dev/stderr", "-p", "pid", "-a", OWN_HOST, "-s", free_port()]
    positions = {_address(line): position for position, line in enumerate(case["servers"])}
    holders = {}
    with serving(command, front), socket.socket(socket.AF_UNIX) as proxy:
        proxy.settimeout(20)
        proxy.connect(front)
        with proxy.makefile("rb") as replies:
            for start in range(0, len(keys), 500):
                proxy.sendall(f"get {' '.join(keys[start : start + 500])}\r\n".encode())
                while (reply := replies.readline()) != b"END\r\n":
                    assert reply.startswith(b"VALUE "), reply
                    holders[reply.split()[1].decode()] = replies.readline().decode().strip()
    Path(front).unlink()
    return [positions[holders[key]] for key in keys]


def ask(cases, keys):
    addresses = {_address(line) for case in cases for line in case["servers"]}
    with tempfile.TemporaryDirectory() as folder, back_ends(addresses, folder):
        return [_through_proxy(case, keys, folder) for case in cases]
