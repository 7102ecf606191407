"""A calendar from demand whose periods are numbers: period numbers, or those of weeks or months with no year."""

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
                f"Its numbers are labels, in the order of the file, and make {count(len(labels), 'period')}: "
                f"{notes.some(map(str, labels))}. For other periods, add a table of periods."
            )
        position = {number: period for period, number in enumerate(labels, 1)}
        period_of = {cell: position[number] for cell, number in numbers.items()}
        return Calendar(len(labels), tuple(map(str, labels)), period_of, False, {n: str(n) for n in labels})
    if lowest > 99 or highest > limits.MAX_PERIODS:
        raise _out_of_range(listing, numbers, lowest if lowest > 99 else highest)
    _note_if_they_could_be_weeks(sorted(in_file))
    return Calendar(highest, None, numbers)


def over_new_year(in_file: list[int], year_ends: tuple[int, ...]) -> bool:
    """Whether numbers run up to a year's last and go on from 1, as 51, 52, 1 and 2 do."""
    falls = [(before, after) for before, after in pairwise(in_file) if after < before]
    return len(falls) == 1 and falls[0][0] in year_ends and falls[0][1] == 1 and in_file[-1] < in_file[0]


def _as_labels(listing: Listing, numbers: dict[str, int], in_file: list[int]) -> list[int] | None:
    """The numbers in order of time, if they are labels. None if they are period numbers."""
    if over_new_year(in_file, (12, 52, 53) if listing.is_wide else (52, 53)):
        return in_file
    if listing.is_wide:
        # Such as 10, 11, 12, or the days 30, 31, 1, 2. But 3, 1, 2 are periods in a muddle.
        goes_on_from_one = over_new_year(in_file, tuple(range(28, 54))) and len(in_file) < max(in_file)
        return in_file if min(in_file) > 1 or goes_on_from_one else None
    # A list that is sorted by product mixes the two years, but each product's rows still pass from one to the next.
    by_time = sorted(in_file, key=lambda number: (number <= HALF_A_YEAR, number))
    if not over_new_year(by_time, (52, 53)) or by_time[0] - by_time[-1] < HALF_A_YEAR:
        return None
    rows = [[by_time.index(numbers[cell]) for cell in cells] for cells in listing.orders_by_product]
    passes_new_year = any(by_time[places[0]] > by_time[places[-1]] for places in rows)
    return by_time if passes_new_year and all(places == sorted(places) for places in rows) else None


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
