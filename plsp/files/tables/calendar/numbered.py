"""A calendar from demand whose periods are numbers: period numbers, or those of weeks or months with no year."""

from collections.abc import Collection
from itertools import pairwise

from plsp import limits
from plsp.errors import InputError
from plsp.files import notes
from plsp.files.tables.calendar.listing import ADD_PERIODS, Calendar, Listing
from plsp.files.tables.calendar.numbering import is_spelt_out
from plsp.files.tables.calendar.settings import CalendarSettings
from plsp.words import count

# A gap this wide between the numbers of weeks is likelier to be the rest of the year than time with no demand.
HALF_A_YEAR = 26
_LAST_WEEKS = (52, 53)
_LAST_DAYS_OR_LATE_WEEKS = range(28, 52)


def calendar(listing: Listing, numbers: dict[str, int], settings: CalendarSettings, count_from_one: bool) -> Calendar:
    """`numbers` has the number in each of the listing's cells."""
    in_file = list(dict.fromkeys(numbers.values()))
    lowest, highest = min(in_file), max(in_file)
    if lowest < 1:
        raise _out_of_range(listing, numbers, lowest)
    labels = None if any(map(is_spelt_out, numbers)) or count_from_one else _as_labels(listing, numbers, in_file)
    if labels is None and settings.kind == "as-listed" and len(in_file) < highest:
        labels = sorted(in_file)
    if labels is not None:
        if settings.kind is None:
            notes.add(
                f"Its numbers are read as labels, and make {count(len(labels), 'period')}: "
                f"{notes.some(map(str, labels))}. For other periods, add a table of periods."
            )
        position = {number: period for period, number in enumerate(labels, 1)}
        period_of = {cell: position[number] for cell, number in numbers.items()}
        return Calendar(len(labels), tuple(map(str, labels)), period_of, False, {n: str(n) for n in labels})
    if lowest > 99 or highest > limits.MAX_PERIODS:
        raise _out_of_range(listing, numbers, lowest if lowest > 99 else highest)
    _note_if_they_could_be_weeks(sorted(in_file))
    return Calendar(highest, None, numbers)


def old_year_first(weeks: Collection[int]) -> list[int]:
    """Weeks in the order that they have around a new year, such as 51, 52, 1 and 2."""
    return sorted(weeks, key=lambda number: (number <= HALF_A_YEAR, number))


def _go_on_from_one(numbers: list[int], after: Collection[int]) -> bool:
    """Whether numbers rise to one of `after`, and then rise again from 1 to below the first, as 51, 52, 1 and 2 do."""
    falls = [(one, following) for one, following in pairwise(numbers) if following < one]
    if len(falls) != 1:
        return False
    ((highest, lowest),) = falls
    return highest in after and lowest == 1 and numbers[-1] < numbers[0]


def _as_labels(listing: Listing, numbers: dict[str, int], in_file: list[int]) -> list[int] | None:
    """The numbers in order of time, if they are labels. None if they are period numbers."""
    if listing.is_wide:
        return in_file if _are_labels_across(in_file) else None
    weeks_by_product = [[numbers[cell] for cell in cells] for cells in listing.orders_by_product]
    # A list that is sorted by product may mix the two years, so the weeks of a year's first half are tried last too.
    for by_time in (in_file, old_year_first(in_file)):
        if _go_on_from_one(by_time, after=_LAST_WEEKS) and _rows_bear_out(by_time, weeks_by_product):
            return by_time
    return None


def _rows_bear_out(by_time: list[int], weeks_by_product: list[list[int]]) -> bool:
    """Whether a list's weeks run in this order over the new year.

    In periods 1 to 52, sorted by product, one product's 52 is also followed by the next one's 1. So the list has to
    begin in the old year, and every product's rows have to keep to the order. And either one product passes the new
    year itself, or the weeks lie too close around it to be periods of one year.
    """
    begins_in_old_year = weeks_by_product[0][0] >= by_time[0]
    are_in_order = all(weeks == sorted(weeks, key=by_time.index) for weeks in weeks_by_product)
    one_passes_new_year = any(weeks[0] > weeks[-1] for weeks in weeks_by_product)
    lie_close = by_time[0] - by_time[-1] >= HALF_A_YEAR
    return begins_in_old_year and are_in_order and (one_passes_new_year or lie_close)


def _are_labels_across(in_file: list[int]) -> bool:
    """Whether a wide table's numbers are labels: weeks 10, 11 and 12, months 11, 12 and 1, or days 30, 31 and 1."""
    if min(in_file) > 1 or _go_on_from_one(in_file, after=(12, *_LAST_WEEKS)):
        return True
    # If every number from 1 up is there, they are period numbers in a muddle.
    skips_numbers = len(in_file) < max(in_file)
    return skips_numbers and _go_on_from_one(in_file, after=_LAST_DAYS_OR_LATE_WEEKS)


def _note_if_they_could_be_weeks(rising: list[int]) -> None:
    """The periods before weeks 30 to 33, or between weeks 2 and 51, would be capacity that the plant does not have."""
    before, after = max(pairwise([0, *rising]), key=lambda pair: pair[1] - pair[0])
    starts_late = before == 0 and after > max(5, 2 * len(rising))
    spans_new_year = after - before > HALF_A_YEAR and 50 <= rising[-1] <= 53
    if starts_late or spans_new_year:
        notes.add(
            f"Its numbers count periods from 1, so {before + 1} to {after - 1} are periods with no demand. "
            f"If they are the numbers of weeks, write them with their year, such as 2027-W{after:02}, or {ADD_PERIODS}."
        )


def _out_of_range(listing: Listing, numbers: dict[str, int], number: int) -> InputError:
    cell = next(cell for cell in numbers if numbers[cell] == number)
    lowest, highest = min(numbers.values()), max(numbers.values())
    return listing.refusal(cell, f"its periods run from {lowest} to {highest}. Count from 1, or {ADD_PERIODS}.")
