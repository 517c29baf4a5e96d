"""What one of a page's assumptions is about. They are plain sentences, so their words tell."""

from enum import Enum


class Topic(Enum):
    """The first that fits decides."""

    SPEED = ("mm/s",)
    GAIN = ("mm/mV",)
    ONE_LEAD = ("to be lead",)
    NAMES = ("layout", "names", "assumed to hold V")


def topic_of(sentence: str) -> Topic | None:
    return next((topic for topic in Topic if any(words in sentence for words in topic.value)), None)
