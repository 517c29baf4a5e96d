"""Stepwise selection of features by a discriminant's leave-one-out error (Maharaj and Alonso 2014).

Nothing is refitted. Leaving a row out changes a scatter matrix by rank one, and adding a feature adds one whitened
coordinate, so each step scores every candidate on every row in a few array operations.
"""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import validate_data

from cardiomotif.core.arrays import Array
from cardiomotif_export.graph import Graph

_LEAST_NEW = 1e-3  # the share of a candidate's variance that the chosen features must leave unexplained
_LEAST_LEFT = 1e-9  # of the scatter along a row's direction, once that row is out


class Stepwise(SelectorMixin, BaseEstimator):
    """Adds the feature that lowers the error most, until `patience` steps bring no new low; keeps those up to the low.

    Ties go to the lower log loss. `error_` is that low: the published measure, which flatters because it was selected.
    """

    def __init__(self, discriminant: str = "linear", most_features: int = 30, patience: int = 5) -> None:
        self.discriminant = discriminant
        self.most_features = most_features
        self.patience = patience

    def fit(self, X: Array, y: Array) -> Self:
        if self.discriminant not in ("linear", "quadratic"):
            raise ValueError(f"discriminant must be 'linear' or 'quadratic', not '{self.discriminant}'")
        X, y = validate_data(self, X, y, dtype=np.float64)
        codes = np.unique(y, return_inverse=True)[1]
        search = (LinearSearch if self.discriminant == "linear" else QuadraticSearch)(X, codes)
        order: list[int] = []
        errors: list[float] = []
        while len(order) < min(self.most_features, search.room) and (candidates := search.candidates()).size:
            scores = search.held_out_scores(candidates)
            margins = scores - scores[codes, np.arange(len(codes))]
            wrong = np.mean(margins.max(axis=0) > 0, axis=0)
            tied = np.flatnonzero(wrong == wrong.min())
            best = tied[np.logaddexp.reduce(margins[:, :, tied], axis=0).mean(axis=0).argmin()]
            order.append(int(candidates[best]))
            errors.append(float(wrong[best]))
            if not errors[-1] or len(errors) - 1 - np.argmin(errors) >= self.patience:
                break
            search.add(order[-1])
        if not order:
            raise ValueError("stepwise selection needs a feature that varies, and three rows or more of each class")
        self.chosen_, self.error_ = np.array(order[: np.argmin(errors) + 1]), min(errors)
        return self

    def _get_support_mask(self) -> Array:
        return np.isin(np.arange(self.n_features_in_), self.chosen_)

    def write_onnx(self, graph: Graph, features: str) -> str:
        return graph.op("Gather", features, np.sort(self.chosen_), axis=1)


class _Whitening:
    """Gram-Schmidt under one scatter matrix. Each column holds what the chosen features leave of a candidate."""

    def __init__(self, deviations: Array, members: Any, means: Array) -> None:
        self.deviations, self.members, self.means = deviations.copy(), members, means.copy()
        self.scatter = self._first_scatter = (deviations[members] ** 2).sum(axis=0)

    def is_new(self) -> Array:
        return self.scatter > np.maximum(_LEAST_NEW * self._first_scatter, 1e-20)

    def coordinates(self, columns: Any) -> tuple[Array, Array]:
        """The rows and the class means along each of these candidates, scaled to a scatter of 1."""
        norms = np.sqrt(self.scatter[columns])
        return self.deviations[:, columns] / norms, self.means[:, columns] / norms

    def add(self, column: int) -> None:
        rows, means = self.coordinates([column])
        overlaps = rows[self.members].T @ self.deviations[self.members]
        self.deviations -= rows * overlaps
        self.means -= means * overlaps
        self.scatter = (self.deviations[self.members] ** 2).sum(axis=0)


class LinearSearch:
    """One scatter matrix, pooled over the classes."""

    def __init__(self, features: Array, codes: Array) -> None:
        sizes = np.bincount(codes)
        means = np.stack([features[codes == code].mean(axis=0) for code in range(len(sizes))])
        self._codes, self._log_priors = codes, np.log(sizes)[:, None, None]
        self._freedom = len(codes) - 1 - len(sizes)
        self.room = self._freedom // 2 if sizes.min() > 1 else 0  # nearer to singular, a graph would round badly
        self._growth = (sizes / np.maximum(sizes - 1, 1))[codes, None]  # of a row's deviation, once it is out
        self._whitening = _Whitening(features - means[codes], slice(None), means)
        # Classes by rows: the squared distance from each mean, and its product with the row's own deviation.
        self._squares, self._products = np.zeros((2, len(sizes), len(codes), 1))

    def candidates(self) -> Array:
        return np.flatnonzero(self._whitening.is_new())

    def held_out_scores(self, columns: Array) -> Array:
        """Classes by rows by candidates: log posteriors, but for a constant, from all the other rows."""
        squares, products = self._with(columns)
        own = (self._codes, np.arange(len(self._codes)))
        gain = self._growth / np.maximum(1 - self._growth * squares[own], _LEAST_LEFT)
        distances = squares + gain * products**2
        distances[own] = self._growth * gain * squares[own]
        return self._log_priors - 0.5 * self._freedom * distances

    def add(self, column: int) -> None:
        self._squares, self._products = self._with([column])
        self._whitening.add(column)

    def _with(self, columns: Any) -> tuple[Array, Array]:
        rows, means = self._whitening.coordinates(columns)
        apart = (rows + means[self._codes]) - means[:, None]
        return self._squares + apart**2, self._products + apart * rows


class QuadraticSearch:
    """A scatter matrix for each class."""

    def __init__(self, features: Array, codes: Array) -> None:
        self._codes, self._sizes = codes, np.bincount(codes)
        self.room = (self._sizes.min() - 1) // 2
        self._whitenings = [
            _Whitening(features - features[codes == code].mean(axis=0), codes == code, features[:0])
            for code in range(len(self._sizes))
        ]
        self._squares = np.zeros((len(self._sizes), len(codes), 1))
        self._log_determinants, self._chosen = np.zeros((len(self._sizes), 1, 1)), 0

    def candidates(self) -> Array:
        return np.flatnonzero(np.all([whitening.is_new() for whitening in self._whitenings], axis=0))

    def held_out_scores(self, columns: Array) -> Array:
        """Classes by rows by candidates: log posteriors, but for a constant, from all the other rows."""
        squares, log_determinants = self._with(columns)
        own, size, count = (self._codes, np.arange(len(self._codes))), self._sizes[self._codes, None], self._chosen + 1
        freedom, growth = self._sizes[:, None, None] - 1, size / (size - 1)
        costs = freedom * squares - count * np.log(freedom)
        left = np.maximum(1 - growth * squares[own], _LEAST_LEFT)
        costs[own] = (size - 2) * growth**2 * squares[own] / left + np.log(left) - count * np.log(size - 2)
        return np.log(self._sizes)[:, None, None] - 0.5 * (costs + log_determinants)

    def add(self, column: int) -> None:
        self._squares, self._log_determinants = self._with([column])
        self._chosen += 1
        for whitening in self._whitenings:
            whitening.add(column)

    def _with(self, columns: Any) -> tuple[Array, Array]:
        rows = np.stack([whitening.coordinates(columns)[0] for whitening in self._whitenings])
        scatters = np.stack([whitening.scatter[columns] for whitening in self._whitenings])
        return self._squares + rows**2, self._log_determinants + np.log(scatters)[:, None]
