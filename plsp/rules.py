"""The rules of the field's models. Each says which of the machine's plans a model searches."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """A rule, in words and as what it lets the machine do.

    Attributes:
        name: As the user gives it.
        words: What it admits.
        aliases: The families of models that have it.
        wider: The rules that admit all its plans, with no rule in between. The first is the natural next step.
        one_start: At most one setup starts in a period.
        crosses: A setup may cross boundaries.
        one_touch: No setup starts in the period in which another ends.
        owns_period: A setup starts with its period, which leaves no time for the product before.
        full_or_empty: A period is full or empty, and an empty one loses the setup.
        starts_cold: Every period loses the setup.
    """

    name: str
    words: str
    aliases: tuple[str, ...] = ()
    wider: tuple[str, ...] = ()
    one_start: bool = False
    crosses: bool = False
    one_touch: bool = False
    owns_period: bool = False
    full_or_empty: bool = False
    starts_cold: bool = False

    @property
    def loses_setups(self) -> bool:
        """Whether a model rightly charges for setups that the machine would not need."""
        return self.starts_cold or self.full_or_empty


# No rule comes before one that is narrower.
_ALL = (
    Rule(
        "all-or-nothing",
        "a period is full of one product or empty, and an empty one loses the setup",
        aliases=("dlsp",),
        wider=("one-product",),
        one_start=True,
        owns_period=True,
        full_or_empty=True,
    ),
    Rule(
        "no-carry-over",
        "each product that a period makes pays a whole setup there",
        aliases=("clsp",),
        wider=("carry-over",),
        starts_cold=True,
    ),
    Rule(
        "one-product",
        "a period belongs to one product, whose setup is kept while idle",
        aliases=("cslp",),
        wider=("whole",),
        one_start=True,
        owns_period=True,
    ),
    Rule(
        "whole",
        "at most one setup in a period, wholly inside it",
        aliases=("plsp",),
        wider=("one-touch", "carry-over"),
        one_start=True,
    ),
    Rule(
        "carry-over",
        "any number of setups in a period, each wholly inside it, and the last is kept",
        aliases=("clspl", "glsp"),
        wider=("free",),
    ),
    Rule(
        "one-touch",
        "no period holds parts of two setups",
        wider=("one-start",),
        one_start=True,
        crosses=True,
        one_touch=True,
    ),
    Rule("one-start", "at most one setup starts in a period", wider=("free",), one_start=True, crosses=True),
    Rule("free", "whatever the machine can do", crosses=True),
)
RULES = {rule.name: rule for rule in _ALL}
