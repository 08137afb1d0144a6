"""A live nginx from Debian. It is its own back ends, each of which answers with its address."""

import contextlib
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.support import require_program, serving, storable_keys
from tests.support.servers import recorded_addresses

LARGEST = {"tables": [{"consistent": True}, {}], "weight": 100, "total_weight": 100_000}

_ADDRESSES = [f"127.82.0.{n}:{port}" for n in range(1, 16) for port in (11211, 21212)]
_ADDRESSES += ["[::1]:21214", "127.82.1.1:011211"]

_TEMPORARY = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
_KEYS_AT_A_TIME = 100


def source():
    told = subprocess.run([require_program("nginx"), "-v"], capture_output=True, text=True)
    return "nginx " + told.stderr.split("/")[1].split()[0]


def cases(rng):
    def case(size, down):
        heaviest = rng.choice([1, 1, 5])
        servers = rng.sample(_ADDRESSES, size)
        for at in range(size):
            weight = rng.randint(1, heaviest)
            servers[at] += f" weight={weight}" * (weight > 1) + " max_fails=0" * (at == 1)
        for at in rng.sample(range(size), down):
            servers[at] += " down"
        if size < 9 and rng.random() < 0.3:
            servers.insert(rng.randrange(size), "127.82.1.2:11211 backup")
        behaviors = {"hash": rng.choice(["$http_key", "$http_key consistent"])}
        return {"client": "nginx@1.22.1", "servers": servers, "behaviors": behaviors}

    sizes = rng.choices(range(2, 14), k=20)
    shapes = [(1, 0), (30, 0), *[(12, 11)] * 4, *((n, rng.choice([0, n // 4])) for n in sizes)]
    return [case(*shape) for shape in shapes]


def keys(rng, count):
    # "ob" has a 15-bit CRC of 0.
    return ["ob", "a b", "100%", "k" * 300, *storable_keys(rng.random(), count)]


@contextlib.contextmanager
def running(upstreams, locations, servers=""):
    """Yields nginx.conf, and a function from (path, key) pairs to the bodies of the answers."""
    with tempfile.TemporaryDirectory() as folder:
        front, conf = f"{folder}/front.sock", Path(folder, "nginx.conf")
        conf.write_text(
            f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
            "http { access_log off; keepalive_requests 1000000;\n"
            + "".join(f"{kind}_temp_path {folder};\n" for kind in _TEMPORARY)
            + f"{upstreams}\n{servers}\nserver {{ listen unix:{front};\n{locations} }} }}\n"
        )
        command = [require_program("nginx"), "-p", folder, "-e", "stderr", "-c", conf]
        with serving(command, front), socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(20)
            connection.connect(front)
            with connection.makefile("rb") as replies:
                yield conf, lambda requests: _get(connection, replies, requests)


def _get(connection, replies, requests):
    bodies = []
    for start in range(0, len(requests), _KEYS_AT_A_TIME):
        some = requests[start : start + _KEYS_AT_A_TIME]
        lines = (f"GET /{path} HTTP/1.1\r\nHost: a\r\nKey: {key}\r\n\r\n" for path, key in some)
        connection.sendall("".join(lines).encode())
        for _ in some:
            while (line := replies.readline()) != b"\r\n":
                assert line, "nginx closed the connection"
                if line.startswith(b"Content-Length:"):
                    length = int(line.split()[1])
            bodies.append(replies.read(length).decode())
    return bodies


def ask(cases, keys):
    upstreams, locations, addresses = "", "", set()
    for number, case in enumerate(cases):
        servers = "".join(f"server {server}; " for server in case["servers"])
        method = f"hash {case['behaviors']['hash']}; keepalive 40; keepalive_timeout 1s;"
        upstreams += f"upstream u{number} {{ {servers}{method} }}\n"
        locations += f"location = /{number} {{ proxy_pass http://u{number}; }}\n"
        addresses |= {server.split()[0] for server in case["servers"]}
    locations += 'proxy_http_version 1.1; proxy_set_header Connection "";'
    back_ends = "".join(f'server {{ listen {a}; return 200 "{a}"; }}\n' for a in addresses)
    answers = []
    with recorded_addresses(), running(upstreams, locations, back_ends) as (_, get):
        for number, case in enumerate(cases):
            listed = [server.split()[0] for server in case["servers"]]
            answers.append(list(map(listed.index, get([(number, key) for key in keys]))))
    return answers
