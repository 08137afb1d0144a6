"""The protocol keeps its promise in every state of the model, and needs each of its steps."""

import pytest

from shardhash import Resize
from shardhash.contrib._protocol import Step
from tests.resize.model import COMPARE, COPY, PLANS, RULES, Broken, Model

STAGES = range(len(Resize.STAGES))


def test_no_host_reads_a_stale_value_at_any_pair_of_stages():
    states = Model().explore()
    mixes = {tuple(host.stage for host in state.hosts) for state in states}
    pairs = [(stage, stage + 1) for stage in STAGES[:-1]]
    assert mixes == {(a, b, c) for a, c in pairs for b in (a, c)} | {(s, s, s) for s in STAGES}
    # Three calls under way at once, and a copy that has gone stale before it was compared again.
    assert any(all(host.due for host in state.hosts) and state.work for state in states)
    assert any(state.work == COMPARE and state.values[1] in state.stale for state in states)


@pytest.mark.parametrize("left_out", ["prefer-old", "prefer-new"])
def test_a_host_that_is_late_to_fall_back_does_no_harm(left_out):
    """The servers can't show such a host, so the command goes on beside it."""
    rules = [rule for rule, stage in zip(RULES, Resize.STAGES, strict=True) if stage != left_out]
    assert Model(rules=rules).explore()


def without(call, dropped):
    def planner(reads_other):
        plan, outcome = PLANS[call](reads_other), None
        while True:
            try:
                step = plan.send(outcome)
            except StopIteration:
                return
            if step is not dropped:
                outcome = yield step

    return {**PLANS, call: planner}


@pytest.mark.parametrize(
    ("call", "step"),
    [
        ("get", Step.DROP_OTHER),
        ("get", Step.SEND_OTHER),
        ("gat", Step.DELETE_OTHER),
        ("set", Step.DELETE_OTHER),
        ("cas", Step.DELETE_OTHER),
        ("cas on other", Step.DELETE_OWN),
        ("add", Step.DELETE_OTHER),
        ("incr", Step.DELETE_OTHER),
        ("delete", Step.SEND_OTHER),
    ],
)
def test_the_check_fails_without_a_step_of_a_call(call, step):
    with pytest.raises(Broken):
        Model(plans=without(call, step)).explore()


def delete_first(reads_other):
    yield Step.DELETE_OTHER
    yield Step.SEND_OWN


def delete_only_after_success(reads_other):
    if (yield Step.SEND_OWN).name == "DONE":
        yield Step.DELETE_OTHER


FALLS_BACK_AT_ONCE = [(own, uses_other, uses_other) for own, uses_other, _ in RULES]


@pytest.mark.parametrize(
    "change",
    [
        pytest.param({"plans": {**PLANS, "set": delete_first}}, id="the delete comes first"),
        pytest.param({"plans": {**PLANS, "incr": delete_only_after_success}}, id="a miss ends it"),
        pytest.param({"copy": COPY[: -len(COMPARE)]}, id="copies are not compared again"),
        pytest.param({"copy": ()}, id="leftovers are not removed"),
        pytest.param({"sweep": ()}, id="nothing is swept"),
        pytest.param({"stride": 2}, id="a stage is skipped"),
        pytest.param({"rules": FALLS_BACK_AT_ONCE}, id="every middle stage falls back"),
    ],
)
def test_the_check_fails_when_the_protocol_is_changed(change):
    with pytest.raises(Broken):
        Model(**change).explore()
