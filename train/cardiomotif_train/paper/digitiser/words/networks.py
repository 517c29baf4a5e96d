"""The word spotter and the word reader, which learn together: the reader sees the spotter's false alarms."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import numpy as np

from cardiomotif.core.extras import needs_extra
from cardiomotif.paper.digitiser.words import vocabulary
from cardiomotif.paper.digitiser.words.reading import CUTTING_HEIGHT_PX, CUTTING_WIDTH_PX, cuttings
from cardiomotif.paper.digitiser.words.spotting import SPOT_CELL_PX, USUAL_CAPITAL_PX, spots_of, spotter_input
from cardiomotif_train.paper.digitiser.network import INPUT_SCALE
from cardiomotif_train.paper.digitiser.optimiser import HAS_BFLOAT16, Report, minimise
from cardiomotif_train.paper.digitiser.words.lessons import Lesson

with needs_extra("cnn", "Training the word networks"):
    import torch
    from torch import Tensor, nn
    from torch.nn import functional

BATCH, READER_BATCH = 6, 48
POOL = 2500
STEPS_PER_LESSON = 2
UPSIDE_DOWN_SHARE = 0.15
PLACE_JITTER, SIZE_JITTER = (0.2, 0.1), 0.11  # in capitals, and as a logarithm: more than the spotter errs
FALSE_ALARMS = 2  # for each lesson
HEAT_RADIUS_CELLS = 0.6


class WordSpotter(nn.Module):
    """Takes the reduced page's darkness, times `INPUT_SCALE`, and gives the answers that `spots_of` takes."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Conv2d(1, 16, 6, 4, 1)
        self.down = nn.Conv2d(16, 32, 4, 2, 1)
        self.near = nn.Conv2d(32, 32, 3, 1, 1)
        self.far = nn.Conv2d(32, 32, 3, 1, (1, 2), (1, 2))
        self.head = nn.Conv2d(32, 4, 1, bias=True)
        nn.init.zeros_(self.head.weight)
        self.head.bias = nn.Parameter(torch.tensor([-4.0, 0, 0, 0]))

    def forward(self, darkness: Tensor) -> Tensor:
        cells = self.down(self.stem(darkness).relu()).relu()
        cells = (cells + self.near(cells)).relu()
        return self.head((cells + self.far(cells)).relu())


class WordReader(nn.Module):
    """Takes `cuttings`, and gives the log odds of each meaning."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Conv2d(1, 16, 6, 2, 2)
        self.to_strokes = nn.Conv2d(16, 32, 3, 2, 1)
        self.strokes = nn.Conv2d(32, 32, 3, 1, 1)
        self.to_letters = nn.Conv2d(32, 48, 3, 2, 1)
        self.letters = nn.Conv2d(48, 48, 3, 1, 1)
        self.to_word = nn.Conv2d(48, 48, (4, 4), (1, 2), (0, 1))
        self.head = nn.Conv2d(48, vocabulary.MEANINGS, (CUTTING_HEIGHT_PX // 32, CUTTING_WIDTH_PX // 16))

    def forward(self, cutting: Tensor) -> Tensor:
        strokes = self.to_strokes(self.stem(cutting).relu()).relu()
        strokes = (strokes + self.strokes(strokes)).relu()
        letters = self.to_letters(strokes).relu()
        letters = (letters + self.letters(letters)).relu()
        return self.head(self.to_word(letters).relu())


def train(spotter: WordSpotter, reader: WordReader, supply: Iterator[Lesson], steps: int, report: Report) -> None:
    rng, pool = np.random.default_rng(0), deque(islice(supply, min(steps, POOL // 10)), POOL)

    def step_losses() -> Tensor:
        pool.extend(islice(supply, int(rng.random() < 1 / STEPS_PER_LESSON)))
        return losses(spotter, reader, [pool[index] for index in rng.integers(len(pool), size=BATCH)], rng)

    minimise(nn.ModuleList([spotter, reader]), step_losses, steps, report)


def losses(spotter: WordSpotter, reader: WordReader, batch: list[Lesson], rng: np.random.Generator) -> Tensor:
    """Of finding the words, of placing them, and of reading them."""
    is_turned = rng.random(len(batch)) < UPSIDE_DOWN_SHARE
    batch = [_turned(lesson) if turned else lesson for lesson, turned in zip(batch, is_turned, strict=True)]
    contrasts = np.exp(rng.normal(0, 0.25, (len(batch), 1, 1, 1))).astype(np.float32)
    darkness = np.stack([spotter_input(lesson.grey)[None] for lesson in batch]) * contrasts * INPUT_SCALE
    with torch.autocast("cpu", enabled=HAS_BFLOAT16):
        answers = spotter(_channels_last(darkness)).float()

    spotted = map(spots_of, answers.detach().numpy())
    parts = [_to_read(*each, rng) for each in zip(batch, spotted, is_turned, strict=True)]
    shown, meanings = (np.concatenate(part) for part in zip(*parts, strict=True))
    chosen = np.resize(rng.permutation(len(shown)), READER_BATCH)  # one size, for which kernels are built once
    with torch.autocast("cpu", enabled=HAS_BFLOAT16):
        log_odds = reader(_channels_last(shown[chosen])).float().flatten(1)
    reading = functional.cross_entropy(log_odds, torch.from_numpy(meanings[chosen]), label_smoothing=0.003)
    return torch.stack([*_spotting_losses(answers, batch), reading])


def _channels_last(greys: np.ndarray) -> Tensor:
    return torch.from_numpy(greys[:, 0, :, :, None]).permute(0, 3, 1, 2)


def _spotting_losses(answers: Tensor, batch: list[Lesson]) -> tuple[Tensor, Tensor]:
    targets = np.stack([_spotting_targets(lesson, answers.shape[2:]) for lesson in batch])
    heat, places = torch.from_numpy(targets).split([1, 3], dim=1)
    log_odds, found = answers.split([1, 3], dim=1)
    finding = functional.binary_cross_entropy_with_logits(log_odds, heat, reduction="sum")
    placing = (functional.smooth_l1_loss(found, places, reduction="none", beta=0.1) * heat).sum()
    return 0.15 * finding / heat.sum().clamp(min=1), placing / heat.sum().clamp(min=1)


def _spotting_targets(lesson: Lesson, shape: tuple[int, ...]) -> np.ndarray:
    targets = np.zeros((4, *shape), np.float32)
    rows, columns = np.indices(shape) + 0.5
    for x_px, y_px, capital_px in lesson.spots[lesson.meanings != vocabulary.NO_WORD]:
        right, down = x_px / SPOT_CELL_PX - columns, y_px / SPOT_CELL_PX - rows
        heat = np.minimum(1.5 * np.exp(-(right**2 + down**2) / (2 * HEAT_RADIUS_CELLS**2)), 1)
        own = np.stack([heat, right, down, np.full(shape, np.log(capital_px / USUAL_CAPITAL_PX))])
        targets = np.where(heat > targets[0], own, targets)
    return targets.astype(np.float32)


def _to_read(
    lesson: Lesson, spotted: np.ndarray, is_turned: bool, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Cuttings of the words as the spotter might place them, and of its likeliest false alarms; and their meanings."""
    places_px, capitals_px = lesson.spots[:, :2], lesson.spots[:, 2:]
    places_px = places_px + capitals_px * rng.normal(0, PLACE_JITTER, places_px.shape)
    capitals_px = capitals_px * np.exp(rng.normal(0, SIZE_JITTER, capitals_px.shape))
    is_unreadable = is_turned & ~np.isin(lesson.meanings, vocabulary.SYMMETRIC)
    meanings = np.where(is_unreadable, vocabulary.NO_WORD, lesson.meanings)

    words = lesson.spots[lesson.meanings != vocabulary.NO_WORD]
    from_words = np.abs(spotted[:, None, :2] - words[:, :2]).max(axis=2) / words[:, 2]
    false_alarms = spotted[from_words.min(axis=1, initial=np.inf) > 1][:FALSE_ALARMS, :3]
    spots = np.vstack([np.hstack([places_px, capitals_px]), false_alarms])
    return cuttings(lesson.grey, spots), np.append(meanings, np.full(len(false_alarms), vocabulary.NO_WORD))


def _turned(lesson: Lesson) -> Lesson:
    height, width = lesson.grey.shape
    spots = (width, height, 0) + lesson.spots * (-1, -1, 1)
    return lesson._replace(grey=np.ascontiguousarray(lesson.grey[::-1, ::-1]), spots=spots)
