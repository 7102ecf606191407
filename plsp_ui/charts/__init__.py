"""Plotly figures, as plain dicts: building Plotly's own objects takes seconds for a large plan."""
