"""The light and the dark theme."""

from dataclasses import dataclass

from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication, QWidget


@dataclass(frozen=True)
class Theme:
    """Colours by their use. `notices` has a background for each kind."""

    window: str
    base: str
    text: str
    muted: str
    line: str
    accent: str
    on_accent: str
    alarm: str
    mistake: str
    notices: dict[str, str]
    more_lines: tuple[str, ...]
    """Further colours, for a plot with more than three curves."""


_LIGHT_NOTICES = {"info": "#e1ebf7", "good": "#dcf1e1", "warning": "#fdeccb", "error": "#fbdfdc"}
_DARK_NOTICES = {"info": "#25364b", "good": "#22412c", "warning": "#523d14", "error": "#572824"}
THEMES = {
    "light": Theme(
        window="#f3f4f6",
        base="#ffffff",
        text="#1b1f24",
        muted="#5c6570",
        line="#c9ced6",
        accent="#0b62b0",
        on_accent="#ffffff",
        alarm="#c2410c",
        mistake="#c01c28",
        notices=_LIGHT_NOTICES,
        more_lines=("#00795a", "#a03f8c", "#8a6d00", "#1b1f24", "#0096b4"),
    ),
    "dark": Theme(
        window="#202328",
        base="#16181c",
        text="#e8eaed",
        muted="#9da5b0",
        line="#454b54",
        accent="#6db3f2",
        on_accent="#10151b",
        alarm="#ff9d5c",
        mistake="#ff8a80",
        notices=_DARK_NOTICES,
        more_lines=("#4fd1a5", "#e39ad4", "#e6d056", "#e8eaed", "#62e0f0"),
    ),
}


def current_theme() -> Theme:
    """The theme that was last applied."""
    is_dark = QApplication.palette().color(QPalette.ColorRole.Base) == QColor(THEMES["dark"].base)
    return THEMES["dark" if is_dark else "light"]


def apply_theme(window: QWidget, theme: Theme) -> None:
    """Colour a window and all that is in it. A widget that paints in colours of its own has a method `recolour`."""
    palette = QPalette(QColor(theme.window))
    role = QPalette.ColorRole
    colours = {
        role.Base: theme.base,
        role.AlternateBase: theme.window,
        role.Highlight: theme.accent,
        role.HighlightedText: theme.on_accent,
        role.PlaceholderText: theme.muted,
    }
    for each, colour in colours.items():
        palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(each, QColor(theme.text))
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.muted))
    QApplication.setPalette(palette)
    notices = "".join(f'Notice[kind="{kind}"] {{background: {colour};}}' for kind, colour in theme.notices.items())
    window.setStyleSheet(f"""
        Notice {{padding: 8px; border-radius: 4px;}} {notices}
        QLabel[role="title"] {{font-size: 20px; font-weight: 600;}}
        QLabel[role="figure"] {{font-size: 16px;}}
        QLabel[role="hint"] {{color: {theme.muted};}}
        QLabel[role="heading"] {{font-weight: 600;}}
        QLabel[role="mistake"] {{color: {theme.mistake};}}
        QFrame[role="setting"] {{border-left: 3px solid transparent;}}
        QFrame[role="setting"][mark="current"] {{border-left-color: {theme.accent};}}
        QFrame[role="setting"][mark="mistake"] {{border-left-color: {theme.mistake};}}
        QTreeWidget::item {{padding: 1px 0;}}
        QListWidget#gallery {{border: none; background: {theme.window}; outline: none;}}
        QListWidget#gallery::item {{margin: 3px; border: 1px solid {theme.line}; border-radius: 6px;
            background: {theme.base};}}
        QListWidget#gallery::item:selected {{border: 2px solid {theme.accent}; background: {theme.notices["info"]};}}
        QListWidget#gallery::item:selected:focus {{border: 3px solid {theme.accent};}}
        QGroupBox {{font-weight: 600; border: 1px solid {theme.line}; border-radius: 4px; margin-top: 10px;
            padding-top: 6px;}}
        QGroupBox::title {{subcontrol-origin: margin; left: 8px; padding: 0 4px;}}
        QPushButton {{padding: 5px 14px; border: 1px solid {theme.line}; border-radius: 4px; background: {theme.base};}}
        QPushButton[role="main"] {{background: {theme.accent}; color: {theme.on_accent}; font-weight: 600;}}
        QPushButton:focus {{border: 2px solid {theme.text}; padding: 4px 13px;}}
        QPushButton[role="small"] {{padding: 3px 8px;}}
        QPushButton[role="small"]:focus {{padding: 2px 7px;}}
        QPushButton:pressed {{background: {theme.line};}}
        QPushButton:disabled {{background: {theme.window}; color: {theme.muted}; border-style: dashed;}}
        QRadioButton::indicator, QCheckBox::indicator {{width: 12px; height: 12px; border: 2px solid {theme.muted};
            border-radius: 3px; background: {theme.base};}}
        QRadioButton::indicator {{border-radius: 8px;}}
        QRadioButton::indicator:checked, QCheckBox::indicator:checked {{background: {theme.accent};}}
        QRadioButton::indicator:focus, QCheckBox::indicator:focus {{border-color: {theme.alarm};}}
        QListWidget#steps {{border: none; font-size: 15px; background: {theme.window};}}
        QListWidget#steps::item {{padding: 10px 8px; border-radius: 4px;}}
        QListWidget#steps::item:selected {{background: {theme.accent}; color: {theme.on_accent};}}
    """)
    for widget in window.findChildren(QWidget):
        if hasattr(widget, "recolour"):
            widget.recolour()
