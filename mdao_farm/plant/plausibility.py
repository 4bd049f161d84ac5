"""Refuses values that are possible numbers but no possible farm, however the plant was made.

Each part of a plant lists its own such faults, which are mostly slips of unit.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pydantic import AfterValidator

from mdao_farm.core.errors import InputError

LIMIT = "the limit of"
"""Is in the message of every `limited` setting."""
_tolerated: ContextVar[tuple[str, ...]] = ContextVar("tolerated", default=())


@contextmanager
def tolerating(word: str = "") -> Iterator[None]:
    """Let parts be made inside despite the faults that mention `word`; by default despite any."""
    token = _tolerated.set((*_tolerated.get(), word))
    try:
        yield
    finally:
        _tolerated.reset(token)


def refuse(faults: Iterable[str]) -> None:
    """Raise the first fault that is not tolerated."""
    for fault in faults:
        if not any(word in fault for word in _tolerated.get()):
            raise InputError(fault)


def limited(*, least: float = 0, most: float = float("inf")) -> AfterValidator:
    """For a setting that sizes work or memory: limits on its value, or on its length if it is a list.

    Unlike a plain bound they can be tolerated, so that a study which was saved without them still opens.
    """

    def check(value: Any) -> Any:
        size, unit = (len(value), " entries") if isinstance(value, tuple | dict) else (value, "")
        if size is not None and not least <= size <= most:
            side, limit = ("more", most) if size > most else ("less", least)
            refuse([f"{size!s:.30}{unit} is {side} than {LIMIT} {limit:,}"])
        return value

    return AfterValidator(check)
