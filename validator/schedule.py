"""The timed list of setups and lots that the shop floor would follow."""

from validator.evidence import Evidence
from validator.findings import tidy


def schedule(evidence: Evidence) -> list[list[object]]:
    """A header and a row for each setup or lot. Offsets count from the start of their period."""
    instance = evidence.instance
    header: list[object] = ["kind", "product", "quantity", "start", "end"]
    header += ["start_period", "start_offset", "end_period", "end_offset"]
    if instance.period_labels:
        header += ["start_label", "end_label"]
    rows = [header]
    for event in evidence.log:
        if event.kind != "setup" and not event.quantity:
            continue
        span = evidence.span(event)
        row: list[object] = [event.kind, event.product, event.quantity or None, tidy(event.start), tidy(event.end)]
        for period, time in zip(span, (event.start, event.end), strict=True):
            offset = round(time - instance.boundaries[period - 1], 9)
            row += [period, max(offset, 0.0)]
        if instance.period_labels:
            row += [instance.period_labels[period - 1] for period in span]
        rows.append(row)
    return rows
