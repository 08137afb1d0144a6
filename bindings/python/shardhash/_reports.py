"""The results of `Cluster.explain`, `Cluster.advice` and `Cluster.diff`."""

from dataclasses import dataclass, field

from ._native import Server


@dataclass(frozen=True)
class Explanation:
    """The steps from a key to its server.

    `hashed` is what the client hashes, which may be more or less than the key. Under rendezvous
    hashing, `hash` is the winning score. `point` is None unless there is a ring.
    """

    server: Server
    index: int
    hashed: bytes
    hash_name: str
    hash: int
    point: int | None
    reason: str


@dataclass(frozen=True)
class Advice:
    """A trap in a configuration. `code` is for programs, and `str()` gives the other two.

    Each setting in `mend` is written `name=value`, as the cluster's client takes it.
    """

    code: str
    message: str
    mend: str

    def __str__(self) -> str:
        return f"{self.message}. {self.mend}."


@dataclass(frozen=True)
class Move:
    """The share of all keys that goes from `source` to `target`."""

    source: Server
    target: Server
    share: float


@dataclass(frozen=True)
class Diff:
    """What a change costs: the fraction of keys `moved`, and the `moves`, largest first.

    `cold` is the fraction that would miss: those, and the keys whose stored name changes.
    It is `exact` if every hash value was counted; if not, `keys` says how many were looked up.
    `moved_by_name` is what moves if servers of one name are the same server; None with no names.
    """

    moved: float
    exact: bool
    keys: int | None
    moves: tuple[Move, ...] = field(repr=False)
    moved_by_name: float | None = None
    cold: float = 0.0
