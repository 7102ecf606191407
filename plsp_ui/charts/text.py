"""Users' text in a page and in a chart."""

import re
from textwrap import wrap

# Control codes, the codes that reverse the text after them, and what no encoding can write.
_UNSEEN = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
# Plotly reads tags, entities, %{templates} and $TeX$ in any text.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def visible(text: str) -> str:
    """Text with control characters spelt out."""
    return _UNSEEN.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def label(text: str, most: int = 70) -> str:
    """Text that Plotly shows as it is. A long one loses its middle, since names tend to differ at their ends."""
    text = visible(text)
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
    return text.translate(_ENTITIES)


def tooltip(title: str, *lines: str) -> str:
    """A bold line and some plain ones, wrapped to fit a narrow window."""
    first, *rest = (
        "<br>".join(part.translate(_ENTITIES) for part in _wrapped(visible(line))) for line in (title, *lines) if line
    )
    return "<br>".join([f"<b>{first}</b>", *rest])


def exact(value: float) -> str:
    """Every digit that is not floating-point noise."""
    return f"{round(value, 9) + 0.0:.12g}"


def _wrapped(line: str) -> list[str]:
    return [line] if len(line) <= 52 else wrap(line, 52)
