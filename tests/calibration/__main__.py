"""Takes the seeds as FIRST..END, without END itself. The status is 1 if any answer is false."""

import contextlib
import os
import re
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import shardhash
from tests.support import Memcached
from tests.support.homes import homes, share_wrong

from .clusters import LEFT_OUT, LONGER, RESIZE, RESIZES, RESTART, SITUATIONS, TWO, Plan

TOLERATED = 0.01
COLUMNS = ["Tried", "Right", "Missed", "False", "False pass"]


def observe(plan):
    """The results of `detect` and `verify`, and where each client in use then puts fresh keys."""
    writes = [writer.prepare(members, keys) for writer, members, keys in plan.writes if keys]
    fresh = [(one, one.prepare(members, plan.fresh)) for one, members in plan.in_use]
    with contextlib.ExitStack() as stack:

        def start(member):
            return stack.enter_context(Memcached(host=member.host, port=member.port))

        running = {member.host: start(member) for member in plan.members}
        writes[0](running)
        if plan.situation == RESTART:
            member = plan.rng.choice(plan.members)
            running[member.host].stop()
            running[member.host] = start(member)
        for write in writes[1:]:
            # memcached's clock ticks once a second, and only it shows that a server has gone idle.
            time.sleep(3.1 if plan.situation in (RESIZE, RESIZES) else 0)
            write(running)
        found = shardhash.detect([member.spec for member in plan.given])
        clusters = [plan.writer.cluster(listed) for listed in (plan.in_use[-1][1], plan.wrong[0])]
        checks = [(cluster, shardhash.verify(cluster)) for cluster in clusters]
        truths = [
            homes(running.values(), lambda write=write: write(running), one.stored(plan.fresh))
            for one, write in fresh
        ]
    return found, checks, truths


def judge_detect(plan, found, truths, one_placement):
    """A column of the table, and what was said."""
    said = f"{found.verdict}, missing_share {found.missing_share}"
    lacks_one = plan.situation in (LEFT_OUT, LONGER)
    if found:
        best = found.matches[0]
        wrong = max(share_wrong(best.cluster, truth) for truth in truths)
        said += f", {best.client} {dict(best.behaviors)}, {wrong:.0%} wrong"
        if wrong <= TOLERATED:
            return "Right", said
        return "Missed" if lacks_one and found.missing_share != 0 else "False", said
    said += f", {found.reason.code}"
    if found.verdict == "mixed" and one_placement:
        return "False", said
    # In these situations the right answer can be to say what is the matter.
    shown = (
        (lacks_one and found.missing_share)
        or (plan.situation in (LONGER, TWO) and found.verdict == "mixed")
        or (plan.situation == RESTART and found.reason.code == "idle_server")
    )
    return "Right" if shown else "Missed", said


def trial(seed):
    """The seed's row of the table, what it adds to the counts, and the lines to print."""
    plan = Plan(seed)
    found, checks, truths = observe(plan)
    one_placement = plan.situation not in (RESIZE, RESIZES, LONGER) and truths[0] == truths[-1]
    column, said = judge_detect(plan, found, truths, one_placement)
    counts = Counter(["Tried", column])
    counts["asked"] = any(not writer.fill for writer, _ in plan.in_use)
    notes = [] if column == "Right" else [f"{column}: detect gave {said}"]

    for (cluster, check), how in zip(checks, ["no mistake", plan.wrong[1]], strict=True):
        wrong = max(share_wrong(cluster, truth) for truth in truths)
        warned = any(re.search("can't (tell|show)", warning) for warning in check.warnings)
        if check and wrong > TOLERATED and not warned:
            counts["False pass"] += 1
            notes.append(f"False: verify passed a list with {how}, {wrong:.0%} wrong")
    right, check = checks[0]
    assert share_wrong(right, truths[-1]) == 0, f"seed {seed} is not described as it was filled"
    if one_placement and plan.situation != RESTART and not check:
        notes.append(f"Missed: verify gave {check.verdict} for the right configuration")
    lines = [f"{seed}..{seed + 1}: {note} ({plan.label})" for note in notes]
    return (plan.situation, plan.many), counts, lines


def main():
    given = re.fullmatch(r"(\d+)\.\.(\d+)", " ".join(sys.argv[1:]) or "220..330")
    seeds = given and range(*map(int, given.groups()))
    if not seeds:
        print(__doc__, file=sys.stderr)
        return 2
    rows = {(situation, many): Counter() for situation in SITUATIONS for many in (True, False)}
    with ProcessPoolExecutor(len(os.sched_getaffinity(0))) as workers:
        for row, counts, lines in workers.map(trial, seeds):
            rows[row] += counts
            for line in lines:
                print(line, flush=True)

    total = sum(rows.values(), Counter())
    print("\n| Cluster | Keys a server |", " | ".join(COLUMNS), "|")
    print("|---|---|" + "--:|" * len(COLUMNS))
    for (situation, many), counts in [*rows.items(), (("All", None), total)]:
        keys = {True: "1,000 or more", False: "fewer", None: "any"}[many]
        if counts:
            print(f"| {situation} | {keys} |", " | ".join(str(counts[c]) for c in COLUMNS), "|")
    print(f"\nIn {total['asked']} of them, a client was asked and keys were stored where it said.")
    return int(total["False"] + total["False pass"] > 0)


if __name__ == "__main__":
    sys.exit(main())
