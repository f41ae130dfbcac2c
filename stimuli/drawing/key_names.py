"""A key has the same name on every system, whatever the keyboard's layout.

The names are those that Windows gives. A key that types a Latin letter is named by it, so the key marked Z on a German
keyboard is "z". In a layout without Latin letters, such as Russian, a key has the name of its place on a US keyboard,
which is printed on it too. The row of digits gives digits, also where it types them only with Shift, as in French.
"""

from collections.abc import Callable
from string import ascii_lowercase

PAUSE_CHORD = "ctrl+p"
STOP_CHORD = "ctrl+q"
"""The experimenter's keys in the participant's window. They do what P and Esc do, and are not pressed by accident."""
_LETTERS = frozenset(ascii_lowercase)
_X11_ROWS = {10: "1234567890", 24: "qwertyuiop", 38: "asdfghjkl", 52: "zxcvbnm"}
_US_PLACES = {first + at: name for first, row in _X11_ROWS.items() for at, name in enumerate(row)}
"""By X11's number for a key, what it types on a US keyboard."""
_X11_TYPING_KEYS = range(10, 62)


def _is_letter_or_digit(name: str) -> bool:
    return len(name) == 1 and name.isascii() and name.isalnum()


def name_on_x11(given: str, keycode: int, character_at: Callable[[int], str]) -> str:
    """The name of a key, where pyglet's `given` name is that of the layout's character.

    `character_at` tells what the key with another number types in the same layout.
    """
    place = _US_PLACES.get(keycode)
    if place is None or _is_letter_or_digit(given):
        return given
    is_elsewhere = place in _LETTERS and any(character_at(other).lower() == place for other in _X11_TYPING_KEYS)
    return given if is_elsewhere else place


def name_on_mac(given: str, characters: str) -> str:
    """The name of a key, where pyglet's `given` name is that of its place on a US keyboard.

    `characters` are what the key types in the layout.
    """
    typed = characters.lower()
    if typed in _LETTERS:
        return typed
    is_punctuation = len(typed) == 1 and typed.isascii() and typed.isprintable()
    return typed if given in _LETTERS and is_punctuation else given
