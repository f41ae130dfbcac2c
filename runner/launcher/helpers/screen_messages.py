"""What the process that lists the screens is asked, and its answer."""

from ....core.messages import Message


class ListScreens(Message):
    """The answer is `ScreensListed`."""


class ScreensListed(Message):
    """Each screen's size and place in words, in the order of their numbers."""

    screens: list[str]
