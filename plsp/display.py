"""How a result shows itself. Pages are drawn in the top package, so they are reached through the front door."""

from typing import Any

import plsp


class Displayed:
    """A result that has a page."""

    def to_html(self) -> str:
        """The result as one page that opens offline. In a notebook, a result shows this page by itself.

        Returns:
            The HTML that the command's `--html` writes.

        Examples:
            >>> plsp.validate("instance.json", "plan.csv").to_html()[:15]
            '<!DOCTYPE html>'
        """
        return str(self._page().html())

    def figures(self) -> dict[str, Any]:
        """The page's charts, to change or to export.

        Returns:
            Plotly figures by name.

        Examples:
            >>> "machine" in plsp.validate("instance.json", "plan.csv").figures()
            True
        """
        return dict(self._page().plotly_figures())

    def _repr_html_(self) -> str:
        return str(self._page().framed())

    def _page(self) -> Any:
        result: Any = self
        return plsp._page_of(result)
