"""A staged resize on real servers, and a host that follows its protocol on plain sockets."""

import contextlib
import json
import subprocess

import shardhash
from tests.live.moving import STATUSES, Change, ask, passing, put, value
from tests.support import run

STAGES = ["old", "read-old", "prefer-old", "prefer-new", "read-new", "new"]
KEYS = [f"key:{number}" for number in range(300)]
NOTE = "shardhash:outdated"
# Servers that show no log are not watched, which saves three seconds a run.
QUICK = "-W"


class Resizing(Change):
    """From the servers `old` to the servers `new`, each side with these behaviors."""

    def __init__(self, folder, old, new, behaviors=({}, {})):
        self.sides, self.flags = (old, new), []
        self.servers = list(dict.fromkeys([*old, *new]))
        self.prefixes = [settings.get("namespace", "") for settings in behaviors]
        clusters = (
            shardhash.Cluster([server.spec for server in servers], behaviors=settings)
            for servers, settings in zip(self.sides, behaviors, strict=True)
        )
        super().__init__(folder, *clusters)

    def place(self, side, key):
        """The key's server on the old side (0) or the new (1), and how it is spelled there."""
        index = (self.old, self.new)[side].index(key)
        return self.sides[side][index], self.prefixes[side] + key

    def moving(self):
        return [key for key in KEYS if self.place(0, key) != self.place(1, key)]

    def fill(self, side=0):
        for key in KEYS:
            put(*self.place(side, key), key.encode())
        return self

    def values(self, side, keys=None):
        """What that side has of the keys that move."""
        found = {key: value(*self.place(side, key)) for key in keys or self.moving()}
        return {key: held for key, held in found.items() if held is not None}

    def at(self, stage, *flags, **options):
        return self.dry(stage, "--apply", *flags, **options)

    def dry(self, stage, *flags, **options):
        return self.run("resize", "--at", stage, *self.flags, *flags, **options)

    def through(self, *stages):
        return [self.at(stage) for stage in stages][-1]

    def standing(self):
        found = self.run("resize", *self.flags)
        return found["stage"], found["towards"], found["done"], found["next"]

    def pretend(self, stage, towards="new"):
        """Has the journal say that the work at `stage` is done. It takes no watching."""
        if not self.journal.exists():
            with contextlib.ExitStack() as running:
                tunnels = [running.enter_context(_without_log(one)) for one in self.servers]
                pairs = zip(self.servers, tunnels, strict=True)
                self.at("old", *(f"--connect={one.spec}={tunnel}" for one, tunnel in pairs))
        first, _, rest = self.journal.read_text().partition("\n")
        fields = {**json.loads(rest), "stage": stage, "towards": towards, "done": True}
        self.journal.write_text(f"{first}\n{json.dumps(fields)}")

    def text(self, *flags, verdict="complete"):
        words = [word for word in self.words("resize", *flags) if word != "--json"]
        return run(*words, status=STATUSES.get(verdict, 1))

    def refusal(self, *flags, verb="resize"):
        """What a run with status 2 says. It must leave the journal as it was."""
        before = self.journal.exists() and self.journal.read_bytes()
        words = [str(word) for word in self.words(verb, *flags)]
        done = subprocess.run(words, capture_output=True, text=True, timeout=60)
        assert (done.returncode, done.stdout) == (2, ""), done.stderr
        assert before == (self.journal.exists() and self.journal.read_bytes())
        return done.stderr


def writes(servers):
    """Counts that every store, delete and flush adds to."""
    names = (b"cmd_set", b"delete_hits", b"delete_misses", b"cmd_flush", b"cmd_touch")
    lines = (line.split() for one in servers for line in ask(one, b"stats\r\n").splitlines())
    return [line for line in lines if len(line) == 3 and line[1] in names]


class Host:
    """An application at one stage."""

    def __init__(self, resizing, stage):
        self._resizing, self._files = resizing, {}
        at = STAGES.index(stage)
        self._own, self._steps_from_end = int(at > 2), min(at, 5 - at)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for file in self._files.values():
            file.close()

    def _send(self, side, key, request):
        server, stored = self._resizing.place(side, key)
        if server not in self._files:
            with server.connect() as connection:
                self._files[server] = connection.makefile("rwb")
        file = self._files[server]
        file.write(request.replace(b"KEY", stored.encode(), 1) + b"\r\n")
        file.flush()
        if not file.readline().startswith(b"VALUE"):
            return None
        held, _ = file.readline(), file.readline()
        return held[:-2]

    def _on_both(self, key, first, second):
        self._send(self._own, key, first)
        if self._steps_from_end >= 1 and self._moves(key):
            self._send(1 - self._own, key, second)

    def _moves(self, key):
        return self._resizing.place(0, key) != self._resizing.place(1, key)

    def get(self, key):
        held = self._send(self._own, key, b"get KEY")
        if held is None and self._steps_from_end == 2 and self._moves(key):
            return self._send(1 - self._own, key, b"get KEY")
        return held

    def set(self, key, held=b"v"):
        self._on_both(key, b"set KEY 0 0 %d\r\n%s" % (len(held), held), b"delete KEY")

    def delete(self, key):
        self._on_both(key, b"delete KEY", b"delete KEY")

    def touch(self, key, seconds=1000):
        self._on_both(key, *[b"touch KEY %d" % seconds] * 2)


def _without_log(server):
    return passing(server, lambda sent: b"unknown\r\n" if sent.startswith(b"watch") else sent)
