#!/usr/bin/env python3
"""rfidd's benchmark. docs/performance.md explains the method."""

import argparse
import json
import platform
import resource
import sys
from pathlib import Path

import report
from plan import GROUPS, Figures
from stage import Stage
from trials import CPUS, Result


def run_group(group: str, options: argparse.Namespace) -> Figures:
    results = {name: Result() for name in GROUPS[group]}
    names = list(results)
    for turn in range(options.rounds):
        print(f"{group}: round {turn + 1} of {options.rounds}", file=sys.stderr)
        for name in names[turn % len(names):] + names[:turn % len(names)]:
            with Stage(options.build.resolve()) as stage:
                GROUPS[group][name](stage, options.seconds, results[name])
    return {name: report.figures_of(result) for name, result in results.items()}


def machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    model = next((line.split(": ")[1] for line in lines if line.startswith("model name")),
                 platform.machine())
    return f"{len(CPUS)} CPUs of {model}, Linux {platform.release().split('-')[0]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder")
    parser.add_argument("--rounds", type=int, default=5, help="trials of each contender")
    parser.add_argument("--seconds", type=float, default=2, help="the length of a trial")
    parser.add_argument("--group", action="append", choices=list(GROUPS), help="only this one")
    options = parser.parse_args()
    if len(CPUS) < 2:
        parser.error("the benchmark needs two CPUs")
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))

    groups = {group: run_group(group, options) for group in options.group or GROUPS}
    verdicts = list(report.verdicts(groups))
    print(machine(), end="\n\n")
    for group, figures in groups.items():
        print(report.group_table(group, figures))
    print(report.verdict_table(verdicts))

    folder = options.build / "bench"
    everything = {"machine": machine(), "groups": groups, "targets": verdicts}
    (folder / "results.json").write_text(json.dumps(everything, indent=1) + "\n")
    if "pty" in groups:
        (folder / "latency.svg").write_text(report.chart(groups["pty"]))
    print(f"The results are in {folder}.")


if __name__ == "__main__":
    main()
