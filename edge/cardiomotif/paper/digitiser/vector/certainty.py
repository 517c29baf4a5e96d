"""What the reader of paths does where it is not certain: it gives up, assumes, or doubts."""

from dataclasses import dataclass, field


class UnclearError(Exception):
    """The paths are not understood, so the sheet is left to the reader of pictures."""


@dataclass
class Notes:
    assumptions: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        self.assumptions.append(sentence)

    def doubt(self, sentence: str) -> None:
        self.assumptions.append(sentence)
        self.doubts.append(sentence)
