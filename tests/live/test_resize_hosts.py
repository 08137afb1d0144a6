"""What the servers' logs show of a host that is at another stage."""

import contextlib
import itertools
import random

import pytest

from tests.live.moving import ask, meanwhile, passing, warnings
from tests.live.resizing import KEYS, QUICK, STAGES, Host, Resizing

one_release = pytest.mark.parametrize("release", ["system"])


@pytest.fixture
def grow(memcached, tmp_path):
    """Two of the three servers are on both sides. Their threads log out of order."""
    servers = [memcached("-t", "3") for _ in range(3)]
    return Resizing(tmp_path, servers[:2], servers).fill()


@contextlib.contextmanager
def traffic(change, stage, verbs=("get", "get", "get", "set", "delete", "touch"), keys=KEYS):
    """A host that makes up to some thousands of requests a second."""
    choices = random.Random(stage)
    with Host(change, stage) as host:

        def work():
            for key in choices.choices(keys, k=40):
                getattr(host, choices.choice(verbs))(key)

        with meanwhile(work):
            yield


def answer(found):
    return found["hosts"]["answer"]


def test_hosts_that_follow_their_stage_give_no_sign(grow):
    for stage in STAGES:
        with traffic(grow, stage), traffic(grow, stage, ["set"], KEYS[:5]):
            found = grow.at(stage)
        doubt = {"prefer-old": "write alike", "read-new": "deletes of other keys"}.get(stage)
        assert answer(found) == ("cannot_tell" if doubt else "no_sign")
        assert doubt in warnings(found) if doubt else "can't tell" not in warnings(found)


def test_a_host_that_does_not_delete(grow):
    grow.pretend("read-old")
    key = grow.moving()[0]
    with traffic(grow, "read-old", keys=grow.moving()[1:]), traffic(grow, "old", ["set"], [key]):
        found = grow.at("read-old", verdict="in_use")
    (own, _), (other, _) = (grow.place(side, key) for side in (0, 1))
    assert f"{key}' was written on {own.spec} and not deleted on {other.spec}" in warnings(
        found
    ).replace('"', "'")
    assert (answer(found), grow.values(1)) == ("sign", {})
    # It may have outdated the copies that the journal had as done.
    assert grow.standing() == ("read-old", "new", False, None)


def test_a_host_that_writes_to_the_other_side(grow):
    grow.pretend("prefer-old")
    key = grow.moving()[0]
    with traffic(grow, "prefer-old", ["set"], [key]):
        found = grow.at("prefer-new", verdict="in_use")
        assert f"{grow.place(0, key)[0].spec} has just had a write of" in warnings(found)
        assert grow.standing()[0] == "prefer-old"
        assert answer(grow.at("prefer-new", "--force")) == "sign"


def test_a_host_that_still_reads_the_other_side(grow):
    grow.pretend("prefer-new")
    with traffic(grow, "prefer-new", ["get"]), traffic(grow, "read-new", ["touch"]):
        found = grow.at("read-new", verdict="in_use")
    assert "deletes and touches" in warnings(found)
    assert len(grow.values(0)) == len(grow.moving())


def test_a_host_that_still_deletes_there(grow):
    grow.pretend("read-new")
    with traffic(grow, "read-new", ["delete"]):
        assert "no host at new sends there" in warnings(grow.at("new", verdict="in_use"))


@one_release
def test_the_way_back_is_watched_too(grow):
    grow.pretend("new")
    with traffic(grow, "new", ["set"]):
        assert "not deleted" in warnings(grow.at("read-new", verdict="in_use"))


@one_release
def test_a_write_is_followed_across_a_change_of_prefix(memcached, tmp_path):
    servers = [memcached(), memcached()]
    change = Resizing(tmp_path, servers, servers, [{"namespace": "a:"}, {"namespace": "b:"}])
    with traffic(change, "read-old"):
        assert answer(change.at("read-old")) == "no_sign"
    with traffic(change, "old", ["set"]):
        change.at("read-old", verdict="in_use")


@one_release
def test_reads_alone_do_not_show_whether_a_host_deletes(grow):
    with traffic(grow, "old", ["get"]):
        found = grow.at("read-old")
    assert answer(found) == "cannot_tell" and "there were no writes" in warnings(found)


@one_release
def test_lines_from_before_the_window_are_no_sign(grow):
    grow.pretend("read-new")
    server, key = grow.place(0, grow.moving()[0])

    def read_first(sent):
        if sent.startswith(b"get shardhash:mark") and next(marks) == 0:
            server.holds([key])
        return sent

    marks = itertools.count()
    with passing(server, read_first) as tunnel:
        assert answer(grow.at("new", f"--connect={server.spec}={tunnel}")) == "cannot_tell"
    assert next(marks) == 2


@one_release
def test_a_log_that_drops_lines_proves_no_missing_delete(memcached, tmp_path):
    old, new = memcached(), memcached()
    change = Resizing(tmp_path, [old], [new])
    burst = b"".join(b"mg %0200d q\r\n" % number for number in range(5000))
    with meanwhile(lambda: ask(new, burst)), traffic(change, "old", ["set"]):
        found = change.at("read-old", "--prefix", "key:")
    assert answer(found) == "cannot_tell"
    assert f"the log of {new.spec} left out lines" in warnings(found)


@one_release
def test_a_server_without_a_log(memcached, tmp_path):
    change = Resizing(tmp_path, [memcached()], [silent := memcached(QUICK)])
    with traffic(change, "read-old", ["set"]):
        found = change.at("read-old")
    assert answer(found) == "cannot_tell"
    assert f"`watch` is refused by {silent.spec}" in warnings(found)


@one_release
@pytest.mark.parametrize(("count", "expected"), [(40, "no_sign"), (129, "cannot_tell")])
def test_many_servers_are_watched_in_one_window(memcached, tmp_path, count, expected):
    servers = [memcached("-c", "32", "-o", "hashpower=12") for _ in range(count)]
    change = Resizing(tmp_path, servers[:-1], servers)
    with traffic(change, "read-old", ["set"]):
        found = change.at("read-old")
    assert answer(found) == expected
    assert ("only 128 of 129 servers" in warnings(found)) == (count > 128)
