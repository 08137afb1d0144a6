"""A seed's cluster: who writes which keys to which servers, and what then happens to it."""

import hashlib
import random
import string
import uuid
from dataclasses import dataclass, replace

from .writers import WRITERS

PLAIN, WEIGHTS, RESIZE, RESIZES, RESTART, LEFT_OUT, LONGER, TWO = SITUATIONS = [
    "Plain",
    "Weights that were not given",
    "One resize",
    "Two resizes",
    "A server restarted",
    "A server left out",
    "A few percent rewritten by a longer list",
    "Two clients",
]

SHAPES = {
    "counters": lambda rng, n: f"user:{n}",
    "padded": lambda rng, n: f"item_{n:08}",
    "hex": lambda rng, n: f"{rng.getrandbits(rng.randint(48, 96)):x}",
    "UUIDs": lambda rng, n: str(uuid.UUID(int=rng.getrandbits(128), version=4)),
    "digests": lambda rng, n: hashlib.md5(b"%d" % n).hexdigest(),
    "paths": lambda rng, n: f"/{rng.choice(['shop', 'blog', 'api/v2'])}/{n * 7919}/view",
}


@dataclass(frozen=True)
class Member:
    host: str
    port: int
    weight: int

    @property
    def spec(self):
        return f"{self.host}:{self.port}"


def _word(rng, shortest, longest):
    letters = string.ascii_letters + string.digits
    return "".join(rng.choices(letters, k=rng.randint(shortest, longest)))


class Plan:
    """`writes` are (writer, members, keys), in order. The last list of each writer is in use."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.situation = situation = SITUATIONS[seed % len(SITUATIONS)]
        self.writer = writer = self._writer()
        fewest = {RESIZE: 3, RESIZES: 4, LEFT_OUT: 3, LONGER: 3}.get(situation, 2)
        # Weak hashes are at their worst on 2, 4 and 8 servers.
        size = max(fewest, rng.choice([2, 4, 8, *range(2, 13)]))
        weights = [1] * size
        while situation == WEIGHTS and len(set(weights)) == 1:
            weights = rng.choices([1, 1, 2, 3, 5], k=size)
        # A ring depends on its addresses, so the seed fixes those too.
        port, numbers = rng.choice([11211, 21211]), rng.sample(range(1, 255), size)
        hosts = [f"127.75.{seed % 256}.{number}" for number in numbers]
        self.members = members = [*map(Member, hosts, [port] * size, weights)]

        self.many = rng.random() < 2 / 3
        count = size * (rng.randint(1000, 2200) if self.many else int(10 ** rng.uniform(1, 3)))
        self.shape = rng.choice(list(SHAPES))
        keys = [SHAPES[self.shape](rng, n) for n in range(1, count + 1)]
        # Of many lengths and no pattern, so that settings which agree by luck on `keys` part here.
        self.fresh = [f"{_word(rng, 1, 30)}.{n}" for n in range(2000)]

        self.writes, given = [(writer, members, keys)], members
        if situation in (RESIZE, RESIZES):
            steps = [[1, 0], [0, 1]] if situation == RESIZE else [[2, 1, 0], [0, 1, 2], [2, 0, 1]]
            lists = [members[: size - fewer] for fewer in rng.choice(steps)]
            turns = len(lists)
            self.writes = [(writer, one, keys[at::turns]) for at, one in enumerate(lists)]
        elif situation == RESTART:
            self.writes.append(
                (writer, members, rng.sample(keys, count * rng.choice([0, 3]) // 100))
            )
        elif situation == LEFT_OUT:
            given = rng.sample(members, size - 1)
        elif situation == LONGER:
            given, rewritten = members[:-1], rng.sample(keys, count * rng.randint(2, 8) // 100 + 1)
            self.writes = [(writer, given, keys), (writer, members, rewritten)]
        elif situation == TWO:
            other, cut = rng.choice(WRITERS), int(count * rng.uniform(0.3, 0.7))
            self.writes = [(other, members, keys[:cut]), (writer, members, keys[cut:])]
        self.in_use = [write[:2] for write in self.writes[-2 if situation == TWO else -1 :]]
        self.given = rng.sample(given, len(given))
        self.wrong = self._slightly_wrong(self.in_use[-1][1])
        self.label = f"{situation}; {writer}; {size} servers, {count} {self.shape}"

    def _writer(self):
        rng = self.rng
        able = [writer for writer in WRITERS if writer.weigh or self.situation != WEIGHTS]
        prefixes = ["app:", "mage", ":1:", "wp_2_", _word(rng, 1, 12) + rng.choice(["", *":._-/"])]
        prefix = rng.choice(prefixes) if self.situation != TWO and rng.random() < 0.5 else ""
        return replace(rng.choice(able), prefix=prefix)

    def _slightly_wrong(self, members):
        """A list with one mistake in it, and the mistake's name."""
        if self.situation in (LEFT_OUT, LONGER):
            return [member for member in members if member in self.given], "a server left out"
        first, second, *rest = members
        mistakes = [([second, first, *rest], "two servers swapped")]
        if rest:
            mistakes.append((members[:-1], "a server left out"))
        if self.writer.weigh:
            doubled = replace(first, weight=2 * first.weight)
            mistakes += [([doubled, second, *rest], "a weight doubled")] * 2
        return self.rng.choice(mistakes)
