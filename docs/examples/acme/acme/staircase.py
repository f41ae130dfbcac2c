"""An activity: a staircase that finds the faintest dot whose side can be told."""

from pydantic import Field

from flashbook.core import Section
from flashbook.protocols import Activity

KEYS = {"left": "f", "right": "j"}


class Staircase(Activity):
    """A dot that gets fainter after right answers, and brighter after a wrong one."""

    class Settings(Section):
        """How the staircase moves."""

        levels: int = Field(8, ge=2, le=12)
        """How many shades the dot has. The staircase starts at the brightest."""
        down: int = Field(2, ge=1)
        """After so many right answers in a row, the dot gets fainter."""

    def bounds(self):
        for level in range(1, self.settings.levels + 1):
            for side in KEYS:
                yield {"level": level, "side": side}

    def trials(self, history, rng):
        level, right = self.settings.levels, 0
        while True:
            yield {"level": level, "side": rng.choice(list(KEYS))}
            right = right + 1 if history[-1].correct else 0
            if not right:
                level = min(level + 1, self.settings.levels)
            elif right % self.settings.down == 0:
                level = max(level - 1, 1)

    def steps(self, trial):
        grey = 128 + 10 * trial["level"]
        yield {"cross": True, "for": "400 ms to 600 ms"}
        yield {
            "event": "dot",
            "shape": "circle",
            "colour": f"rgb({grey}, {grey}, {grey})",
            "at": ["-3 deg" if trial["side"] == "left" else "3 deg", "0"],
            "for": "100 ms",
            "response": {"keys": list(KEYS.values()), "correct": KEYS[trial["side"]]},
        }
        yield {"for": "1 s"}
        yield {"after": "wrong", "text": "Wrong side", "for": "300 ms"}

    def describe(self):
        return [f"The dot gets fainter after {self.settings.down} right answers, and brighter after a wrong one."]
