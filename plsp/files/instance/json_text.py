"""An instance as JSON."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from plsp import limits
from plsp.errors import InputError, located, quoted, suggestion
from plsp.instance import Changeover, Instance, Product

FORMAT = 1
PRODUCT_NUMBERS = ("unit_time", "setup_time", "setup_cost", "holding_cost")
CHANGEOVER_KEYS = ("from", "to", "time", "cost")
_OPTIONAL_KEYS = ("format", "name", "initial_setup", "changeovers", "period_labels", "$schema")


def parse(text: str) -> Instance:
    """The instance in a JSON text."""
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats, parse_int=float)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith(("{", "[")):
            remedy = "An instance is JSON, a workbook or a folder, and comes before the plan in a command."
        elif error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            remedy = "The file ends too early: export it again."
        else:
            remedy = "Look there for a missing or extra comma, quote or bracket."
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). {remedy}") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply: an instance has four levels. Check the file.") from None
    return from_dict(data)


def dumps(instance: Instance) -> str:
    """JSON text with a line for each product and changeover."""
    lines = []
    for key, value in to_dict(instance).items():
        if key in ("products", "changeovers"):
            body = "[\n" + ",\n".join(f"    {json.dumps(item, ensure_ascii=False)}" for item in value) + "\n  ]"
        else:
            body = json.dumps(value, ensure_ascii=False)
        lines.append(f'  "{key}": {body}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def fingerprint(instance: Instance) -> str:
    """Hexadecimal digits that change with any of the instance's data. Saved files depend on them."""
    return hashlib.sha256(json.dumps(to_dict(instance)).encode()).hexdigest()


def from_dict(data: object) -> Instance:
    """The instance that parsed JSON describes."""
    # A newer format may have keys that we do not know, so the version is looked at first.
    if isinstance(data, Mapping):
        check_format(data.get("format", FORMAT))
    fields = _check_keys(data, ("period_length", "products"), _OPTIONAL_KEYS)
    items = limits.listed(fields["products"], "products", limits.MAX_PRODUCTS)
    products = tuple(_product(item, index) for index, item in enumerate(items))
    lengths = fields["period_length"]
    if isinstance(lengths, str) or not hasattr(lengths, "__iter__"):
        lengths = [limits.non_negative(lengths, "period_length")] * (len(products[0].demand) if products else 0)
    pairs = fields.get("changeovers")
    pairs = () if pairs is None else limits.listed(pairs, "changeovers", limits.MAX_ROWS)
    return Instance(
        products=products,
        period_lengths=lengths,
        initial_setup=fields.get("initial_setup"),
        changeovers=tuple(_changeover(item, index) for index, item in enumerate(pairs)),
        period_labels=fields.get("period_labels"),
        name="" if fields.get("name") is None else fields["name"],
    )


def to_dict(instance: Instance) -> dict[str, Any]:
    """The reverse of `from_dict`."""
    lengths = [_plain(length) for length in instance.period_lengths]
    data: dict[str, Any] = {
        "format": FORMAT,
        "name": instance.name,
        "period_length": lengths[0] if len(set(lengths)) == 1 else lengths,
        "initial_setup": instance.initial_setup,
        "products": [
            {"name": product.name}
            | {key: _plain(getattr(product, key)) for key in (*PRODUCT_NUMBERS, "initial_stock")}
            | {"demand": [_plain(units) for units in product.demand]}
            for product in instance.products
        ],
    }
    if instance.changeovers:
        data["changeovers"] = [
            {"from": each.from_product, "to": each.to_product, "time": _plain(each.time), "cost": _plain(each.cost)}
            for each in instance.changeovers
        ]
    if instance.period_labels:
        data["period_labels"] = list(instance.period_labels)
    return data


def _check_keys(data: object, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> Mapping[str, Any]:
    """`data`, if it has all the required keys and no unknown one."""
    if not isinstance(data, Mapping):
        raise InputError(f"found {quoted(data)}. Write an object, in curly brackets, with {', '.join(required)}.")
    for key in data:
        if key not in required and key not in optional:
            raise InputError(f"unknown key {quoted(key)}. {suggestion(str(key), required + optional)}")
    for key in required:
        if key not in data:
            raise InputError(f'the key "{key}" is missing. Add it.')
    return data


def _product(item: object, index: int) -> Product:
    name = item.get("name") if isinstance(item, Mapping) else None
    with located(f"products[{index}]" + (f" ({quoted(name)})" if isinstance(name, str) else "")):
        return Product(**_check_keys(item, ("name", *PRODUCT_NUMBERS, "demand"), ("initial_stock",)))


def _changeover(item: object, index: int) -> Changeover:
    with located(f"changeovers[{index}]"):
        fields = _check_keys(item, CHANGEOVER_KEYS)
        return Changeover(*(fields[key] for key in CHANGEOVER_KEYS))


def check_format(value: object) -> None:
    """Refuse a version of the format that we cannot read."""
    version = limits.finite(value, "format")
    if version > FORMAT:
        raise InputError(f"format is {version:g}, which is newer than this version reads ({FORMAT}). Upgrade plsp-sim.")
    if version != FORMAT:
        raise InputError(f"format is {version:g}, which does not exist. Write {FORMAT}.")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {quoted(key)} appears twice in one object. Keep one.")
        data[key] = value
    return data


def _plain(number: float) -> float:
    return int(number) if number.is_integer() else number
