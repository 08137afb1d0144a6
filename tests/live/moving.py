"""A change of cluster on real servers, and plain ways to look at what they hold."""

import base64
import contextlib
import json
import socket
import threading

import shardhash
from tests.support import command_path, run
from tests.support.stand_ins import listening

STATUSES = {"complete": 0, "unexplained": 1, "switched": 1, "incomplete": 3}


def ask(server, request):
    """All that a server answers to some meta commands."""
    with server.connect() as connection:
        connection.sendall(request + b"mn\r\n")
        reply = bytearray()
        while not reply.endswith(b"MN\r\n"):
            reply += (received := connection.recv(1 << 20))
            assert received
    return bytes(reply[:-4])


def _named(key):
    return base64.b64encode(key.encode() if isinstance(key, str) else key)


def put(server, key, value=b"v", flags=""):
    request = b"ms %s %d b %s\r\n%s\r\n" % (_named(key), len(value), flags.encode(), value)
    assert ask(server, request) == b"HD\r\n"


def meta(server, verb, key, flags=""):
    return ask(server, b"%s %s b %s\r\n" % (verb.encode(), _named(key), flags.encode()))


def value(server, key):
    reply = meta(server, "mg", key, "v u")
    return reply.partition(b"\r\n")[2][:-2] if reply.startswith(b"VA") else None


def lifetime(server, key):
    return int(meta(server, "mg", key, "t u").split()[1][1:])


def stat(server, name):
    return int(ask(server, b"stats\r\n").partition(b"STAT %s " % name.encode())[2].split()[0])


class Change:
    """Two clusters in files, and their journal."""

    def __init__(self, folder, old, new):
        self.old, self.new, self.journal = old, new, folder / "journal"
        self.files = [folder / "old.json", folder / "new.json"]
        old.save(self.files[0])
        new.save(self.files[1])

    def words(self, verb, *flags):
        return [command_path(), verb, *self.files, "--journal", self.journal, "--json", *flags]

    def run(self, verb, *flags, verdict="complete", **options):
        found = json.loads(run(*self.words(verb, *flags), status=STATUSES[verdict], **options))
        assert found["verdict"] == verdict
        return found

    def warm(self, *flags, **options):
        return self.run("warm", "--apply", *flags, **options)

    def finish(self, *flags, **options):
        return self.warm("--finish", *flags, **options)


class Replacement(Change):
    """Every key moves from `source` to `target`."""

    def __init__(self, folder, source, target, keys=""):
        self.source, self.target = source, target
        super().__init__(folder, *(shardhash.Cluster([server.spec]) for server in (source, target)))
        for key in keys:
            put(source, key)

    def copies(self, keys):
        return [value(self.target, key) for key in keys]


def problems(found):
    return " ".join(load["problem"]["message"] for load in found["servers"] if load["problem"])


def relay(server, on_write):
    """A tunnel that hands `on_write` the first bytes that hold an `ms`, and then hangs up."""

    def handle(client):
        with server.connect() as onward:

            def answer():
                with contextlib.suppress(OSError):
                    while received := onward.recv(1 << 16):
                        client.sendall(received)

            thread = threading.Thread(target=answer)
            thread.start()
            try:
                while received := client.recv(1 << 16):
                    if received.startswith(b"ms "):
                        on_write(received)
                        break
                    onward.sendall(received)
            finally:
                onward.shutdown(socket.SHUT_RDWR)
                thread.join()

    return listening(handle)
