"""Telling periods from what stands among them, such as "Plant", "Q1" or "Total qty".

Periods are alike: all numbers, all weeks, all of the form "Shift 1". So each heading is given a kind, and those that
are not of the commonest kind are no periods.
"""

import re
from collections import Counter
from collections.abc import Collection

from plsp.files.tables import dates, vocabulary
from plsp.files.tables.calendar import numbering, timeline
from plsp.files.tables.numbers import is_number

_NUMBER, _YEAR, _WEEKDAY, _MONTH_NAME, _WORD = "number", "year", "weekday", "month's name", "word"
_CALENDAR_KINDS = {_NUMBER, "day", "week", "month", _WEEKDAY, _MONTH_NAME}
_WEEKDAY_NAME = re.compile(r"mon|tue|tues|wed|thu|thur|thurs|fri|sat|sun|(mon|tues|wednes|thurs|fri|satur|sun)day")
_WEEK_WITH_ANY_NUMBER = re.compile(r"(\d{4}\W?)?(w|wk|week|cw|kw)\W?\d\d?(\W\d{2,4})?")


def looks_like_period(heading: str) -> bool:
    """Whether it is a number, a date or the like, or counts something, as "Shift 1" does."""
    return _kind(heading) != _WORD and not _is_never_a_period(heading)


def are_plain_words(headings: Collection[str]) -> bool:
    """Whether nothing in them shows that they are periods."""
    return any(_kind(heading) == _WORD for heading in headings)


def periods_among(headings: Collection[str]) -> set[str]:
    """The headings that are periods. Where no kind stands out, that is all but those known to be something else."""
    candidates = _without_quarters([heading for heading in headings if not _is_never_a_period(heading)])
    kind_of = _kinds(candidates)
    counts = Counter(kind for kind in kind_of.values() if kind != _WORD)
    if not counts:
        return set(candidates)
    commonest = max(counts, key=lambda kind: (counts[kind], kind in _CALENDAR_KINDS))
    periods = [heading for heading in candidates if kind_of[heading] == commonest]
    # Of another kind, but with letters and digits in the same places.
    lookalikes = [each for each in candidates if kind_of[each] != commonest and _outline(each) == _outline(periods[0])]
    if commonest in _CALENDAR_KINDS:
        if commonest != _NUMBER and len(lookalikes) > len(periods):
            # Such as months in a language that we do not know, of which one or two look familiar.
            return {*periods, *lookalikes}
        return set(periods)

    # The periods are of the user's own making, and may be of two kinds, such as "1 early" and "1 late". A second kind
    # shows itself by coming more than once, or as often as the first, or between two of the first.
    other_counts = [count for kind, count in counts.items() if kind != commonest]
    comes_often = any(count > 1 or count == len(periods) for count in other_counts)
    comes_between = bool(lookalikes) and candidates.index(lookalikes[0]) < candidates.index(periods[-1])
    if comes_often or comes_between:
        return {heading for heading in candidates if kind_of[heading] != _WORD}
    return set(periods)


def _without_quarters(headings: list[str]) -> list[str]:
    """Q1 among weeks is their sum. Among Q2 and Q3 it is a period, and so is H1 among H3 and H4."""
    kinds_of_the_rest = {_kind(heading) for heading in headings if not vocabulary.is_quarter_or_year(heading)}
    if kinds_of_the_rest <= {_WORD}:
        return headings
    return [heading for heading in headings if _kind(heading) in kinds_of_the_rest]


def _outline(heading: str) -> str:
    """Such as "a 0" for both "Mar 2027" and "Nis 2027"."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", heading))


def _is_never_a_period(heading: str) -> bool:
    if dates.parse_any(heading) or numbering.is_spelt_out(heading):
        return False
    return (
        not heading
        or vocabulary.is_summary(heading)
        or vocabulary.describes_the_product(heading)
        or vocabulary.STOCK.names(heading)
    )


def _kinds(headings: list[str]) -> dict[str, str]:
    """Each heading's kind, in the light of the others."""
    kind_of = {heading: _kind(heading) for heading in headings}
    days = {heading: span for heading in headings if kind_of[heading] == "day" and (span := dates.parse_any(heading))}
    others = [span for heading in headings if heading not in days and (span := dates.parse_any(heading))]
    for unit in ("week", "month"):
        # One date for each week, beside weeks by name, is another spelling. Beside five days, a week is their sum.
        stretches = [timeline.around(span.day, unit) for span in days.values()]
        named = [span for span in others if span.unit == unit]
        if named and len(set(stretches)) == len(stretches):
            kind_of |= dict.fromkeys(days, unit)
            break
    if any(kind == _NUMBER and heading.isdecimal() and int(heading[:20]) > 1000 for heading, kind in kind_of.items()):
        kind_of = {heading: _NUMBER if kind == _YEAR else kind for heading, kind in kind_of.items()}
    return kind_of


def _kind(heading: str) -> str:
    folded = " ".join(heading.casefold().split())
    if span := dates.parse_any(heading):
        if span.unit == "month" and not span.has_year:
            return _MONTH_NAME
        return "week" if span.unit == "range" else span.unit
    if dates.week_in_figures(heading) and not heading.isdecimal():
        return "month"  # 13.2027 is like 12.2027, whichever they are.
    if re.fullmatch(r"20\d\d", folded):
        return _YEAR
    if numbering.is_spelt_out(heading) or (is_number(heading) and heading[-1].isdigit()):
        return _NUMBER
    if _WEEK_WITH_ANY_NUMBER.fullmatch(folded):
        return "week"
    if _WEEKDAY_NAME.fullmatch(folded.rstrip(".")):
        return _WEEKDAY
    if any(map(str.isdigit, folded)):
        unnamed = re.sub(r"[^\W\d_]+", lambda word: "@" if _is_calendar_word(word[0]) else word[0], folded)
        return re.sub(r"\d+", "#", unnamed.replace(" ", ""))
    return _WORD


def _is_calendar_word(word: str) -> bool:
    return dates.is_month_name(word) or bool(_WEEKDAY_NAME.fullmatch(word))
