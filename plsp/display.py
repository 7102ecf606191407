"""How a result shows itself. Pages are drawn in the top package, so they are reached through the front door."""

from typing import Any

import plsp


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
        result: Any = self
        return plsp._page_of(result)
