"""Runs shardhash beside the real peers, and prints each peer's time over ours."""

import argparse
import platform
from pathlib import Path

from . import (
    attach,
    c_library,
    chart,
    clients,
    detect,
    limits,
    locate,
    python_wheel,
    resize,
    rust_crates,
    threads,
    verify,
    warm,
)
from .machine import backend, processor
from .report import Report

SUITES = {
    "c": c_library.headline,
    "python": python_wheel.headline,
    "rust": rust_crates.against_peers,
    "self-test": rust_crates.self_test,
    "threads": threads.two_against_one,
    "attach": attach.against_itself,
    "resize": resize.against_cluster,
    "columns": python_wheel.columns,
    "clients": clients.headline,
    "locate": locate.stream,
    "verify": verify.against_raw_dump,
    "warm": warm.against_script,
    "detect": detect.many_servers,
    "build": c_library.build,
    "scale": c_library.scale,
    "growth": limits.growth,
    "limits": limits.worst,
    "drop-in": c_library.drop_in,
    "c-grid": c_library.grid,
    "python-grid": python_wheel.grid,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; by default all")
    parser.add_argument("--chart", type=Path, help="write the chart here; needs c and python")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suites {sorted(unknown)}; choose from {', '.join(SUITES)}")

    print(f"{processor()}, Python {platform.python_version()}, back end: {backend().name}")
    report = Report()
    for name in arguments.suites or SUITES:
        SUITES[name](report)
    print("\n## Short of a goal\n", *report.misses or ["Nothing."], sep="\n")
    if arguments.chart:
        arguments.chart.write_text(chart.draw(report, processor()))


main()
