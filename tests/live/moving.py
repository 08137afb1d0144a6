"""A change of cluster on real servers, and plain ways to look at what they hold."""

import base64
import contextlib
import copy
import json
import shlex
import socket
import threading
import time

import shardhash
from tests.support import command_path, run
from tests.support.stand_ins import listening

# Every other verdict gives 1.
STATUSES = {"complete": 0, "incomplete": 3}
# With these flags every item is in slab class 1, of which a page holds about 950.
ONE_CLASS = ("-n", "1000", "-o", "slab_automove=0")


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


def spare_pages(server):
    """Leaves a server of ONE_CLASS with empty pages, which the slab mover can move items to."""
    sets = (b"ms filler%d 1 q\r\nv\r\n" % n for n in range(3000))
    assert not ask(server, b"".join([*sets, *(b"md filler%d q\r\n" % n for n in range(3000))]))


def move_a_page(server):
    """Has the slab mover empty the oldest page. False if there is no other."""
    if ask(server, b"slabs reassign 1 0\r\n").startswith(b"NOSPARE"):
        return False
    time.sleep(0.01)
    while stat(server, "slab_reassign_running"):
        time.sleep(0.005)
    return True


def move_slabs(server):
    """Has the slab mover move the items of a server of ONE_CLASS, and checks that it did."""
    before = stat(server, "slab_reassign_rescues")
    spare_pages(server)
    while move_a_page(server):
        pass
    assert stat(server, "slab_reassign_rescues") > before


@contextlib.contextmanager
def meanwhile(work):
    """Repeats `work` in a thread, from before the block begins until it ends."""
    work()
    done, failures = threading.Event(), []

    def repeat():
        try:
            while not done.wait(0.01):
                work()
        except BaseException as failure:
            failures.append(failure)

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    if failures:
        raise failures[0]


def warnings(found):
    return " ".join(found["warnings"])


def offered(found):
    """The words of the command that a report offers, if it does."""
    command = warnings(found).partition(": shardhash ")[2]
    return command and [command_path(), *shlex.split(command)]


class Change:
    """Two clusters in files, and their journal."""

    def __init__(self, folder, old, new):
        self.old, self.new, self.journal = old, new, folder / "journal"
        self.files = [folder / "old.json", folder / "new.json"]
        old.save(self.files[0])
        new.save(self.files[1])

    def backwards(self, journal=None):
        """The change from `new` to `old`, by default with no journal."""
        other = copy.copy(self)
        other.old, other.new, other.files = self.new, self.old, self.files[::-1]
        other.journal = journal and self.files[0].with_name(journal)
        return other

    def words(self, verb, *flags):
        journal = ["--journal", self.journal] if self.journal else []
        return [command_path(), verb, *self.files, *journal, "--json", *flags]

    def run(self, verb, *flags, verdict="complete", **options):
        found = json.loads(
            run(*self.words(verb, *flags), status=STATUSES.get(verdict, 1), **options)
        )
        assert found["verdict"] == verdict
        return found

    def warm(self, *flags, **options):
        return self.run("warm", "--apply", *flags, **options)

    def finish(self, *flags, **options):
        return self.warm("--finish", *flags, **options)

    def sweep(self, *flags, **options):
        return self.run("sweep", "--apply", *flags, **options)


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


def passing(server, on_request):
    """A tunnel that sends on whatever `on_request` makes of the bytes. `None` hangs up."""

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
                    if (request := on_request(received)) is None:
                        break
                    onward.sendall(request)
            finally:
                onward.shutdown(socket.SHUT_RDWR)
                thread.join()

    return listening(handle)


def relay(server, on_write):
    """A tunnel that hands `on_write` the first bytes that hold an `ms`, and then hangs up."""

    def on_request(received):
        if not received.startswith(b"ms "):
            return received
        on_write(received)
        return None

    return passing(server, on_request)
