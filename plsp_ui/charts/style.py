"""What all charts look like."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from rich.cells import cell_len

from plsp_ui.charts.text import labels

Json: TypeAlias = dict[str, Any]
Figure: TypeAlias = Json

# Paul Tol's muted scheme, which stays distinct for colour-blind readers. Its reds come last, as errors are red.
_PALETTE = ("#332288", "#44AA99", "#999933", "#88CCEE", "#AA4499", "#117733", "#DDCC77", "#882255", "#CC6677")
INK, GREY, RULE, PALE = "#1d2430", "#5b6572", "#ccd2d9", "#eef1f4"
ERROR, WARNING = "#c2180b", "#8a5a00"
TOP, BOTTOM = 34, 44
# A chart of this many panels fits one printed page.
PANELS = 6
PANEL_HEIGHT, PANEL_TITLE = 126, 30
_WIDE_NAME, _NARROW_NAME, _WIDE_TITLE, _NARROW_TITLE = 40, 12, 64, 28


def colour(position: int) -> str:
    """That of the product at this position in the instance. It only ever repeats what a name beside it says."""
    return _PALETTE[position % len(_PALETTE)]


def faded(hex_colour: str, opacity: float) -> str:
    """The colour, partly transparent."""
    return f"rgba({','.join(str(part) for part in bytes.fromhex(hex_colour[1:]))},{opacity})"


def ink_on(hex_colour: str) -> str:
    """The colour of text that can be read on this one."""
    red, green, blue = bytes.fromhex(hex_colour[1:])
    return "black" if 0.3 * red + 0.59 * green + 0.11 * blue > 125 else "white"


def hatched(hex_colour: str) -> Json:
    """The look of a setup."""
    pattern = {"shape": "/", "fgcolor": hex_colour, "bgcolor": "white", "size": 6, "solidity": 0.35}
    return {"color": hex_colour, "pattern": pattern, "line": {"color": hex_colour, "width": 1}}


def solid(hex_colour: str) -> Json:
    """The look of a lot. The outline parts two that touch, and keeps the smallest one in sight."""
    return {"color": hex_colour, "line": {"color": INK, "width": 0.7}}


def key(name: str, **look: Any) -> Json:
    """An entry in the legend that stands for several traces."""
    return {"name": name, "x": [None], "y": [None], "showlegend": True, "hoverinfo": "skip", **look}


def figure(traces: Sequence[Json], height: int, names: Sequence[str], **layout: Any) -> Figure:
    """`height` is that of the plot. Charts with the same row `names` get the same margins, and so line up."""
    longest = max(map(cell_len, names), default=0)
    wide, narrow = (max(round(7.2 * min(longest, most)) + 16, 56) for most in (_WIDE_NAME, _NARROW_NAME))
    base = {
        "template": {"layout": {"plot_bgcolor": "white", "title": {"automargin": True, "yref": "container"}}},
        "height": height + TOP + BOTTOM,
        "margin": {"l": wide, "r": 16, "t": TOP, "b": BOTTOM},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": GREY, "font": {"color": INK}, "align": "left"},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
        | {"itemclick": False, "itemdoubleclick": False, "bgcolor": "rgba(0,0,0,0)"},
        "meta": {"margins": [wide, narrow]},
    }
    return {"data": [{"showlegend": False, **trace} for trace in traces], "layout": base | layout}


def row_axis(names: Sequence[str], above: float = 0.0) -> Json:
    """A row for each name, from the top down. Rows are numbered, or Plotly would take a name such as 007 for one."""
    return {
        "range": [len(names) - 0.5, -0.5 - above],
        "tickvals": list(range(len(names))),
        "ticktext": labels(names, _WIDE_NAME),
        "ticklabelstandoff": 6,
        "fixedrange": True,
        "showgrid": len(names) > 6,
        "gridcolor": PALE,
        "zeroline": False,
        "ticks": "",
    }


def with_short_names(chart: Figure, names: Sequence[str]) -> Figure:
    """The chart, with the row names that a narrow window shows instead."""
    chart["layout"]["meta"]["rows"] = [labels(names, most) for most in (_WIDE_NAME, _NARROW_NAME)]
    return chart


def with_short_titles(chart: Figure, names: Sequence[str]) -> Figure:
    """The chart, with the panels' titles that a narrow window shows instead."""
    chart["layout"]["meta"]["titles"] = [labels(names, most) for most in (_WIDE_TITLE, _NARROW_TITLE)]
    return chart


def panels(names: Sequence[str], ranges: Sequence[tuple[float, float]]) -> Json:
    """The layout for one titled panel under another. `axis_of` names each panel's axis."""
    layout: Json = {"annotations": []}
    for index, (name, (low, high)) in enumerate(zip(labels(names, _WIDE_TITLE), ranges, strict=True)):
        top = 1 - (index + PANEL_TITLE / PANEL_HEIGHT) / len(names)
        room = 0.08 * (high - low) or 1.0
        layout[axis_of(index).replace("y", "yaxis")] = {
            "domain": [1 - (index + 1) / len(names), top],
            "range": [low - room, high + room],
            "nticks": 4,
            "exponentformat": "power",
            "minexponent": 4,
            "fixedrange": True,
            "gridcolor": PALE,
            "zerolinecolor": INK,
        }
        place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": "paper", "y": top, "yanchor": "bottom"}
        layout["annotations"].append({"text": name, "font": {"weight": 700}, "showarrow": False, **place})
    return layout


def axis_of(panel: int) -> str:
    """The name of a panel's vertical axis."""
    return f"y{panel + 1}" if panel else "y"


def chart_name(name: str, first_panel: int) -> str:
    """Such as "stock", and for the panels that do not fit in that, "stock 2"."""
    return f"{name} {first_panel // PANELS + 1}" if first_panel else name
