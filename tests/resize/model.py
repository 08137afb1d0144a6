"""Every state that three hosts, one key that moves, and `shardhash resize` can reach.

The hosts run the adapters' own plans, by the core's own table of stages. They make any calls, any
number of times, and each command is a step of its own, which may fail. A server may evict at any
moment. An operator deploys either neighbouring stage host by host, and may turn back at any point.
The steps of the command, which may be killed and run again, are modelled here.

A write *dooms* the values that are in the cache when it starts. They are *stale* once it returns.
So does a read that misses, since its caller may conclude that the key needs no update.
"""

import collections
from typing import NamedTuple
from unittest import mock

from shardhash import Cluster, Resize
from shardhash.contrib import _protocol
from shardhash.contrib._protocol import Outcome, Step

HOSTS = 3
_CLUSTERS = Cluster(["127.0.1.1"]), Cluster(["127.0.1.2"])
RULES = tuple(Resize(*_CLUSTERS, stage)._rules for stage in Resize.STAGES)

# `flush_all` has the plan of `delete`, and `gat` that of `touch`.
PLANS = {
    name: _protocol.PLANS[name] for name in ("get", "gat", "set", "cas", "add", "incr", "delete")
}
PLANS |= {"get that hands over": _protocol.read, "cas on other": _protocol.store_on_other}
FALLING_BACK = ("get that hands over", "cas on other")
COMPARE = ("read target", "compare")
COPY = (*COMPARE, "read source", "add", *COMPARE)
SWEEP = ("delete",)

# A place in `State.values`: the old server, the new one, and the command's memory.
HELD = 2
FRESH = 9
# The end of a call that has written, and has told its caller of no failure.
RETURNED = -1
DONE, MISSED, FAILED = range(3)


class Command(NamedTuple):
    """A step of a plan, and all that can follow it. Calls whose rest is alike share one."""

    name: str
    server: int
    # After DONE, MISSED and FAILED: a position in `Model.commands`, or RETURNED, or 0.
    then: tuple[int, int, int]
    may_return: bool
    # Whether what it finds reaches the caller, or a new value.
    is_read: bool


class Host(NamedTuple):
    stage: int
    # The position in `Model.commands` of the one that it sends next, or 0 between calls.
    due: int = 0
    dooms: tuple[int, ...] = ()


class State(NamedTuple):
    hosts: tuple[Host, ...]
    # A value is a number from 1, and 0 is none.
    values: tuple[int, int, int]
    stale: tuple[int, ...]
    # While a deploy is under way, its two stages. While the command runs, the steps that are left.
    stages: tuple[int, ...]
    work: tuple[str, ...] | None = None
    # A write has failed, and so may have left the servers with different values.
    may_differ: bool = False


class Broken(AssertionError):
    """The promise doesn't hold."""


class Model:
    def __init__(self, plans=PLANS, rules=RULES, copy=COPY, sweep=SWEEP, stride=1):
        self.plans, self.rules, self.copy, self.sweep = plans, rules, copy, sweep
        self.stride, self.commands = stride, [None]
        self.first_commands = [
            {self._unfold(rule, call, ()) for call in plans if rule[2] or call not in FALLING_BACK}
            for rule in rules
        ]

    def _unfold(self, rule, call, outcomes):
        """Runs a plan with every outcome of every step."""
        running = self._replay(rule, call, outcomes)
        if (step := running.step) is None:
            if "get" in call or call == "gat":
                counts = running.reply.outcome is Outcome.MISSED
            else:
                # An `incr` that finds no key still means that the true value has changed.
                counts = running.reply.outcome is Outcome.DONE or call in ("incr", "delete")
            return RETURNED if counts and Outcome.FAILED not in outcomes else 0
        then = tuple(self._unfold(rule, call, (*outcomes, outcome)) for outcome in Outcome)
        may_return = any(at == RETURNED or (at and self.commands[at].may_return) for at in then)
        name = call.split()[0] if step.command == "send" else step.command
        name = {"drop": "delete"}.get(name, name)
        is_replied = self._replay(rule, call, (*outcomes, Outcome.DONE)).replier is step
        is_read = name == "incr" or (name in ("get", "gat") and is_replied)
        command = Command(name, rule[0] ^ step.is_to_other, then, may_return, is_read)
        if command not in self.commands:
            self.commands.append(command)
        return self.commands.index(command)

    def _replay(self, rule, call, outcomes):
        _, uses_other, reads_other = rule
        with mock.patch.object(_protocol, "hands_over", lambda: call.endswith("hands over")):
            running = _protocol.Call(self.plans[call] if uses_other else _plain, reads_other)
            for outcome in outcomes:
                running.answer(_protocol.Reply(outcome))
        return running

    def explore(self):
        """Returns every state, or raises Broken with the shortest way to a bad one."""
        # An earlier change has left an outdated value on the new server.
        start = State((Host(0),) * HOSTS, (1, 2, 0), (2,), (0,), ())
        came_from, queue = {start: None}, collections.deque([start])
        while queue:
            state = queue.popleft()
            try:
                self._check_agreement(state)
                for following in map(_canonical, set(self._moves(state))):
                    if following not in came_from:
                        came_from[following] = state
                        queue.append(following)
            except Broken as fault:
                way = []
                while state:
                    way.append(state)
                    state = came_from[state]
                raise Broken("\n".join([str(fault), *map(str, way[::-1])])) from None
        return came_from.keys()

    def _check_agreement(self, state):
        old, new, _ = state.values
        is_calm = not state.may_differ and not any(host.due for host in state.hosts)
        if (
            is_calm
            and old
            and new
            and old != new
            and any(self.rules[h.stage][2] for h in state.hosts)
        ):
            raise Broken("the servers are left with different values")

    def _moves(self, state):
        for server in (0, 1):
            if state.values[server]:
                yield state._replace(values=_with(state.values, server, 0))
        for at, host in enumerate(state.hosts):
            if at == 0 or host != state.hosts[at - 1]:
                yield from self._host_moves(state, at, host)
        yield from self._operator_moves(state)

    def _host_moves(self, state, at, host):
        if host.due:
            yield from self._send(state, at, host)
            return
        for stage in state.stages:
            yield state._replace(hosts=_with(state.hosts, at, Host(stage)))
        for due in self.first_commands[host.stage]:
            yield from self._send(state, at, Host(host.stage, due, state.values))

    def _send(self, state, at, host):
        name, server, then, _, is_read = self.commands[host.due]
        found = state.values[server]
        if found in state.stale and is_read:
            raise Broken(f"a host at {Resize.STAGES[host.stage]} reads a stale value by {name}")

        def ended(outcome, value, hosts=state.hosts):
            due, stale = max(then[outcome], 0), state.stale
            if then[outcome] == RETURNED:
                stale += host.dooms
            dooms = host.dooms if due and self.commands[due].may_return else ()
            hosts = _with(hosts, at, Host(host.stage, due, dooms))
            may_differ = state.may_differ or (outcome == FAILED and name == "delete")
            values = _with(state.values, server, value)
            return State(hosts, values, stale, state.stages, state.work, may_differ)

        # A command that fails may have had its effect, or not.
        yield ended(FAILED, found)
        if name in ("get", "gat", "peek"):
            yield ended(DONE if found else MISSED, found)
            return
        is_refused = name != "set" and bool(found) == (name == "add")
        if is_refused or name == "cas":
            yield ended(MISSED, found)
        if not is_refused:
            hosts = state.hosts
            if name == "incr":
                # The sum is as old as the value that it was built on, except to its own writer.
                hosts = [
                    h._replace(dooms=(*h.dooms, FRESH)) if found in h.dooms else h for h in hosts
                ]
            for outcome in (DONE, FAILED):
                yield ended(outcome, 0 if name == "delete" else FRESH, hosts)

    def _operator_moves(self, state):
        stage = state.hosts[0].stage
        if all(host.stage == stage for host in state.hosts):
            _, uses_other, reads_other = self.rules[stage]
            jobs = [()] if reads_other else [self.sweep, self.copy] if uses_other else [self.sweep]
            for job in jobs:
                yield state._replace(stages=(stage,), work=job, values=_with(state.values, HELD, 0))
        if state.work:
            yield self._work(state)
        if state.work is not None:
            is_new = self.rules[stage][0]
            for way in (-1, 1):
                # Towards its own side's end, a stage can be left with its work not done.
                is_allowed = not state.work or is_new == (way > 0)
                if is_allowed and 0 <= (goal := stage + way * self.stride) < len(self.rules):
                    values = _with(state.values, HELD, 0)
                    yield state._replace(
                        stages=tuple(sorted((stage, goal))), work=None, values=values
                    )

    def _work(self, state):
        source = int(self.rules[state.stages[0]][0])
        target, values = 1 - source, state.values
        match state.work[0]:
            case "read target":
                values = _with(values, HELD, values[target])
            case "read source":
                values = _with(values, HELD, values[source])
            case "add":
                values = _with(values, target, values[target] or values[HELD])
            case "compare" if values[HELD] in (0, values[source]):
                pass
            case "compare" | "delete":
                values = _with(values, target, 0)
        if not state.work[0].startswith("read"):
            values = _with(values, HELD, 0)
        return state._replace(values=values, work=state.work[1:])


def _plain(reads_other):
    yield Step.SEND_OWN


def _with(items, at, item):
    return (*items[:at], item, *items[at + 1 :])


def _canonical(state):
    """Numbers the values in order and sorts the hosts, so that alike states are equal."""
    numbers = {0: 0}
    values = tuple(numbers.setdefault(value, len(numbers)) for value in state.values)

    def renamed(some):
        return tuple(sorted({numbers.get(value, 0) for value in some} - {0})) if some else ()

    hosts = sorted(
        host._replace(dooms=renamed(host.dooms)) if host.dooms else host for host in state.hosts
    )
    may_differ = state.may_differ and values[:2] == (1, 2)
    return State(tuple(hosts), values, renamed(state.stale), state.stages, state.work, may_differ)
