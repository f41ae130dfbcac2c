"""What `flashbook check` prints of a protocol without mistakes."""

from typing import TYPE_CHECKING

from .printing import print_table, warn

if TYPE_CHECKING:
    from ..protocols import Protocol
    from ..protocols.review.summary import Summary
    from ..stimuli.survey import PatternStatistics

STATISTICS = ["Length", "dmin", "E(d)", "E(TTI)", "E(#11)", "Pr(1)"]
KEY = (
    "Over Length flashes: dmin and E(d) are the least and the mean distance between two cells' codewords, E(TTI) the\n"
    "mean interval between a cell's flashes, E(#11) its double flashes, and Pr(1) the target rate."
)


def statistics_cells(found: "PatternStatistics") -> list[object]:
    """Return a pattern's cell for each of the columns `STATISTICS`."""
    tti = "n/a" if found.mean_tti is None else f"{found.mean_tti:.1f}"
    return [
        found.length,
        found.dmin,
        f"{found.mean_distance:.1f}",
        tti,
        f"{found.double_flashes:.1f}",
        f"{found.target_rate:.2f}",
    ]


def _print_sessions(protocol: "Protocol", summary: "Summary") -> None:
    from ..protocols.review.wording import describe, describe_length

    rows = []
    for session in summary.sessions:
        shortest_s = session.length.shortest_s if session.length else session.duration_s
        minutes = _range_text((shortest_s / 60, session.duration_s / 60), 1)
        flashes = [session.flashes] if session.flashes else []
        rows.append([session.number, session.blocks, session.trials, *flashes, minutes, session.key_waits])
    print_table(["Session", "Blocks", "Trials", *(["Flashes"] if flashes else []), "Minutes", "Waits for a key"], rows)
    lines = describe_length(summary)
    if summary.group_size > 1:
        lines.append(f"Orders are balanced after every {summary.group_size} participants.")
    design, task = describe(protocol)
    print(*lines, "", *design, *task, "", sep="\n")


def _print_events(summary: "Summary") -> None:
    from ..protocols.review.screens.counts import describe_aversive

    rows = []
    for condition in summary.conditions:
        for event in condition.events:
            answers = ", ".join(f"{answer} {count}" for answer, count in event.right_answers.items())
            count = "as feedback" if event.count is None else event.count
            count = f"at most {count}" if summary.is_aversive(event) else count
            codes = ", ".join(map(str, event.codes)) or "n/a"
            rows.append([condition.label, event.name, event.modality, answers or "n/a", count, codes])
    print_table(["Condition", "Event", "Modality", "Right answers", "Count", "Trigger code"], rows, labels=4)
    for mapping in summary.keys:
        keys = ", ".join(key if key == answer else f'{key} for "{answer}"' for answer, key in mapping.keys.items())
        print(f"Keys under {mapping.levels}: {keys}." if mapping.levels else f"Keys: {keys}.")
    for line in summary.sounds + describe_aversive(summary.aversive):
        print(line)
    print()


def _print_signals(protocol: "Protocol") -> None:
    """Print which signals are recorded, unless that is only the EEG."""
    from ..protocols.planning.analysers import signals
    from ..protocols.review.wording import describe_signals

    if list(protocol.study.streams) != ["eeg"] or signals(protocol.study.analysis):
        print(*describe_signals(protocol), "", sep="\n")


def _print_conditions(summary: "Summary") -> None:
    rows = [
        [
            condition.label,
            condition.pattern,
            condition.trials,
            condition.flashes,
            *statistics_cells(condition.statistics),
        ]
        for condition in summary.conditions
        if condition.statistics
    ]
    print_table(["Condition", "Pattern", "Trials", "Flashes", *STATISTICS], rows, labels=2)
    print(f"{KEY}\n")


def _range_text(ends: tuple[float, float | None], digits: int) -> str:
    if ends[1] is None:
        return "no limit"
    low, high = (f"{end:.{digits}f}" for end in ends)
    return low if low == high else f"{low} to {high}"


def _print_times(summary: "Summary") -> None:
    """Print each duration in frames. Conditions that agree in a duration share its row."""
    labels_of: dict[tuple[str, ...], list[str]] = {}
    for condition in summary.conditions:
        for time in condition.times:
            row = (time.setting, time.asked, _range_text(time.frames, 0), _range_text(time.shown_ms, 1))
            labels_of.setdefault(row, []).append(condition.label)
    rows = []
    for (setting, asked, frames, shown), labels in labels_of.items():
        conditions = "all" if len(labels) == len(summary.conditions) else ", ".join(labels)
        rows.append([setting, conditions, asked, frames, shown])
    print_table(
        ["Setting", "Conditions", "Asked", f"Frames at {summary.refresh_hz:g} Hz", "Shown (ms)"], rows, labels=2
    )
    print()


def _share(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.0%}"


def _print_safety(summary: "Summary") -> None:
    if summary.too_slow_to_flash:
        print(f"Flash safety: within WCAG 2.3.1. {summary.too_slow_to_flash}")
        print("A screening aid, and no medical clearance.")
        return
    rows = [
        [
            condition.label,
            "within" if condition.safety.passes else "EXCEEDS",
            f"{condition.safety.flashes_per_s:.1f}",
            _share(condition.safety.luminance_change),
            _share(condition.safety.area),
            "yes" if condition.safety.saturated_red else "no",
        ]
        for condition in summary.conditions
    ]
    print_table(
        ["Condition", "Flash safety", "A second", "Luminance", "Of a 10° field", "Saturated red"], rows, labels=2
    )
    print("By WCAG 2.3.1, over 3 flashes a second may cover 25% of a field. A screening aid, and no medical clearance.")
    if summary.assumed:
        print(summary.assumed)
    for remark in summary.flash_remarks:
        print(remark)


def print_summary(protocol: "Protocol", summary: "Summary") -> None:
    """Print a summary's tables, and its warnings on standard error."""
    print(f"{summary.title}: no mistakes{', but it is not safe to run' if summary.unsafe else ''}.\n")
    _print_sessions(protocol, summary)
    if any(condition.events for condition in summary.conditions):
        _print_events(summary)
    if any(condition.statistics for condition in summary.conditions):
        _print_conditions(summary)
    _print_signals(protocol)
    _print_times(summary)
    _print_safety(summary)
    if summary.sound_safety:
        print(summary.sound_safety.verdict)
    warn(summary.warnings)
