"""Results as figures, as Markdown tables and as a chart."""

from collections.abc import Iterator
from statistics import median
from typing import Any
from xml.sax.saxutils import escape

from plan import TARGETS, Figures
from trials import Result


def quantile_us(latencies_ns: list[int], share: float) -> float:
    return sorted(latencies_ns)[round(share * (len(latencies_ns) - 1))] / 1000


def figures_of(trials: list[Result]) -> dict[str, float]:
    """A stall of the machine falls on whoever's turn it is, so the figures that are compared are
    the trials' medians. p99.9 and the maximum are over all samples, and show every stall."""
    figures = {}
    if samples := [each for trial in trials for each in trial.latencies_ns]:
        for name, share in [("p50_us", 0.5), ("p99_us", 0.99)]:
            figures[name] = median(quantile_us(trial.latencies_ns, share) for trial in trials)
        figures |= {"p99.9_us": quantile_us(samples, 0.999), "max_us": max(samples) / 1000,
                    "samples": len(samples)}
    figures |= {name: median(trial.figures[name] for trial in trials) for name in trials[0].figures}
    return figures | {"lost": sum(trial.lost for trial in trials)}


def verdicts(groups: dict[str, Figures]) -> Iterator[dict[str, Any]]:
    for target in TARGETS:
        if target.group in groups:
            value = target.value(groups[target.group])
            if target.at_most is not None:
                bound, met = f"at most {target.at_most}", value <= target.at_most
            else:
                bound, met = f"at least {target.at_least}", value >= (target.at_least or 0)
            yield {"what": target.what, "value": value, "target": bound, "met": met}


def number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 or value == int(value) else f"{value:.3g}"


def table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "".join("| " + " | ".join(map(str.ljust, row, widths)) + " |\n" for row in rows)


def group_table(group: str, figures: Figures) -> str:
    """p50_ratio is against the first contender."""
    first = next(iter(figures.values())).get("p50_us")
    rows = {name: ({"p50_ratio": each["p50_us"] / first} if first else {}) | each
            for name, each in figures.items()}
    columns = list(dict.fromkeys(column for each in rows.values() for column in each))
    return table([[group, *columns],
                  *([name, *(number(each.get(column)) for column in columns)]
                    for name, each in rows.items())])


def verdict_table(rows: list[dict[str, Any]]) -> str:
    return table([["measure", "value", "target", "met"],
                  *([row["what"], number(row["value"]), row["target"],
                     "yes" if row["met"] else "NO"] for row in rows)])


def chart(figures: Figures) -> str:
    """A bar to p50 and a line on to p99, for each contender."""
    left, width, pitch, top = 190, 400, 26, 44
    scale = width / max(each["p99_us"] for each in figures.values())
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{left + width + 110}" '
             f'height="{top + pitch * len(figures) + 8}" font-family="sans-serif" font-size="13">',
             '<rect width="100%" height="100%" fill="white"/>',
             '<text x="12" y="24" font-weight="bold">From a frame on a pty to the application, '
             'in µs: p50 (bar) and p99 (line)</text>']
    for row, (name, each) in enumerate(sorted(figures.items(), key=lambda x: x[1]["p50_us"])):
        y, p50, p99 = top + row * pitch, each["p50_us"], each["p99_us"]
        colour = "#1f6fb2" if name.startswith("rfidd") else "#8a8f98"
        parts += [
            f'<text x="{left - 8}" y="{y + 13}" text-anchor="end">{escape(name)}</text>',
            f'<rect x="{left}" y="{y}" width="{p50 * scale:.1f}" height="18" fill="{colour}"/>',
            f'<path d="M{left} {y + 9}h{p99 * scale:.1f}v-5v10" stroke="{colour}" fill="none"/>',
            f'<text x="{left + p99 * scale + 8:.1f}" y="{y + 13}">{p50:.0f} / {p99:.0f}</text>']
    return "\n".join([*parts, "</svg>\n"])
