"""Consent and screening, without which no real session starts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ...core.errors import InputError, suggestion
from .log import now


@dataclass(frozen=True)
class Consent:
    """What the operator records before a session. It holds no name."""

    version: str
    """The consent form's version."""
    screening: dict[str, bool]
    """The answer to each of the protocol's screening questions, by its name. True is yes."""
    time: str = field(default_factory=now)
    """When consent was given, as in ISO 8601."""


def parse_screening(written: Sequence[str], questions: dict[str, str]) -> dict[str, bool]:
    """Answers typed as "seizures=no", several to an entry with commas between. A bare "no" answers all the rest."""
    answers: dict[str, bool] = {}
    parts = [part.strip() for text in written for part in text.split(",")]
    for part in parts:
        name, _, answer = part.rpartition("=")
        name = name.strip()
        answer = answer.strip().casefold()
        if name and name not in questions:
            raise InputError(f'There is no screening question "{name}". {suggestion(name, questions)}')
        if name and answer in ("yes", "no"):
            answers[name] = answer == "yes"
        elif answer == "no":
            answers = dict.fromkeys(questions, False) | answers
        else:
            example = next(iter(questions))
            raise InputError(f'"{part}" is no screening answer. Write it like {example}=yes, or "no" for all.')
    return answers


def check_consent(consent: Consent | None, operator: str | None, questions: dict[str, str]) -> None:
    """Refuse a real session whose consent, screening or operator is not recorded. Nothing overrides this."""
    lacking = []
    if not consent or not consent.version.strip():
        lacking.append("consent (--consent VERSION)")
    unanswered = [name for name in questions if not consent or name not in consent.screening]
    if unanswered:
        example = ",".join(f"{name}=no" for name in unanswered)
        lacking.append(f"the photosensitivity screening (--screening {example})")
    if not operator or not operator.strip():
        lacking.append("the operator (--operator CODE)")
    if lacking or not consent:
        raise InputError(f"A real session needs a record of: {'; '.join(lacking)}. To practise, add --simulate.")
    try:
        given = datetime.fromisoformat(consent.time).astimezone()
    except ValueError:
        raise InputError(f'"{consent.time}" is no time of consent. Write it like 2026-03-31T14:05.') from None
    if given > datetime.now().astimezone():
        raise InputError(f"Consent cannot be given in the future, as {consent.time} is.")
