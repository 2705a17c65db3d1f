"""Comparisons with published tables and peers. `pytest -m shared --agreement` prints them for docs/agreement.md."""

from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    largest_difference: float
    tolerance: float


_recorded = []


def agree(name, largest_difference, tolerance):
    """Assert that a difference is within its tolerance, and record it. `name` says what was compared with what."""
    assert largest_difference is not None, f"{name}: nothing was compared"
    difference = abs(float(largest_difference))
    assert difference <= tolerance, f"{name}: differs by {difference:.3g}, more than {tolerance:g}"  # NaN fails too
    _recorded.append(Figure(name, difference, float(tolerance)))


def take_recorded():
    """The figures recorded since the last call, as plain tuples that can travel between test processes."""
    figures = [tuple(figure) for figure in _recorded]
    _recorded.clear()
    return figures


def markdown_table(figures):
    """One row for each name, with its largest difference."""
    worst = {figure.name: figure for figure in sorted(Figure(*figure) for figure in figures)}
    rows = [f"| {name} | {difference:.2g} | {tolerance:g} |" for name, difference, tolerance in worst.values()]
    return "\n".join(["| Compared | Largest difference | Tolerance |", "|---|---|---|", *rows])
