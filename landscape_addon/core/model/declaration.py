"""Frozen dataclasses that are cheap to declare.

`dataclass` compiles several methods for each class. For all the steps and settings that took most of the time in which
Blender enables the add-on, so they share these.
"""

from __future__ import annotations

from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from functools import cache
from typing import Any, TypeVar, cast, dataclass_transform

Class = TypeVar("Class", bound=type)


class Declared:
    """The base of the classes that are marked with `declaration`."""

    def __init__(self, *first: Any, **named: Any) -> None:
        known, values = _fields(cast(Any, type(self))), vars(self)
        named.update(zip(known, first, strict=False))
        for name, entry in known.items():
            if name in named or entry.default is not MISSING:
                values[name] = named.pop(name, entry.default)
            elif entry.default_factory is not MISSING:
                values[name] = entry.default_factory()
            else:
                raise TypeError(f"{type(self).__name__} needs '{name}'")
        if named:
            raise TypeError(f"{type(self).__name__} has no field {', '.join(named)}")
        self.__post_init__()

    def __post_init__(self) -> None:
        """Check the fields."""

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to field '{name}'")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


@dataclass_transform(eq_default=False, kw_only_default=True, field_specifiers=(field,))
def declaration(cls: Class) -> Class:
    """Make the annotations of a subclass of `Declared` its fields."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or dataclass would work out a signature
    dataclass(init=False, repr=False, eq=False, match_args=False)(cls)
    return cls


@cache
def _fields(cls: Any) -> dict[str, Field[Any]]:
    return {entry.name: entry for entry in fields(cls)}
