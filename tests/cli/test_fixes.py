"""Advice and suggestions are in each client's own words, and a fix ends its advice."""

import contextlib
import dataclasses
import functools
import re

import pytest

import shardhash
from tests.support import ROOT

CLIENTS = {client.name: client for client in shardhash.clients()}

# Where a framework takes another client's options: what chooses that client, and its name.
INNER = {"django": ({"BACKEND": "PyLibMCCache"}, "pylibmc")}

# Traps that take an option with no say in placement, or several options.
RARE = [
    {"ketama": "true", "ketama_hash": "crc"},
    {"ketama": "true", "auto_eject": "true", "dead_timeout": "2"},
    {"OPT_LIBKETAMA_HASH": "HASH_CRC"},
    {"OPT_LIBKETAMA_COMPATIBLE": "true", "OPT_REMOVE_FAILED_SERVERS": "true"},
    {"auto_eject_hosts": "true", "server_retry_timeout": "2000"},
    {"dead_timeout": "2.5"},
    {"dist": "dist_ring_hash", "omode": "ketama"},
    {"failover": "true", "failoverTime": "2"},
]


@dataclasses.dataclass(frozen=True)
class Setup:
    client: str
    given: dict
    later: tuple = ()
    weights: tuple = (1, 1, 1)
    down: bool = False

    def advice(self):
        servers = [shardhash.Server(f"127.0.1.{n}", 11211, w) for n, w in enumerate(self.weights)]
        cluster = shardhash.Cluster(servers, self.given, client=self.client)
        for name, value in self.later:
            cluster.set_behaviors({name: value})
        if self.down:
            cluster.mark_down(cluster.servers[0])
        return {advice.code: advice for advice in cluster.advice()}

    def fixed(self, fix):
        """As a program would: by the settings in `mend`. A few fixes are words alone."""
        if settings := re.findall(r"([\w.]+)=([\w.]*\w)", fix):
            if "after the other settings" in fix:
                return dataclasses.replace(self, later=(*self.later, *settings))
            return dataclasses.replace(self, given=self.given | dict(settings))
        count = len(self.weights)
        for words, change in {
            "Drop the weights": {"weights": (1,) * count},
            "Give no server a weight far below": {"weights": (1,) * count},
            "Give every server weight 2": {"weights": (2,) * count},
            "Take the server off the list": {"weights": self.weights[1:], "down": False},
            "Put a new server, or the last one": {"weights": self.weights[1:], "down": False},
            "Replace the server with one whose name": {"down": False},
        }.items():
            if fix.startswith(words):
                return dataclasses.replace(self, **change)
        return None


def options_of(client):
    return CLIENTS[INNER[client][1] if client in INNER else client].options


def setups(client):
    base = INNER[client][0] if client in INNER else {}
    singles = [
        {option.name: value}
        for option in options_of(client)
        if option.role in ("placement", "ejects")
        for value in option.choices[:5] or ["1"]
    ]
    ejects = [option.name for option in options_of(client) if option.role == "ejects"]
    for settings in [{}, *singles, *RARE]:
        # Some clients' shares take long to sample during an outage, so only some settings get one.
        names = "".join(settings)
        bears_on_it = names in ejects or re.search("ketama$|distribution|compatible", names, re.I)
        yield Setup(client, base | settings, down=bool(bears_on_it or not settings))
        if re.search("ketama|distribution", str(settings), re.I) or not settings:
            yield Setup(client, base | settings, weights=(1, 900, 900))
            yield Setup(client, base, tuple(settings.items()), weights=(1, 2, 3))
            yield Setup(client, base | settings, (("hash", "crc"),))


@functools.cache
def advised(client):
    """A setup for each different fix that the client can be given."""
    found = {}
    for setup in setups(client):
        # The client takes only some of what is tried.
        with contextlib.suppress(ValueError, TypeError):
            for advice in setup.advice().values():
                found.setdefault((advice.code, advice.mend), (setup, advice))
    return list(found.values())


@pytest.mark.parametrize("client", CLIENTS)
def test_a_fix_is_accepted_and_ends_the_advice(client):
    for setup, advice in advised(client):
        if fixed := setup.fixed(advice.mend):
            assert advice.code not in fixed.advice(), (setup, advice)
        else:
            # No setting changes the machines, or how a client hashes that has only one way.
            assert advice.code in ("char_differs", "skewed"), (setup, advice)


@pytest.mark.parametrize("client", CLIENTS)
def test_advice_names_no_option_of_another_client(client):
    own = {word for option in options_of(client) for word in (option.name, *option.choices)}
    foreign = {option.name for other in CLIENTS for option in options_of(other)} - own
    for setup, advice in advised(client):
        words = {word for word in re.findall(r"[\w.]*\w", str(advice)) if "_" in word}
        assert not words & foreign, (setup, advice)


def test_every_code_was_tried():
    manual = (ROOT / "docs/balance.md").read_text().partition("## Advice")[2].partition("\n## ")[0]
    listed = set(re.findall(r"^\| `(\w+)` \|", manual, re.M))
    tried = {advice.code for client in CLIENTS for _, advice in advised(client)}
    # These are tried in test_advice.py, test_names_and_advice.py and their clients' own tests.
    assert tried == listed - {
        "shared_host",
        "unused_standby",
        "fails_over",
        "ignored_hash",
        "odd_host",
        "no_listen",
        "same_hash_twice",
        "replicated",
        # test_diff_stored.py has these three, which name no setting.
        "renamed_keys",
        "some_keys_renamed",
        "compared_as_stored",
        "unknown_release",
        "other_addresses",
        "too_many_servers",
        "no_ring",
        "needless_moves",
        "shifted_list",
        "missing_weights",
        "small_weights",
    }


@pytest.mark.parametrize(
    ("setup", "code", "settings"),
    [
        (
            Setup("php-memcached", {}, weights=(20, 80)),
            "ignored_weights",
            "OPT_LIBKETAMA_COMPATIBLE=true",
        ),
        (
            Setup("pylibmc", {"ketama": 1}, down=True),
            "stranded_keys",
            "remove_failed=1 and dead_timeout=30",
        ),
        (
            Setup("pylibmc", {}, down=True),
            "stranded_keys",
            "ketama=true and hash=md5 and remove_failed=1",
        ),
        (Setup("pylibmc", {"num_replicas": 1}), "unwritten_replicas", "binary=true"),
        (
            Setup("symfony", {}, down=True),
            "stranded_keys",
            "remove_failed_servers=1 and dead_timeout=30",
        ),
        (Setup("twemproxy", {}, down=True), "stranded_keys", "auto_eject_hosts=true"),
        (Setup("twemproxy", {"hash": "crc32"}), "crc_on_wide_ring", "hash=md5"),
        (
            Setup("spymemcached", {"failureMode": "Retry"}, down=True),
            "stranded_keys",
            "failureMode=Redistribute",
        ),
    ],
)
def test_the_usual_mends(setup, code, settings):
    assert f"Set {settings}" in setup.advice()[code].mend


def test_no_clone_is_feared_where_there_is_none():
    assert Setup("php-memcached", {"OPT_LIBKETAMA_COMPATIBLE": True}).advice() == {}
    assert Setup("django", INNER["django"][0] | {"ketama_weighted": True}).advice() == {}


def refusal(client, behaviors):
    with pytest.raises(ValueError) as refused:
        Setup(client, behaviors).advice()
    return str(refused.value)


@pytest.mark.parametrize(
    ("client", "behaviors", "offer"),
    [
        ("pylibmc", {"deadtimeout": 1}, 'did you mean "dead_timeout"'),
        (
            "php-memcached",
            {"OPT_DISTRIBUTION": "consistent"},
            'did you mean "DISTRIBUTION_CONSISTENT"',
        ),
        ("php-memcached", {"LIBKETAMA_COMPATIBLE": 1}, 'did you mean "OPT_LIBKETAMA_COMPATIBLE"'),
        ("twemproxy", {"distribution": "consistent"}, "use one of ketama, modula, random"),
        ("pymemcache", {"ketama": 1}, "key_prefix; `shardhash clients pymemcache`"),
    ],
)
def test_a_near_name_is_offered_or_else_the_choices(client, behaviors, offer):
    assert offer in refusal(client, behaviors)


@pytest.mark.parametrize("client", CLIENTS)
def test_a_far_name_gets_no_guess(client):
    message = refusal(
        client, (INNER[client][0] if client in INNER else {}) | {"quite_unheard_of": 1}
    )
    assert "did you mean" not in message
    assert "use one of" in message or "`shardhash clients " in message
