"""The picture that rolling_resize.py draws: hits above, stale reads below."""

from collections.abc import Callable, Sequence
from typing import Any

LEFT, WIDTH, HEIGHT = 60, 680, 130
WITHOUT, WITH = "#d93025", "#188038"


def _text(x: float, y: float, words: str, style: str = 'text-anchor="middle"') -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


def _panel(
    top: int, title: str, ticks: Sequence[float], runs: Sequence[Sequence[float]]
) -> list[str]:
    def y(share: float) -> float:
        return top + HEIGHT * (ticks[-1] - share) / (ticks[-1] - ticks[0])

    parts = [_text(12, top - 16, title, 'font-weight="bold"')]
    for tick in ticks:
        parts.append(f'<path d="M{LEFT} {y(tick):.0f}h{WIDTH}" stroke="#dadce0"/>')
        parts.append(_text(LEFT - 8, y(tick) + 4, f"{tick:.0%}", 'text-anchor="end"'))
    for run, colour in zip(runs, (WITHOUT, WITH), strict=True):
        points = (
            f"{LEFT + WIDTH * (at + 0.5) / len(run):.0f},{y(s):.0f}" for at, s in enumerate(run)
        )
        style = f'fill="none" stroke="{colour}" stroke-width="2"'
        parts.append(f'<polyline points="{" ".join(points)}" {style}/>')
    return parts


def chart(without: Sequence[Any], staged: Sequence[Any], deploys: Sequence[str]) -> str:
    def shares(of: Callable[[Any], int]) -> list[list[float]]:
        return [[of(counts) / counts.reads for counts in run] for run in (without, staged)]

    hits = shares(lambda counts: counts.reads - counts.misses)
    parts = _panel(40, "Hits", (0.92, 0.94, 0.96, 0.98, 1), hits)
    parts += _panel(220, "Stale reads", (0, 0.03, 0.06, 0.09), shares(lambda counts: counts.stale))
    each = WIDTH / (len(deploys) + 1)
    for at, stage in enumerate(deploys):
        parts.append(f'<path d="M{LEFT + each * (at + 1):.0f} 40V396" stroke="#dadce0"/>')
        parts.append(
            _text(LEFT + each * (at + 0.5), 372, stage, f'fill="{WITH}" text-anchor="middle"')
        )
    parts.append(
        _text(LEFT + each * 2.5, 392, "the new list", f'fill="{WITHOUT}" text-anchor="middle"')
    )
    parts.append(_text(12, 372, "deploy", ""))
    parts.append(_text(430, 24, "with no tool", f'fill="{WITHOUT}"'))
    parts.append(_text(540, 24, "with the stages of a Resize", f'fill="{WITH}"'))
    opening = (
        '<svg xmlns="http://www.w3.org/2000/svg" width="760" height="405" font-family="sans-serif" '
        'font-size="13">\n<rect width="100%" height="100%" fill="white"/>'
    )
    return "\n".join([opening, *parts, "</svg>\n"])
