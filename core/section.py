"""The base of every section of a settings file, and its validation errors in plain words."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetPydanticSchema,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    create_model,
    field_validator,
)
from pydantic.fields import FieldInfo
from pydantic_core import core_schema

from .document import Document, Key
from .errors import closest, suggestion

# YAML editors take an unquoted 3 for a number; to us it is text like any other.
Text = Annotated[str, WithJsonSchema({"type": ["string", "number", "boolean"]})]


def _within(annotation: Any) -> Iterator[Any]:
    """An annotation and every type inside it."""
    yield annotation
    for argument in get_args(annotation):
        yield from _within(argument)


@cache
def _spellings(model: type[BaseModel], name: str) -> dict[str, str]:
    """A setting's choices, by their folded form."""
    literals = [inner for inner in _within(model.model_fields[name].annotation) if get_origin(inner) is Literal]
    return {_fold(word): word for literal in reversed(literals) for word in reversed(get_args(literal))}


def _is_section(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Section)


def _fold(word: str) -> str:
    return re.sub(r"[-_\s]+", " ", word.strip().casefold())


def typed(default: object, **limits: Any) -> Any:
    """A default, written as a user would type it. It is parsed like any other value."""
    return Field(default, **limits)


def one_of(choices: Callable[[], list[str]]) -> GetPydanticSchema:
    """Annotate a setting whose choices are known only at run time, as plug-ins add to them. Letter case is free."""

    def spelled(value: Any) -> Any:
        return next((choice for choice in choices() if _fold(choice) == _fold(str(value))), value)

    return GetPydanticSchema(
        lambda *_: core_schema.no_info_before_validator_function(spelled, core_schema.literal_schema(choices()))
    )


class SettingError(ValueError):
    """Raised by a section's own check, to point at one of its keys."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def written_keys(model: "type[Section]") -> dict[str, FieldInfo]:
    """A section's settings, by their keys in a file. A key that Python reserves, like `for`, is a field's alias."""
    return {field.alias or name: field for name, field in model.written_fields().items()}


def _help(model: type[BaseModel]) -> dict[str, str]:
    """The docstring under each key. pydantic can read these too, but does so at each start, for 0.15 s."""
    found = {}
    for base in reversed(model.__mro__):
        if not _is_section(base) or base.__module__ == __name__:
            continue
        definition = ast.parse(textwrap.dedent(inspect.getsource(base))).body[0]
        for field, after in pairwise(ast.iter_child_nodes(definition)):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                found[ast.unparse(field.target)] = inspect.cleandoc(ast.literal_eval(after.value))
    return {field.alias or name: found[name] for name, field in model.model_fields.items() if name in found}


def _add_help(schema: dict[str, Any], model: type[BaseModel]) -> None:
    for name, text in _help(model).items():
        schema["properties"][name]["description"] = text


class Section(BaseModel):
    """Settings that are frozen, refuse unknown keys, and take a choice in any letter case."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        allow_inf_nan=False,
        defer_build=True,
        json_schema_extra=_add_help,
    )

    @classmethod
    def written_fields(cls) -> dict[str, FieldInfo]:
        """The settings that a file may give in this section."""
        return cls.model_fields

    @field_validator("*", mode="before")
    @classmethod
    def _tidy(cls, value: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        if value is None and _is_section(cls.model_fields[name].annotation):
            return {}
        if isinstance(value, str) and _spellings(cls, name):
            return _spellings(cls, name).get(_fold(value), value)
        return value


S = TypeVar("S", bound=Section)


def _section_at(model: type[Section], key: Key) -> type[Section]:
    """The section that holds the keys under `key`."""
    for part in key:
        if isinstance(part, str) and part in written_keys(model):
            inner = _within(written_keys(model)[part].annotation)
            model = next(filter(_is_section, inner), model)
    return model


def _unknown_key(root: type[Section], key: Key) -> str:
    name = str(key[-1])
    known = written_keys(_section_at(root, key[:-1]))
    if not closest(name, known):
        if name in written_keys(root):
            return "This key does not belong here. Put it at the top level."
        homes = [top for top in written_keys(root) if top != key[0] and name in written_keys(_section_at(root, (top,)))]
        if homes:
            return f"This key does not belong here. Put it under {' or '.join(homes)}."
    return f"Unknown key. {suggestion(name, known)}"


def _wrong_value(root: type[Section], key: Key, error: Any) -> str:
    kind = error["type"]
    value = error["input"]
    context = error.get("ctx", {})
    if value is None:
        return 'This has no value. Give it one, in quotes if it starts with "#", or remove the line.'
    if kind == "value_error":
        return str(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return f'"{value}" is not possible here. {suggestion(str(value), choices)}'
    if kind == "model_type":
        keys = ", ".join(written_keys(_section_at(root, key)))
        return f'This takes settings as "key: value", not "{value}". Its keys are: {keys}.'
    if kind == "too_short":
        return f"This has {context['actual_length']} entries. Give it at least {context['min_length']}."
    if kind == "too_long":
        return f"This has {context['actual_length']} entries. Give it at most {context['max_length']}."
    advice = {
        "int": "Write a whole number, without a unit.",
        "float": "Write a number, with a decimal point and without a unit.",
        "bool": "Write true or false.",
        "string": "Write text, in quotes if it holds : { or [.",
        "list": "Write a list, like [one, two].",
        "tuple": "Write a list, like [one, two].",
        "dict": 'Write lines of "name: settings".',
        "greater": f"Write {context.get('ge')} or more.",
        "less": f"Write {context.get('le')} or less.",
    }.get(kind.split("_")[0], f"{error['msg']}.")
    return f'"{value}" is not possible here. {advice}'


def _meant_key(root: type[Section], key: Key) -> Key | None:
    """The key that an unknown one may be a slip for."""
    name = closest(str(key[-1]), written_keys(_section_at(root, key[:-1])))
    return (*key[:-1], name) if name else None


def explain(root: type[Section], failure: ValidationError) -> Iterator[tuple[Key, str, bool]]:
    """For each error: its key, its cause with a suggestion, and whether it is only a missing key."""
    errors = [(tuple(part for part in error["loc"] if part != "[key]"), error) for error in failure.errors()]
    misspelt = {_meant_key(root, key) for key, error in errors if error["type"] == "extra_forbidden"}
    for key, error in errors:
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, SettingError):
            yield (*key, cause.key), str(cause), True
        elif error["type"] == "extra_forbidden":
            yield key, _unknown_key(root, key), False
        elif error["type"] == "missing":
            if key not in misspelt:
                about = _help(_section_at(root, key[:-1])).get(str(key[-1]), "").split("\n")[0]
                yield key, f'This is missing. Add "{key[-1]}:". {about}'.strip(), True
        elif error["type"] == "too_short" and any(other != key == other[: len(key)] for other, _ in errors):
            continue  # pydantic counts only the sound entries, and the others are reported.
        else:
            yield key, _wrong_value(root, key, error), False


def validated(model: type[S], document: Document, context: dict[str, Any] | None = None) -> S:
    """A document as a model. Raises `MistakesError` with all its mistakes."""
    try:
        section = model.model_validate(document.data, context=context)
    except ValidationError as failure:
        for key, message, _ in explain(model, failure):
            document.report(key, message)
    document.raise_mistakes()
    return section


def check_format(document: Document, current: int) -> None:
    """Stop at a file from a later release, whose keys could mean anything."""
    written = str(document.data.get("format"))
    if written.isdecimal() and int(written) > current:
        raise document.fail(
            document.lines[("format",)],
            f"This file has format {written}, and this Flashbook reads up to {current}. Update Flashbook.",
        )


def with_one_key(name: str, field: FieldInfo | None) -> type[Section]:
    """A section that has only this setting, or none at all. It lets one key be validated by itself."""
    fields: dict[str, Any] = {name: (field.annotation, field)} if field else {}
    return create_model("Only", __base__=Section, __module__=__name__, **fields)
