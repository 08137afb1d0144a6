"""Three servers grow to four under traffic. What is the hit rate, with warming and without?

    python examples/warm_cluster.py [CHART.svg]

It needs memcached and pylibmc, and starts its own servers on loopback.
"""

import contextlib
import random
import sys
import tempfile
from pathlib import Path

import pylibmc
from loopback import HOST, memcached

import shardhash

KEYS = [f"user:{number}" for number in range(20_000)]
BEHAVIORS = {"ketama_weighted": True}
READS = 2000
WRITES = 20
BEFORE, AFTER = 5, 25
COLOURS = {"without warming": "#d93025", "with warming": "#188038"}


def serve(client: pylibmc.Client, chance: random.Random) -> float:
    """The hit rate of some random reads. Misses are filled in, and a few keys are written."""
    wanted = chance.sample(KEYS, READS)
    found = client.get_multi(wanted)
    missed = [key for key in wanted if key not in found]
    client.set_multi(dict.fromkeys(missed + chance.sample(KEYS, WRITES), b"cached"))
    return len(found) / READS


def hit_rates(warming: bool) -> list[float]:
    with contextlib.ExitStack() as running:
        servers = [f"{HOST}:{running.enter_context(memcached())}" for _ in range(4)]
        journal = Path(running.enter_context(tempfile.TemporaryDirectory()), "journal")
        old, new = shardhash.Cluster(servers[:3], BEHAVIORS), shardhash.Cluster(servers, BEHAVIORS)
        chance, client = random.Random(0), pylibmc.Client(servers[:3], behaviors=BEHAVIORS)
        client.set_multi(dict.fromkeys(KEYS, b"cached"))
        if warming:
            assert shardhash.warm(old, new, journal=journal, apply=True)
        rates = [serve(client, chance) for _ in range(BEFORE)]
        client = pylibmc.Client(servers, behaviors=BEHAVIORS)
        if warming:
            assert shardhash.warm(old, new, journal=journal, apply=True, finish=True)
            assert shardhash.sweep(old, new, journal=journal, apply=True)
        return rates + [serve(client, chance) for _ in range(AFTER)]


def chart(series: dict[str, list[float]]) -> str:
    def x(step: float) -> int:
        return round(60 + 22 * step)

    def y(rate: float) -> int:
        return round(50 + 600 * (1 - rate))

    def text(left: int, top: int, words: str, style: str = 'text-anchor="middle"') -> str:
        return f'<text x="{left}" y="{top}" {style}>{words}</text>'

    parts = [text(12, 22, "Hit rate as three servers grow to four", 'font-weight="bold"')]
    for rate in (0.7, 0.8, 0.9, 1.0):
        parts.append(f'<path d="M{x(0)} {y(rate)}H{x(BEFORE + AFTER)}" stroke="#dadce0"/>')
        parts.append(text(x(0) - 8, y(rate) + 4, f"{rate:.0%}", 'text-anchor="end"'))
    for step in range(0, AFTER + 1, 5):
        parts.append(text(x(BEFORE + step), 270, f"{step * READS:,}" if step else "switch"))
    parts.append(text(x(BEFORE + AFTER / 2), 292, "reads since the switch"))
    for name, rates in series.items():
        points = " ".join(f"{x(step + 0.5)},{y(rate)}" for step, rate in enumerate(rates))
        colour = COLOURS[name]
        parts.append(
            f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        parts.append(text(x(BEFORE + 4), y(rates[BEFORE + 3]) + 20, name, f'fill="{colour}"'))
    opening = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="760" height="305" font-family="sans-serif" '
        'font-size="13">\n<rect width="100%" height="100%" fill="white"/>'
    )
    return "\n".join([opening, *parts, "</svg>\n"])


def main() -> None:
    series = {name: hit_rates(name == "with warming") for name in COLOURS}
    for name, rates in series.items():
        print(f"{name}: the lowest hit rate is {min(rates):.1%}")
    for path in sys.argv[1:2]:
        Path(path).write_text(chart(series))


if __name__ == "__main__":
    main()
