"""The base of every block of a study file."""

import difflib
from collections.abc import Iterable
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from mdao_farm.core.errors import InputError


def suggestion(word: str, known: Iterable[str]) -> str:
    """Name the known word nearest to `word`, or list them all when none is near."""
    names = sorted(known)
    near = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean '{near[0]}'?" if near else f"choose from {', '.join(names)}"


class _UnknownKeyError(ValueError):
    def __init__(self, key: str, known: Iterable[str]) -> None:
        super().__init__(f"unknown key; {suggestion(key, known)}")
        self.key = key


class Section(BaseModel):
    """Immutable settings with defaults. An unknown key is an error that suggests the nearest one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise _UnknownKeyError(str(key), cls.model_fields)
        return data


AnySection = TypeVar("AnySection", bound=Section)


def parse(section: type[AnySection], data: Any, place: str = "") -> AnySection:
    """Validate `data`, turning the first fault into an InputError that starts with the key's path."""
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        fault = failure.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        path = [place] if place else []
        path += [str(part) for part in fault["loc"]]
        if isinstance(cause, _UnknownKeyError):
            path.append(cause.key)
        message = str(cause) if cause else f"{fault['msg']}, not {fault['input']!r:.60}"
        if fault["type"] == "missing":
            message = "this key is required"
        raise InputError(f"{'.'.join(path)}: {message}" if path else message) from None
