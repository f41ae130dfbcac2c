"""The process that lists the screens. Qt may count them in another order than the participant's window does."""

from ....core.messages import Message
from ...processes.worker import Channel


class ListScreens(Message):
    """The answer is `ScreensListed`."""


class ScreensListed(Message):
    """Each screen's size and place in words, in the order of their numbers."""

    screens: list[str]


def main(channel: Channel) -> None:
    """Answer once."""
    import pyglet

    from ....stimuli.drawing.screens import list_screens

    channel.receive(ListScreens)
    pyglet.options["shadow_window"] = False  # No window is to take the focus from the launcher.
    channel.send(ScreensListed(list_screens()))
