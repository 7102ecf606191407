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
    return (text if len(text) <= most else f"{text[: most - 1]}…").translate(_ENTITIES)


def labels(names: Sequence[str], most: int) -> list[str]:
    """A label for each name. Names that start alike show where they differ, or failing that get a number."""
    alike = defaultdict(list)
    for name in names:
        alike[label(name, most)].append(name)
    short = []
    for name in names:
        group = alike[label(name, most)]
        start = max(len(commonprefix(group)) - most // 2, 0) if group[1:] else 0  # noqa: RUF071 - no paths
        short.append(label("…" * bool(start) + name[start:], most))
    taken = Counter(short)
    return [text if taken[text] == 1 else f"{number}: {text}" for number, text in enumerate(short, 1)]


def tooltip(title: str, *lines: str) -> str:
    """A bold line and some plain ones, wrapped to fit a narrow window."""
    first, *rest = (
        "<br>".join(part.translate(_ENTITIES) for part in _wrapped(visible(line))) for line in (title, *lines) if line
    )
    return "<br>".join([f"<b>{first}</b>", *rest])


def exact(value: float, scale: float = 0.0) -> str:
    """Every digit that is not floating-point noise. A difference is as noisy as the `scale` of what it came from."""
    return f"{(round(value, 11 - floor(log10(scale))) if scale > 0 else value) + 0.0:.12g}"


def _wrapped(line: str) -> list[str]:
    return [line] if len(line) <= 52 else wrap(line, 52)
