"""A product's min_stock and max_stock, as lines in its panel of a stock chart."""

from collections.abc import Iterator, Sequence

from plsp import Product, by_period
from plsp_ui.charts import style
from plsp_ui.charts.scope import Scope
from plsp_ui.charts.style import Json
from plsp_ui.charts.text import exact, label
from plsp_ui.charts.time_axis import TimeAxis

_LINES = {
    "min_stock": {"color": style.INK, "width": 1.5, "dash": "dot"},
    "max_stock": {"color": style.INK, "width": 1.5, "dash": "dash"},
}
# A maximum this many times above all else in its panel, such as 1e9 for "none", would press the stock flat.
_FAR = 5


def legend(scope: Scope, positions: Sequence[int]) -> list[Json]:
    """An entry for each kind of limit that any of these products has."""
    products = [scope.instance.products[position] for position in positions]
    return [
        style.legend_entry(key, type="scatter", mode="lines", line=line)
        for key, line in _LINES.items()
        if any(getattr(product, key) is not None for product in products)
    ]


def lines(axis: TimeAxis, position: int) -> Iterator[Json]:
    """Each limit runs flat through its period, and binds at the period's end. A minimum of 0 is none."""
    product = axis.scope.instance.products[position]
    for key, line in _LINES.items():
        if getattr(product, key) is None:
            continue
        x: list[float] = []
        y: list[float | None] = []
        for group in axis.scope.groups:
            level = _tightest(product, key, group)
            x += [axis.boundaries[group[0] - 1], axis.boundaries[group[-1]]]
            y += [level if level or key == "max_stock" else None] * 2
        name = f"{key}: {label(product.name)}"
        yield {"type": "scatter", "mode": "lines", "hoverinfo": "skip", "name": name, "x": x, "y": y, "line": line}


def widened(levels: tuple[float, float], scope: Scope, position: int) -> tuple[float, float]:
    """A panel's range, with room for its limits."""
    low, high = levels
    product = scope.instance.products[position]
    high = max(high, *by_period.spread(product.min_stock, 1))
    maxima = by_period.spread(product.max_stock, 1)
    return low, max([high, *(each for each in maxima if each <= _FAR * (high - low) or high == low)])


def in_words(product: Product, group: range) -> str:
    """A line for a tooltip, such as "min_stock 20, max_stock 500". Empty for a product with no limits."""
    keys = [key for key in _LINES if getattr(product, key) is not None]
    return ", ".join(f"{key} {exact(_tightest(product, key, group))}" for key in keys)


def _tightest(product: Product, key: str, group: range) -> float:
    levels = [by_period.at(getattr(product, key), period) for period in group]
    return max(levels) if key == "min_stock" else min(levels)
