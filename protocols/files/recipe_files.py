"""Recipes in files of their own: the bundled ones, and a user's."""

from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationInfo

from ...core.assets import read_asset
from ...core.document import Document, parse_document
from ...core.errors import InputError, suggestion
from ...core.section import Section, SettingError, check_format, validated
from ...core.text import MAX_FILE_MB, decode, read_bytes

RECIPE_FORMAT = 1
FOLDER = Path(__file__).parents[1] / "recipes"
S = TypeVar("S", bound=Section)


def recipe_names() -> list[str]:
    """The names that stand for a bundled recipe."""
    return sorted(path.stem for path in FOLDER.glob("*.yaml"))


def _no_recipe(name: str) -> str:
    return f'"{name}" is neither a file nor a bundled recipe. {suggestion(name, recipe_names())}'


def _document(text: str, name: str) -> Document:
    document = parse_document(text, name)
    check_format(document, RECIPE_FORMAT)
    if document.data.pop("format", None) != str(RECIPE_FORMAT):
        document.report(("format",), f'A recipe file begins with "format: {RECIPE_FORMAT}".')
    return document


def read_recipe(model: type[S], recipe: str | Path) -> S:
    """A recipe from a file, or by its bundled name."""
    if not Path(recipe).is_file():
        if str(recipe).casefold() not in recipe_names():
            raise InputError(_no_recipe(str(recipe)))
        return model.model_validate({"recipe": str(recipe)})
    document = _document(decode(read_bytes(Path(recipe), MAX_FILE_MB), str(recipe)), str(recipe))
    return validated(model, document, {"folder": Path(recipe).parent, "assets": {}, "in_recipe": True})


def merged(base: dict[str, Any], changes: dict[str, Any], layered: list[str]) -> dict[str, Any]:
    """`changes` replace the keys of `base`. Within the `layered` sections they do so key by key."""
    both = base | changes
    for key in layered:
        if isinstance(base.get(key), dict) and isinstance(changes.get(key), dict):
            both[key] = base[key] | changes[key]
    return both


def recipe_layers(
    model: type[Section], data: dict[str, Any], info: ValidationInfo, layered: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of the bundled recipe that `data` starts from; and all that a user wrote, there or in a recipe file."""
    name = str(data.get("recipe") or "")
    if not name:
        return {}, data
    if name.casefold() in recipe_names():
        return _document((FOLDER / f"{name.casefold()}.yaml").read_text("utf-8"), name).data, data
    if (info.context or {}).get("in_recipe"):
        raise SettingError("recipe", f"A recipe file can start from a bundled one only: {', '.join(recipe_names())}.")
    if not Path(name).suffix:
        raise SettingError("recipe", _no_recipe(name))
    try:
        file = _document(read_asset(name, info).text(), name)
        validated(model, file, {"in_recipe": True})
    except ValueError as error:
        raise SettingError("recipe", str(error)) from error
    bundled, written = recipe_layers(model, file.data, info, layered)
    return bundled, merged(written, data, layered)
