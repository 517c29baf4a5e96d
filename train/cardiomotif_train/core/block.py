"""The trainer's half of a feature block: labelled recordings in, a table out. Features come from the runtime."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Self, cast

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from cardiomotif.core.arrays import Array
from cardiomotif.core.matcher import Matcher, MotifMatcher
from cardiomotif.core.recording import Prepared, PreparedT
from cardiomotif.core.subject import AnySubject
from cardiomotif.screening.inputs import Input, read_input
from cardiomotif.screening.registries import SUBJECTS
from cardiomotif_train.compute.recordings import executor_of, for_each
from cardiomotif_train.core.progress import progress
from cardiomotif_train.core.scores import rate_motifs, typical_values
from cardiomotif_train.data.targets import Target, make_target


@dataclass(frozen=True, eq=False)
class Examples(Generic[PreparedT]):
    """What a block may learn from. `prepared` may be streamed from disk, so keep only what is needed of it."""

    prepared: Sequence[PreparedT]
    targets: Sequence[Target]
    patients: Array


class Block(TransformerMixin, BaseEstimator, ABC, Generic[PreparedT]):
    """A scikit-learn transformer of paths or recordings. A `random_state` parameter receives the training seed."""

    subject: ClassVar[str]
    # Whether `learn` gives its own examples better features than new recordings would get. Most dictionaries do.
    flatters_examples: ClassVar[bool] = True

    @abstractmethod
    def discover(self, examples: Examples[PreparedT]) -> Matcher[PreparedT]:
        """The runtime half. Motifs that come without labels and scores are given them by `learn`."""

    def learn(self, examples: Examples[PreparedT]) -> Array:
        """Discover, and return the examples' features."""
        self.matcher_ = self.discover(examples)
        return self._match_and_rate(examples)

    def _match_and_rate(self, examples: Examples[PreparedT]) -> Array:
        features = self.match_all(examples.prepared)
        if isinstance(self.matcher_, MotifMatcher) and not len(self.matcher_.labels):
            labels, scores = rate_motifs(features, self.matcher_.motif_of_feature(), examples.targets)
            self.matcher_ = replace(self.matcher_, labels=labels, scores=scores)
        return features

    def match_all(self, prepared: Sequence[PreparedT]) -> Array:
        rows = [self.matcher_.match(item) for item in progress(prepared, "Matching")]
        return _as_table(rows, self.matcher_)

    def fingerprint(self) -> dict[str, Any]:
        return dict(vars(self))

    def fit(self, X: Sequence[Input | PreparedT], y: Any = None, groups: Any = None) -> Self:
        self.fit_transform(X, y, groups=groups)
        return self

    def fit_transform(self, X: Sequence[Input | PreparedT], y: Any = None, groups: Any = None) -> Array:
        """`y` has a label for each recording, or a column of labels for each target. `groups` names the patients."""
        columns = [] if y is None else np.asarray(y).astype(str).reshape(len(X), -1).T.tolist()
        targets = [make_target(f"y{at}" if at else "y", cells) for at, cells in enumerate(columns)]
        patients = np.arange(len(X)) if groups is None else np.unique(groups, return_inverse=True)[1]
        features = self.learn(Examples(self._prepared(X), targets, patients))
        self.typical_ = typical_values(features)
        return np.where(np.isfinite(features), features, self.typical_)

    def transform(self, X: Sequence[Input | PreparedT]) -> Array:
        """What cannot be measured in a recording gets its median in training."""
        check_is_fitted(self)
        features = self.match_all(self._prepared(X))
        return np.where(np.isfinite(features), features, self.typical_)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        check_is_fitted(self)
        return np.array(self.matcher_.feature_names(), object)

    def _prepared(self, sources: Sequence[Input | PreparedT]) -> list[PreparedT]:
        subject = SUBJECTS[self.subject]()
        return [cast(PreparedT, _prepare(source, subject)) for source in sources]


class FixedBlock(Block[PreparedT]):
    """A block that learns nothing, so that a recording's features are worked out once for all folds."""

    flatters_examples = False

    def learn(self, examples: Examples[PreparedT]) -> Array:
        unlabelled = Examples(examples.prepared, [], examples.patients)
        [self.matcher_] = executor_of(examples.prepared).map(_discover, [(self, unlabelled)], "Setting up")
        return self._match_and_rate(examples)

    def match_all(self, prepared: Sequence[PreparedT]) -> Array:
        rows = for_each(_match, prepared, self.matcher_)
        return _as_table(rows, self.matcher_)


def _as_table(rows: Sequence[Array], matcher: Matcher[PreparedT]) -> Array:
    count = len(matcher.feature_names())
    if wrong := [np.size(row) for row in rows if np.size(row) != count]:
        raise ValueError(f"match gives {wrong[0]} features, but feature_names gives {count}")
    return np.array(rows, np.float32).reshape(len(rows), count)


def _prepare(source: Input | Prepared, subject: AnySubject) -> Prepared:
    if isinstance(source, subject.prepared_type):
        return source
    return subject.prepare(read_input(cast(Input, source), subject, {}))


def _discover(block: Block[PreparedT], examples: Examples[PreparedT]) -> Matcher[PreparedT]:
    return block.discover(examples)


def _match(prepared: PreparedT, matcher: Matcher[PreparedT]) -> Array:
    return matcher.match(prepared)
