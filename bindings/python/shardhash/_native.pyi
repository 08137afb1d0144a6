from array import array
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any, ClassVar, Literal, Protocol, TypeAlias, TypeVar, final, overload

from typing_extensions import Self, disjoint_base

from ._access import Tls
from ._behaviors import Behaviors
from ._clients import ClientInfo
from ._detect import Detection
from ._discovery import Discovery
from ._find import Finding
from ._load import Load
from ._moving import Order, Sweeping, Warming
from ._reports import Advice, Diff, Explanation
from ._translate import Translation
from ._verify import MisplacedKey, Verification

__all__ = [
    "Access",
    "Attachment",
    "Cluster",
    "Endpoint",
    "NoServerError",
    "Resize",
    "Server",
    "__version__",
    "check_container",
    "clients",
    "detect",
    "digest",
    "find",
    "load",
    "node_servers",
    "poll_pause",
    "run_command",
    "sweep",
    "translate",
    "unwrap_cluster",
    "verify",
    "warm",
]

_Char: TypeAlias = Literal["signed", "unsigned"]
_Hash: TypeAlias = Literal[
    "default",
    "md5",
    "crc",
    "fnv1_64",
    "fnv1a_64",
    "fnv1_32",
    "fnv1a_32",
    "hsieh",
    "murmur",
    "jenkins",
    "murmur3",
]

class _HostAddress(Protocol):
    @property
    def address(self) -> str: ...
    @property
    def port(self) -> int: ...

class _SocketPath(Protocol):
    @property
    def path(self) -> str: ...

class _ArrowArray(Protocol):
    def __arrow_c_array__(self) -> tuple[object, object]: ...

class _ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...

_Column: TypeAlias = _ArrowArray | _ArrowStream
_Spec: TypeAlias = str | Server | tuple[Any, ...] | list[Any] | _HostAddress | _SocketPath
_Behaviors: TypeAlias = Mapping[str, Any] | Mapping[int, Any] | Mapping[str | int, Any]
_AnyKey: TypeAlias = str | bytes | tuple[int, str | bytes]
_Key = TypeVar("_Key", bound=_AnyKey)

__version__: str

def digest(key: str | bytes, hash: _Hash | str = "default", *, char: _Char | None = None) -> int:
    """The value of one of libhashkit's hash functions for a key."""

def clients() -> list[ClientInfo]: ...
def run_command(args: list[str]) -> int: ...

class NoServerError(ValueError):
    """No server can take the key, as when every server is marked down."""

@final
class Server:
    """One memcached server: immutable, hashable, and accepted wherever a server string is."""

    def __new__(
        cls, host: str, port: int = 11211, weight: int = 1, name: str | None = None
    ) -> Self: ...
    @property
    def host(self) -> str: ...
    @property
    def port(self) -> int: ...
    @property
    def weight(self) -> int: ...
    @property
    def name(self) -> str | None: ...
    def __eq__(self, other: object, /) -> bool: ...
    def __hash__(self) -> int: ...

@disjoint_base
class Cluster:
    """Servers and a client's settings: enough to say where that client puts every key."""

    def __init__(
        self,
        servers: Iterable[_Spec],
        behaviors: _Behaviors | None = None,
        *,
        client: str = "pylibmc",
        char: _Char | None = None,
    ) -> None: ...
    @classmethod
    def from_options(cls, options: str) -> Self:
        """The cluster that libmemcached's memcached() makes of an option string."""

    @classmethod
    def from_json(cls, json: str) -> Self:
        """The cluster that the text of a JSON cluster file describes."""

    @classmethod
    def from_file(cls, path: str | PathLike[str], *, pool: str | None = None) -> Self:
        """The cluster in any file that the command's --config reads."""

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a cluster file in one step: JSON if `path` says so, and otherwise TOML."""

    @classmethod
    def from_client(cls, client: object, *, namespace: str | bytes | None = None) -> Self:
        """The cluster of a live client object, checked against it on thousands of keys."""

    def index(self, key: _AnyKey, /) -> int:
        """The position in `servers` of the server that holds a key."""

    def hash(self, key: _AnyKey, /) -> int:
        """pylibmc's name for `index`."""

    def locate(self, key: _AnyKey) -> Server:
        """The server that holds a key."""

    def locate_stored(self, key: str | bytes) -> Server:
        """The server that holds a key that is given as the server shows it, prefix and all."""

    def index_many(self, keys: Iterable[_AnyKey] | _Column, *, threads: int = 1) -> array[int]:
        """The index of each key. Much faster than a loop, most of all for a column.

        A large batch uses up to `threads` threads; 0 means one for each core that is allowed.
        """

    @overload
    def group(self, keys: _Column) -> dict[Server, list[Any]]:
        """The keys by the server that holds them."""

    @overload
    def group(self, keys: Iterable[_Key]) -> dict[Server, list[_Key]]: ...
    def replicas(self, key: _AnyKey) -> list[Server]:
        """Every server with a copy of a key: its own, then one for each replica."""

    def explain(self, key: _AnyKey) -> Explanation:
        """How a key comes to its server."""

    def shares(self) -> dict[Server, float]:
        """Each server's fraction of all keys."""

    def advice(self) -> list[Advice]:
        """The traps in this configuration, each with its fix."""

    def diff(
        self,
        other: Cluster,
        keys: Iterable[_AnyKey] | _Column | None = None,
        *,
        stored: bool = False,
    ) -> Diff:
        """What moves when this cluster becomes `other`: of all keys, or of `keys`.

        `stored` says that the keys are as the servers show them.
        """

    @property
    def servers(self) -> tuple[Server, ...]:
        """The servers, in the order that indexes refer to."""

    @property
    def client(self) -> str:
        """The client's name, with its version unless that is the newest known."""

    @property
    def char(self) -> _Char:
        """The kind of C char on the client's machine."""

    @property
    def behaviors(self) -> Behaviors:
        """A live mapping, whose writes call `set_behaviors`."""

    @behaviors.setter
    def behaviors(self, behaviors: _Behaviors) -> None: ...
    def get_behaviors(self) -> Behaviors:
        """The same live mapping as `behaviors`."""

    def set_behaviors(self, behaviors: _Behaviors) -> None:
        """Sets behaviors as on a running client."""

    def add_server(self, server: _Spec) -> None:
        """Appends a server."""

    def mark_down(self, server: _Spec) -> None:
        """Places keys as the client does once it has given a server up."""

    def mark_up(self, server: _Spec) -> None:
        """Places keys as the client does once a server is back."""

    @property
    def down(self) -> tuple[Server, ...]:
        """The servers that are marked down."""

    def remove_server(self, server: _Spec) -> None:
        """Removes every server at that address."""

    def set_servers(self, servers: Iterable[_Spec]) -> None:
        """Replaces the server list."""

    def clone(self) -> Self:
        """The client's own clone, which can place keys differently. `copy.copy` is exact."""

    def __copy__(self) -> Self: ...
    def __deepcopy__(self, memo: dict[int, Any], /) -> Self: ...
    def _behaviors(self) -> dict[str, Any]: ...
    @classmethod
    def _from_json(cls, json: str) -> Self: ...

_PlainKey = TypeVar("_PlainKey", bound=str | bytes)

@final
class Resize:
    """A change from one cluster to another that hosts make one by one, with no stale read."""

    STAGES: ClassVar[tuple[str, ...]]
    _HAND_OVER_ONE_IN: ClassVar[int]

    def __new__(
        cls,
        old: Cluster,
        new: Cluster,
        stage: str,
        *,
        old_addresses: Mapping[str, str] | None = None,
        new_addresses: Mapping[str, str] | None = None,
    ) -> Self: ...
    @staticmethod
    def from_file(path: str | PathLike[str]) -> Resize:
        """The resize in a resize file. An adapter that is given the path follows the file."""

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a resize file: JSON if `path` ends in .json or .jsonc, and otherwise TOML."""

    @property
    def old(self) -> Cluster: ...
    @property
    def new(self) -> Cluster: ...
    @property
    def stage(self) -> str: ...
    @staticmethod
    def _from_bytes(name: str, bytes: bytes) -> Resize: ...
    def _cluster(self, is_new: bool) -> Cluster: ...
    def _dialled(self, is_new: bool) -> list[Server]: ...
    @property
    def _rules(self) -> tuple[bool, bool, bool]: ...
    def _moves(self, key: str | bytes) -> bool: ...
    def _moves_text(self, key: str) -> bool: ...
    def _moves_stored(self, key: bytes) -> bool: ...
    def _moving(
        self, keys: Iterable[_PlainKey], prefix: str | bytes | None = None, are_stored: bool = False
    ) -> list[_PlainKey]: ...
    @property
    def _tells_text_from_bytes(self) -> bool: ...
    def _check_next(self, next: Resize) -> None: ...
    def _beneath_django(self) -> Resize: ...

@final
class Attachment:
    def __new__(cls, cluster: Cluster, is_binary: bool) -> Self: ...
    @property
    def pointers(self) -> tuple[int, int]: ...
    @property
    def namespace(self) -> bytes: ...
    @property
    def replicas(self) -> int: ...
    @property
    def addresses(self) -> list[tuple[str, int]]: ...
    def mark(self, index: int, down: bool) -> bool: ...
    def cluster(self) -> Cluster: ...

def unwrap_cluster(cluster: Cluster) -> tuple[Cluster, bytes, bytes]: ...

@final
class Endpoint:
    def __new__(cls, address: str, access: Access) -> Self: ...
    def ask(self, stopped: Callable[[], bool]) -> Discovery: ...

def node_servers(
    nodes: tuple[tuple[str, str, int], ...], client: str, ring_name: str
) -> list[Server]: ...
def poll_pause(interval: float) -> float: ...

@final
class Access:
    def __new__(
        cls,
        connect: list[tuple[str, str]],
        tls: Tls | None,
        timeout: float,
        login: tuple[str, bytes] | None,
    ) -> Self: ...

def detect(
    servers: Iterable[str | Server],
    access: Access,
    keys: Iterable[str | bytes] | None,
    sample: int | None,
    down: list[str],
) -> Detection: ...
def check_container(keys: object) -> None: ...
def translate(
    cluster: Cluster, client: str, keys: Iterable[str | bytes] | None, is_stored: bool
) -> Translation: ...
def verify(
    cluster: Cluster,
    access: Access,
    keys: Iterable[str | bytes] | None,
    stored: bool,
    sample: int | None,
    prefix: bytes | None,
    on_misplaced: Callable[[Server, MisplacedKey], object] | None,
    max_misplaced: float | None,
    deletes_by_force: bool | None,
) -> Verification: ...
def load(cluster: Cluster, access: Access, seconds: float | None) -> Load: ...
def find(
    cluster: Cluster, access: Access, key: str | bytes, stored: bool, delete_strays: bool
) -> Finding: ...
def warm(order: Order, finish: bool) -> Warming: ...
def sweep(order: Order) -> Sweeping: ...
