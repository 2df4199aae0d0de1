"""What all sections of a model share."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator


def choice(value: Any) -> Any:
    """The canonical spelling of a named choice."""
    if not isinstance(value, str):
        return value
    word = value.strip().lower().replace("_", "-").replace(" ", "-").replace("'", "")
    return {"generalized": "generalised", "neutrino": "neutrinos", "deltaf": "delta-f"}.get(
        word, word
    )


def _whole(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.__index__() if hasattr(value, "dtype") and value.dtype.kind in "iu" else value


if TYPE_CHECKING:
    from collections.abc import Sequence as Many
else:

    class Many:
        """Many[T] is stored as a tuple, and may be given as any sequence."""

        def __class_getitem__(cls, item):
            return tuple[item, ...]


__all__ = [
    "Choice",
    "Columns",
    "Flag",
    "Interdependent",
    "Many",
    "Number",
    "Section",
    "Whole",
    "choice",
]

Choice = BeforeValidator(choice)
Number = Annotated[float, Field(strict=True)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]


def _two_columns(columns: Many[int]) -> Many[int]:
    if len(columns) != 2 or len(set(columns)) != 2 or min(columns) < 1:
        raise ValueError("give two different columns, counted from 1, such as [1, 3]")
    return columns


Columns = Annotated[Many[Whole], AfterValidator(_two_columns)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some keys changed."""
        given = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**{**given, **changes})

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Only the keys that were given."""
        return (pair for pair in super().__repr_args__() if pair[0] in self.model_fields_set)

    def _require_one_of(self, first: str, second: str) -> None:
        if (getattr(self, first) is None) == (getattr(self, second) is None):
            raise ValueError(f"give exactly one of {first} and {second}")


class Interdependent(Section):
    """One in which some values follow from other keys. `replace` works those out afresh."""

    def _defaults(self) -> dict[str, Any]:
        raise NotImplementedError

    def _check_whole(self) -> None:
        raise NotImplementedError

    @model_validator(mode="wrap")
    @classmethod
    def _completed(cls, data: Any, build: Callable[[Any], Self]) -> Self:
        section = build(data)
        wanted = section._defaults() if isinstance(data, Mapping) else {}
        if changed := {key: x for key, x in wanted.items() if x != getattr(section, key)}:
            section = build({**data, **changed})
            section.model_fields_set.intersection_update(data)
        section._check_whole()
        return section
