"""The chart in docs/performance.md."""

from .report import Report, figure

ROWS = ["C, modula", "C, ketama", "C, ketama_weighted", "Python, ketama", "Python, ketama_weighted"]
SERIES = [
    ("libmemcached or pylibmc", "#9aa0a6"),
    ("shardhash, one key", "#1a73e8"),
    ("shardhash, batch", "#188038"),
]
LEFT, WIDEST, BAR, TOP = 195, 470, 16, 70


def draw(report: Report, processor: str) -> str:
    rows = [report.rows[name] for name in ROWS]
    scale = WIDEST / max(row.peer for row in rows)
    parts = [
        '<rect width="100%" height="100%" fill="white"/>',
        '<text x="12" y="22" font-weight="bold">Nanoseconds a look-up (less is better): '
        f"100 servers, 16-48 byte keys, {processor}</text>",
    ]
    for at, (name, colour) in enumerate(SERIES):
        x = LEFT + at * 205
        parts.append(f'<rect x="{x}" y="38" width="12" height="12" fill="{colour}"/>')
        parts.append(f'<text x="{x + 18}" y="49">{name}</text>')
    y = TOP
    for row in rows:
        parts.append(
            f'<text x="{LEFT - 10}" y="{y + BAR + 12}" text-anchor="end">{row.name}</text>'
        )
        for time, (_, colour) in zip((row.peer, row.one, row.batch), SERIES, strict=True):
            width = round(time * scale)
            parts.append(
                f'<rect x="{LEFT}" y="{y}" width="{width}" height="{BAR - 2}" fill="{colour}"/>'
            )
            parts.append(f'<text x="{LEFT + width + 6}" y="{y + 12}">{figure(time)}</text>')
            y += BAR
        y += BAR
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="780" height="{y}" '
        'font-family="sans-serif" font-size="13">'
    )
    return "\n".join([opening, *parts, "</svg>\n"])
