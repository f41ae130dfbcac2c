"""Timing in a few figures, set against the tolerances."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.notes import Note
from ...protocols.settings.study import Tolerances

# The values of the event table's column `timing`: where an onset comes from.
LIGHT, MODELLED, STORED, UNCHECKED = "light", "modelled light", "stored lag", "unchecked"
MICROPHONE, MODELLED_MICROPHONE = "microphone", "modelled microphone"
MEASURED = (LIGHT, MODELLED, MICROPHONE, MODELLED_MICROPHONE)
SOUND = "sound"
PASS, FAIL, NOT_JUDGED = "pass", "fail", "not judged"
CANNOT_BE_JUDGED = "cannot be judged on a screen without vertical sync"
MOST_NAMED = 10


@dataclass(frozen=True)
class Words:
    """How the stimuli of one modality, and what checks them, are spoken of."""

    one: str
    many: str
    sensor: str
    in_full: str
    saw: str
    seen: str
    advice: str


WORDS = {
    LIGHT: Words("flash", "flashes", "sensor", "light sensor", "saw", "seen", "on the white square"),
    SOUND: Words("sound", "sounds", "microphone", "microphone", "heard", "heard", "is the volume up"),
}


def stimulus_words(modality: str, *, are_flashes: bool) -> Words:
    """The words for a modality. Visual stimuli are called flashes only if they `are_flashes`."""
    words = WORDS[modality]
    return words if are_flashes or modality == SOUND else replace(words, one="stimulus", many="stimuli")


@dataclass(frozen=True)
class TimingCheck:
    """The timing of the stimuli of one modality. A figure that was not measured is None."""

    verdict: str
    """pass, fail or unchecked; or not judged, for a simulated session on a screen without vertical sync."""
    source: str
    """light, modelled light, microphone, modelled microphone, stored lag or unchecked."""
    markers: int
    matched: int = 0
    lag_ms: float | None = None
    jitter_ms: float | None = None
    drift_ms: float | None = None
    duration_ms: float | None = None
    duration_sd_ms: float | None = None
    extra_edges: int = 0
    dropped: list[str] = field(default_factory=list)
    """The flashes in or after which frames were dropped."""
    unseen: list[str] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    """Notes of the kinds "timing", "no sensor" and "modelled sensor"."""
    modality: str = LIGHT
    """light or sound."""
    are_flashes: bool = True
    """False if the stimuli that were measured are named events."""
    within_tolerances: bool = False
    """Whether the timing was measured, and no figure is beyond its tolerance, even if the verdict is not judged."""

    def as_row(self) -> dict[str, Any]:
        """The check as a row of timing.csv, which counts the faulty stimuli and has no warnings."""
        left_out = ("extra_edges", "warnings", "are_flashes", "within_tolerances")
        row = {key: value for key, value in vars(self).items() if key not in left_out}
        return row | {"dropped": len(self.dropped), "unseen": len(self.unseen)}

    def as_dict(self) -> dict[str, Any]:
        """The check with the keys that the log has always had, and with each warning as its text."""
        stored = {key: value for key, value in vars(self).items() if key not in ("are_flashes", "within_tolerances")}
        stored |= {"warnings": [note.text for note in self.warnings], "of_task": not self.are_flashes, "parts": []}
        return stored | {"within_tolerances": self.within_tolerances}

    def __str__(self) -> str:
        words = stimulus_words(self.modality, are_flashes=self.are_flashes)
        subject = "Sound timing" if self.modality == SOUND else "Timing"
        if self.verdict == UNCHECKED:
            return f"{subject} is unchecked. {self.warnings[0]}"
        seen = f"{self.matched} of {self.markers} {words.many} {words.seen}"
        if self.source in (MODELLED, MODELLED_MICROPHONE):
            seen += f" by a modelled {words.sensor}"
        if self.matched:
            seen += f", lag {self.lag_ms:z.1f} ms, jitter {self.jitter_ms:.1f} ms"
        if self.modality == LIGHT:
            seen += f", {len(self.dropped)} with dropped frames"
        judged = {PASS: "passes", FAIL: "fails", NOT_JUDGED: CANNOT_BE_JUDGED}[self.verdict]
        return f"{subject} {judged}: {seen}."


@dataclass(frozen=True)
class Timing:
    """The timing of a recording or of one block."""

    parts: list[TimingCheck]
    """A check for each modality that was presented: the light first, and then the sound."""
    notes: list[Note] = field(default_factory=list)
    """What was wrong with the file itself."""

    @property
    def verdict(self) -> str:
        """The worst verdict of the parts."""
        return min((part.verdict for part in self.parts), key=[FAIL, UNCHECKED, NOT_JUDGED, PASS].index)

    @property
    def warnings(self) -> list[Note]:
        """The warnings of all parts, and the notes on the file."""
        return [note for part in self.parts for note in part.warnings] + self.notes

    @property
    def within_tolerances(self) -> bool:
        """Whether every part is within the tolerances."""
        return all(part.within_tolerances for part in self.parts)

    def as_dict(self) -> dict[str, Any]:
        """What the log and `timing --json` hold: the first part's figures, the whole verdict, and several `parts`."""
        parts = [part.as_dict() for part in self.parts]
        return parts[0] | {
            "verdict": self.verdict,
            "warnings": [note.text for note in self.warnings],
            "parts": parts if len(parts) > 1 else [],
            "within_tolerances": self.within_tolerances,
        }

    def __str__(self) -> str:
        return " ".join(map(str, self.parts))


def _names(flashes: pd.DataFrame, word: str) -> pd.Series:
    """A name for each row, such as "trial 3, flash 7", or "flash 7" if there are no trials."""
    if "trial" not in flashes or flashes["trial"].isna().any():
        return f"{word} " + pd.Series(np.arange(1, len(flashes) + 1), flashes.index).astype(str)
    # A flash marker says which flash it is, and "of" how many.
    place = flashes["flash"] if "of" in flashes else flashes.groupby("trial").cumcount() + 1
    return "trial " + flashes["trial"].astype(str) + f", {word} " + place.astype(str)


def _listing(what: str, names: list[str]) -> list[Note]:
    """A note that names the first few; none if there are none."""
    if not names:
        return []
    more = f"; and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return [Note("timing", "warning", "", f"{what}: {'; '.join(names[:MOST_NAMED])}{more}.")]


def _figures(seen: pd.DataFrame) -> dict[str, Any]:
    lags = 1000 * seen["lag"]
    times = seen["onset"] - seen["onset"].min()
    durations = 1000 * seen.reindex(columns=["light_duration"])["light_duration"].dropna()
    figures = {
        "lag_ms": lags.mean(),
        "jitter_ms": lags.std() if len(lags) > 1 else 0,
        "drift_ms": np.polyfit(times, lags, 1)[0] * times.max() if len(seen) > 2 else 0,
    }
    if len(durations):
        figures |= {"duration_ms": durations.mean(), "duration_sd_ms": durations.std(ddof=0)}
    return {name: round(float(value), 3) for name, value in figures.items()}


def _faults(
    figures: dict[str, float], dropped: int, unseen: int, total: int, limits: dict[str, float], words: Words
) -> list[str]:
    """What is beyond the tolerances."""
    if unseen == total:
        advice = f"Is it plugged in, on the right channel, and {words.advice}?"
        return [f"The {words.sensor} {words.saw} no {words.one}. {advice}"]
    faults = []
    whose = "The sounds'" if words == WORDS[SOUND] else "The"
    for name in ("lag", "jitter", "drift"):
        found_ms, limit_ms = figures[f"{name}_ms"], 1000 * limits[name]
        if abs(found_ms) > limit_ms:
            faults.append(f"{whose} {name} of {found_ms:.1f} ms is beyond the tolerance of {limit_ms:g} ms.")
    for name, count, what in (("dropped", dropped, "had dropped frames"), ("unseen", unseen, f"were not {words.seen}")):
        if count > limits[name] * total:
            faults.append(f"{count} of {total} {words.many} {what}, beyond the tolerance of {100 * limits[name]:g}%.")
    return faults


def _judge(flashes: pd.DataFrame, modality: str, limits: dict[str, float], extra_edges: int) -> TimingCheck:
    are_flashes = "modality" not in flashes
    words = stimulus_words(modality, are_flashes=are_flashes)
    source = str(flashes["timing"].iloc[0]) if "timing" in flashes and len(flashes) else UNCHECKED
    names = _names(flashes, words.one)
    dropped = names[flashes["dropped_frames"].fillna(0) > 0].tolist() if "dropped_frames" in flashes else []
    late = _listing("Frames were dropped in", dropped)
    if source not in MEASURED:
        stored_ms = round(1000 * float(flashes["lag"].fillna(0).iloc[0]), 3) if source == STORED else None
        added = "" if stored_ms is None else f" plus the stored lag of {stored_ms:g} ms"
        text = f"There was no {words.in_full}, so onsets are the markers' times{added}."
        notes = [Note("no sensor", "warning", "", text), *late]
        return TimingCheck(
            UNCHECKED, source, len(flashes), lag_ms=stored_ms, dropped=dropped, warnings=notes, modality=modality
        )

    seen = flashes[flashes["lag"].notna()]
    unseen = names[flashes["lag"].isna()].tolist()
    figures = _figures(seen) if len(seen) else {}
    faults = _faults(figures, len(dropped), len(unseen), len(flashes), limits, words)
    warnings = [Note("timing", "error", "", fault) for fault in faults] + late
    if len(seen):
        warnings += _listing(f"Not {words.seen}", unseen)
    if extra_edges:
        warnings.append(Note("timing", "warning", "", f"{extra_edges} edges of light belong to no marker."))
    if source == MODELLED:
        warnings.append(Note("modelled sensor", "info", "", "The sensor was modelled: it read no pixels."))
    if source == MODELLED_MICROPHONE:
        warnings.append(Note("modelled sensor", "info", "", "The microphone was modelled: it heard nothing real."))
    return TimingCheck(
        FAIL if faults else PASS,
        source,
        markers=len(flashes),
        matched=len(seen),
        **figures,
        extra_edges=extra_edges,
        dropped=dropped,
        unseen=unseen,
        warnings=warnings,
        modality=modality,
        are_flashes=are_flashes,
        within_tolerances=not faults,
    )


def is_sound(events: pd.DataFrame) -> pd.Series:
    """Which rows are sounds: by their `modality`, or else as a microphone timed them."""
    known = events.reindex(columns=["modality", "timing"])
    return known["modality"].isin([SOUND]) | known["timing"].isin([MICROPHONE, MODELLED_MICROPHONE])


def judge_timing(
    flashes: pd.DataFrame,
    tolerances: Mapping[str, float] | None = None,
    extra_edges: int = 0,
    *,
    simulated_without_sync: bool = False,
) -> Timing:
    """Judge a flash or event table by its timing columns, light and sound apart.

    `tolerances` are in seconds and shares; the defaults unless given. `extra_edges` are the light's.
    Where a session was `simulated_without_sync`, its light tells how busy the computer was, and nothing of a rig.
    """
    limits = {name: float(value) for name, value in Tolerances.model_validate({})} | dict(tolerances or {})
    if "status" in flashes:  # An attempt that was replaced may have been given up because the sensor's stream was lost.
        is_whole = flashes["status"] == "complete"
        flashes = flashes[is_whole | ~flashes["trial"].isin(flashes["trial"][is_whole])]
    sounds = is_sound(flashes)
    parts = []
    if not len(flashes) or not sounds.all():
        light = _judge(flashes[~sounds], LIGHT, limits, extra_edges)
        if simulated_without_sync and light.matched:  # A sensor that sees nothing at all still fails.
            notes = [replace(note, severity="info") for note in light.warnings]
            light = replace(light, verdict=NOT_JUDGED, warnings=notes)
        parts.append(light)
    if sounds.any():
        parts.append(_judge(flashes[sounds], SOUND, limits, 0))
    return Timing(parts)
