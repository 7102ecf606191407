"""How a result shows itself.

Pages are drawn in the top package, which no result may import. It registers itself as an entry point instead, as
pandas' plotting backends do.
"""

from typing import Any

from plsp.errors import InputError


class Displayed:
    """A result that has a page."""

    def to_html(self) -> str:
        """The self-contained page that `--html` writes."""
        return str(self._page().html())

    def figures(self) -> dict[str, Any]:
        """The page's charts by name, as Plotly figures."""
        return dict(self._page().plotly_figures())

    def _repr_html_(self) -> str:
        return str(self._page().framed())

    def _page(self) -> Any:
        from importlib.metadata import entry_points

        for entry in entry_points(group="plsp_sim.display", name="page"):
            return entry.load()(self)
        raise InputError("the part that draws pages is not installed. In your clone, run: pip install .")
