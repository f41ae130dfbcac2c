"""The decoding of one participant in one condition."""

import zlib

from ...core.errors import InputError
from ...core.notes import Note
from ..findings.participant import Findings
from .accuracy import Decoded, accuracy_table, auc_table
from .cross_validation import condition_folds, cross_validate
from .extra_tables import EXTRAS
from .features import DecoderEpochs
from .learning import Learned, letter_table, revised_table
from .settings import DecodingSettings


def _note(condition: str, clause: str) -> Note:
    return Note("decoding", "warning", "", f"{clause}.").about(condition)


def _add_extras(decoded: Decoded, condition: str, findings: Findings) -> None:
    recipe = decoded.recipe
    wanted = [str(extra) for extra in recipe.extras if extra in EXTRAS]
    wanted += ["codeword length"] if any(unit == "flashes" for _, unit in recipe.accuracy_at) else []
    wanted += ["early stopping"] if recipe.stopping.rule != "fixed" else []
    for extra in dict.fromkeys(wanted):
        name, make_table, needs_trials = EXTRAS[extra]
        try:
            if needs_trials and not decoded.trials:
                raise InputError("it has no selections to decode")
            findings.add(name, make_table(decoded), condition=condition)
        except InputError as error:
            findings.notes.append(_note(condition, f'no "{extra}", as {error}'))


def _decode(settings: DecodingSettings, epochs: DecoderEpochs, seed: int, grid_columns: int | None) -> Decoded:
    if settings.learning:
        return Learned.of(epochs, settings, seed, grid_columns)
    folds = condition_folds(epochs, settings)
    return Decoded(epochs, folds, cross_validate(epochs, folds, settings), settings, seed, grid_columns)


def add_decoding(
    settings: DecodingSettings, epochs: DecoderEpochs, condition: str, grid_columns: int | None, findings: Findings
) -> None:
    """Cross-validate, or spell with no calibration. Keep the AUC, the accuracies and the recipe's extras."""
    seed = zlib.crc32(f"{findings.label} {condition}".encode())
    try:
        decoded = _decode(settings, epochs, seed, grid_columns)
    except InputError as error:
        findings.notes.append(_note(condition, f"not decoded, as {error}"))
        return
    remarks = [remark for variant in decoded.scores.values() for remark in variant.remarks] + decoded.remarks
    findings.notes += [_note(condition, remark) for remark in remarks]
    for name, table in (("auc", auc_table(decoded)), ("accuracy", accuracy_table(decoded))):
        if len(table):  # The column of variants comes last, and only if the recipe has any.
            variant = table.pop("variant")
            findings.add(name, table.assign(variant=variant) if settings.variants else table, condition=condition)
    if isinstance(decoded, Learned):
        letters = letter_table(decoded)
        findings.add("letters", letters, condition=condition)
        findings.add("revised_accuracy", revised_table(letters), condition=condition)
    _add_extras(decoded, condition, findings)
