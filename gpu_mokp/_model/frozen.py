"""A frozen dataclass that is quick to declare.

`dataclass` compiles several methods for each class, which took longer in all than importing NumPy.
"""

from dataclasses import MISSING, FrozenInstanceError, dataclass, fields
from typing import Any, TypeVar, dataclass_transform

_Class = TypeVar("_Class", bound=type)


@dataclass_transform(eq_default=False)
def frozen(cls: _Class) -> _Class:
    """As `dataclass(frozen=True, eq=False)`, for fields with plain defaults or none."""
    cls.__doc__ = cls.__doc__ or cls.__name__  # or a signature would be worked out for it
    made: Any = dataclass(init=False, repr=False, eq=False, match_args=False)(cls)
    defaults = {field.name: field.default for field in fields(made)}
    required = {name for name, default in defaults.items() if default is MISSING}

    def __init__(self: Any, *values: Any, **named: Any) -> None:
        given = dict(zip(defaults, values, strict=False), **named)
        if (
            len(given) != len(values) + len(named)
            or not required <= given.keys() <= defaults.keys()
        ):
            raise TypeError(f"{cls.__name__} takes {list(defaults)}, each once")
        vars(self).update(defaults | given)
        if hasattr(self, "__post_init__"):
            self.__post_init__()

    made.__init__, made.__setattr__ = __init__, _refuse
    return cls


def _refuse(self: Any, name: str, value: Any) -> None:
    raise FrozenInstanceError(f"cannot assign to field {name!r}")
