"""The bundled studies as cards. All that a card says comes from its protocol."""

import math
from functools import cache

from PyQt6.QtCore import QSize, Qt
from PyQt6.QtGui import QResizeEvent, QShowEvent
from PyQt6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from ....core.text import decode
from ....protocols.editing.tree import read_tree, value_at
from ....protocols.loading.bundled import FOLDER, bundled_names
from ....protocols.loading.parsing import load_protocol
from ....protocols.planning.analysers import signals
from ....protocols.planning.plan import make_plan
from ....protocols.planning.protocol import Protocol
from ....protocols.review.summary import session_summary
from ....protocols.settings.study import EEG
from ..parts.preview import Clip, Preview, thumbnail
from ..parts.widgets import column, label, row
from ..state.background import Latest

NARROWEST_CARD = 340
PICTURE_SIZE = (112, 96)


def takes_keys(protocol: Protocol) -> bool:
    """Whether the participant responds with keys during the trials."""
    return any(screen.response for screen in protocol.screens) or any(one.target_keys for one in protocol.all_settings)


def equipment(protocol: Protocol) -> list[str]:
    """What a study needs besides a screen."""
    needs = ["EEG"] if EEG in protocol.study.streams else []
    needs += dict.fromkeys(signal.sensor for signal in signals(protocol.study.analysis).values())
    if protocol.sounds:
        needs.append("headphones")
    if takes_keys(protocol):
        needs.append("keys")
    return needs


@cache
def _details(name: str) -> tuple[str, str, Clip]:
    """Return a study's name, its length and equipment, and its picture. That takes a plan, so the cards come first."""
    protocol = load_protocol(FOLDER / f"{name}.yaml")
    plan = make_plan(protocol, 1)
    sessions = f"{protocol.session_count} × " if protocol.session_count > 1 else ""
    facts = f"{sessions}{session_summary(plan).minutes} min · {', '.join(equipment(protocol)) or 'a screen'}"
    return name, facts, thumbnail(plan)


@cache
def _written() -> dict[str, dict]:
    """Each bundled protocol's settings, tasks before spellers."""
    found = {name: read_tree(decode((FOLDER / f"{name}.yaml").read_bytes(), name)).value for name in bundled_names()}
    return dict(sorted(found.items(), key=lambda pair: ("task" not in pair[1], pair[1]["title"].casefold())))


class Card(QWidget):
    """A picture, the title, the question, the length and the equipment."""

    def __init__(self, written: dict) -> None:
        super().__init__()
        self.picture = Preview()
        self.picture.setFixedSize(*PICTURE_SIZE)
        self.title = label(written["title"], "heading")
        self.question = label(value_at(written, ("analysis", "question")) or "")
        self.facts = label("…", "hint")
        words = column(self.title, self.question, None, self.facts)
        words.setSpacing(2)
        self.setLayout(row(self.picture, (words, 1)))
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)


class Gallery(QListWidget):
    """The cards of the bundled studies. Arrow keys move among the cards."""

    def __init__(self) -> None:
        super().__init__()
        self._loader = Latest(self, self._fill_in)
        self.cards = {name: Card(written) for name, written in _written().items()}
        self.items_by_name = {name: QListWidgetItem(self) for name in self.cards}
        self._waiting = list(self.cards)
        self.setObjectName("gallery")
        self.setAccessibleName("Bundled studies")
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setWrapping(True)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setVerticalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        for name, card in self.cards.items():
            self.setItemWidget(self.items_by_name[name], card)

    @property
    def chosen(self) -> str:
        """The name of the current card's study."""
        return list(self.cards)[self.currentRow()]

    def showEvent(self, event: QShowEvent | None) -> None:
        """Details are worked out only while someone looks."""
        super().showEvent(event)
        self._load_next()

    def _load_next(self) -> None:
        if self._waiting and self.isVisible() and not self._loader.busy:
            name = self._waiting.pop(0)
            self._loader.call(lambda: _details(name))

    def _fill_in(self, details: tuple[str, str, Clip] | Exception) -> None:
        if isinstance(details, tuple):  # Otherwise creating the study says what is wrong with it.
            name, facts, clip = details
            card = self.cards[name]
            card.facts.setText(facts)
            card.picture.show_clip(clip)
            words = f"{card.title.text()}. {card.question.text()} {facts}"
            self.items_by_name[name].setData(Qt.ItemDataRole.AccessibleTextRole, words)
            self._fit()
        self._load_next()

    def resizeEvent(self, event: QResizeEvent | None) -> None:
        """The cards share the width."""
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        room = self.maximumViewportSize().width() - 4
        width = math.floor(room / max(room // NARROWEST_CARD, 1))
        frame = 16  # What the theme draws around a card, at its thickest.
        height = max(card.heightForWidth(width - frame) for card in self.cards.values()) + frame // 2
        for item in self.items_by_name.values():
            item.setSizeHint(QSize(width, height))
