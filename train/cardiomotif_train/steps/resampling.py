"""imbalanced-learn's oversamplers, made to cope with the small and lopsided folds of real data."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from imblearn.over_sampling import ADASYN, SMOTE, SVMSMOTE
from sklearn.base import BaseEstimator

from cardiomotif.core.arrays import Array


class _Oversampler(BaseEstimator, ABC):
    def __init__(self, neighbours: int = 5, random_state: int | None = None) -> None:
        self.neighbours = neighbours
        self.random_state = random_state

    @abstractmethod
    def _sampler(self, neighbours: int, rows: int) -> Any: ...

    def fit_resample(self, X: Array, y: Array) -> tuple[Array, Array]:
        neighbours = min(self.neighbours, int(np.unique(y, return_counts=True)[1].min()) - 1)
        if neighbours == 0:
            return X, y  # nothing lies between one example and itself
        try:
            return self._sampler(neighbours, len(y)).fit_resample(X, y)
        except (RuntimeError, ValueError):
            # The borderline methods give up where the classes have no border, or are nearly balanced already.
            return SMOTE(k_neighbors=neighbours, random_state=self.random_state).fit_resample(X, y)


class Smote(_Oversampler):
    def _sampler(self, neighbours: int, rows: int) -> SMOTE:
        return SMOTE(k_neighbors=neighbours, random_state=self.random_state)


class SvmSmote(_Oversampler):
    def _sampler(self, neighbours: int, rows: int) -> SVMSMOTE:
        around = min(2 * self.neighbours, rows - 1)
        return SVMSMOTE(k_neighbors=neighbours, m_neighbors=around, random_state=self.random_state)


class Adasyn(_Oversampler):
    def _sampler(self, neighbours: int, rows: int) -> ADASYN:
        return ADASYN(n_neighbors=neighbours, random_state=self.random_state)
