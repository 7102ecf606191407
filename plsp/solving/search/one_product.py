"""The cheapest plan for one product alone, on a machine whose time it has to rent. `bound` says what that is for.

Time is cut into equal *cells*. In each, the product has the machine or not, and if so it makes a cell's worth or idles.
A dynamic programme goes through the cells. Its state is the *level*, the cells' worth made so far, and whether the
machine is set up.

This is a hot loop, written to be compiled (see `compiled`).
"""

from math import inf
from typing import NamedTuple

from plsp.solving.search.placing import Numbers

# How a state was reached, as bits of one number.
_MADE, _SET_UP, _LEFT = 1, 2, 4


class Product(NamedTuple):
    """One product on a grid of cells. Point c of the grid is the start of cell c.

    Attributes:
        setup_cells: The cells that a setup takes.
        setup_cost: What it costs.
        starts_set_up: Whether the machine does.
        needed: For each point, the level that has to be reached by then.
        holding: For each point, what each level made by then costs there.
    """

    setup_cells: int
    setup_cost: float
    starts_set_up: bool
    needed: Numbers
    holding: Numbers


def cheapest(product: Product, rent_until: Numbers, values: Numbers, ways: Numbers, in_use: Numbers) -> float:
    """The plan's cost with its rent. It adds 1 to each cell of `in_use` that the plan takes.

    Args:
        product: What is to be made.
        rent_until: For each point, the rent of all cells before it.
        values: Room for three rows of numbers, with one for each level, and one more.
        ways: Room for a byte for each cell and each of those.
        in_use: A count for each cell.
    """
    cells, top = len(in_use), product.needed[len(in_use)] + 1
    # Level n stands at index n + 1, so that each has one below it.
    on, off, ready = values[0], values[1], values[2]
    for index in range(top + 1):
        on[index] = off[index] = ready[index] = inf
    off[1] = 0.0
    if product.starts_set_up:
        on[1] = 0.0
    for cell in range(cells):
        low = product.needed[cell] + 1
        setup = inf
        if cell >= product.setup_cells:
            setup = product.setup_cost + rent_until[cell] - rent_until[cell - product.setup_cells]
        rent, holding = rent_until[cell + 1] - rent_until[cell], product.holding[cell + 1]
        # Loops that count from 0 are the ones that the compiler does several steps of at once.
        own_on, own_off, own_ready = on[low : top + 1], off[low : top + 1], ready[low : top + 1]
        ready_below, own_ways = ready[low - 1 : top], ways[cell, low : top + 1]
        ready_below[0] = inf
        for index in range(len(own_on)):
            anew, kept = own_off[index] + setup, own_on[index]
            own_ready[index] = anew if anew < kept else kept
            own_ways[index] = _SET_UP if anew < kept else 0
        for index in range(len(own_on)):
            making, idling, away = ready_below[index], own_ready[index], own_off[index]
            here = (making if making < idling else idling) + rent
            held = holding * (index + low - 1)
            own_on[index] = here + held
            own_off[index] = (here if here < away else away) + held
            own_ways[index] |= (_MADE if making < idling else 0) | (_LEFT if here < away else 0)
    cost: float = off[top]
    if cost == inf:
        return cost

    index, is_on = top, False
    for cell in range(cells - 1, -1, -1):
        if is_on or ways[cell, index] & _LEFT:
            in_use[cell] += 1
            if ways[cell, index] & _MADE:
                index -= 1
            is_on = not ways[cell, index] & _SET_UP
            if not is_on:
                for earlier in range(cell - product.setup_cells, cell):
                    in_use[earlier] += 1
    return cost
