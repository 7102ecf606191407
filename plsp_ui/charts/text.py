"""Users' text in a page and in a chart."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from math import floor, log10
from os.path import commonprefix
from textwrap import wrap

# Control codes, the codes that reverse the text after them, and what no encoding can write.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Plotly reads tags, entities, %{templates} and $TeX$ in any text.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def visible(text: str) -> str:
    """Text with control characters spelt out."""
    return _UNSEEN.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def label(text: str, most: int = 70) -> str:
    """Text that Plotly shows as it is, cut short if it is long."""
    text = visible(text)
    if len(text) > most:
        text = f"{text[: most - 1]}…"
    return text.translate(_ENTITIES)


def labels(names: Sequence[str], most: int) -> list[str]:
    """A label for each name. Names that start alike show where they differ, or failing that get a number."""
    alike = defaultdict(list)
    for name in names:
        alike[label(name, most)].append(name)
    short = [label(_telling_part(name, alike[label(name, most)], most), most) for name in names]
    taken = Counter(short)
    return [text if taken[text] == 1 else f"{number}: {text}" for number, text in enumerate(short, 1)]


def _telling_part(name: str, alike: list[str], most: int) -> str:
    """A name from half a label before the point where it differs from those that would get the same label."""
    if len(alike) == 1:
        return name
    shared = len(commonprefix(alike))  # noqa: RUF071 - no paths
    start = shared - most // 2
    return f"…{name[start:]}" if start > 0 else name


def tooltip(title: str, *lines: str) -> str:
    """A bold line and some plain ones, wrapped to fit a narrow window. Empty lines are left out."""
    first, *rest = (_wrapped(line) for line in (title, *lines) if line)
    return "<br>".join([f"<b>{first}</b>", *rest])


def exact(value: float, scale: float = 0.0) -> str:
    """A number with every digit that is not floating-point noise.

    A difference is as noisy as the `scale` of what it came from: 1000000.1 - 1000000 is 0.0999999999767, but at a scale
    of a million it is written 0.1.
    """
    if scale > 0:
        value = round(value, 11 - floor(log10(scale)))
    return f"{value + 0.0:.12g}"  # Adding 0.0 turns -0.0 into 0.0.


def _wrapped(line: str) -> str:
    """A line as Plotly's markup, broken where it is too long."""
    line = visible(line)
    parts = [line] if len(line) <= 52 else wrap(line, 52)
    return "<br>".join(part.translate(_ENTITIES) for part in parts)
