"""Measurements, and the Markdown tables that show them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """Nanoseconds a key. `peer` is 0 where the peer can't take part, `batch` where none applies."""

    name: str
    peer: float
    one: float
    batch: float = 0
    goals: tuple[float, float] = (1, 1)

    def ratios(self) -> list[float]:
        return [self.peer / ours if ours else 0 for ours in (self.one, self.batch)]

    def misses(self) -> list[str]:
        kinds = zip(("one key", "batch"), self.ratios(), self.goals, strict=True)
        return [
            f"{self.name}, {kind}: {ratio:.2f}, goal {goal:g}"
            for kind, ratio, goal in kinds
            if 0 < ratio < goal
        ]


def figure(value: float) -> str:
    if not value:
        return "-"
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


class Report:
    """Prints each row as it is measured, and remembers them all."""

    def __init__(self) -> None:
        self.rows: dict[str, Row] = {}
        self.misses: list[str] = []

    def table(self, title: str, *columns: str) -> None:
        columns = columns or ("", "peer ns", "one key ns", "batch ns", "one key x", "batch x")
        print(f"\n## {title}\n")
        self.line(*columns)
        self.line("---", *["--:"] * (len(columns) - 1))

    def line(self, *cells: str | float) -> None:
        texts = [cell if isinstance(cell, str) else figure(cell) for cell in cells]
        print(
            f"| {texts[0]:<50} |", " | ".join(f"{text:>10}" for text in texts[1:]), "|", flush=True
        )

    def add(self, row: Row) -> None:
        self.rows[row.name] = row
        self.misses += row.misses()
        self.line(row.name, row.peer, row.one, row.batch, *row.ratios())

    def expect(self, holds: bool, miss: str) -> None:
        if not holds:
            self.misses.append(miss)
