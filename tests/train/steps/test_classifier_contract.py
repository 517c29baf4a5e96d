"""Every classifier, reduction and resampler gives the fitted model's probabilities on both back ends."""

import numpy as np
import pytest
from imblearn.pipeline import Pipeline
from sklearn.datasets import make_classification

from cardiomotif.core.backends import BACKENDS, open_graph
from cardiomotif_export.estimators import classifier_to_onnx
from cardiomotif_export.tflite.translation import to_tflite
from cardiomotif_train.recipes import Step
from cardiomotif_train.steps.calibration import CalibratedClassifier, class_scores, fit_calibration
from cardiomotif_train.steps.classifiers import CLASSIFIERS, REDUCTIONS, RESAMPLERS
from cardiomotif_train.steps.scaling import Standardise

CASES = [
    *({"classifier": kind} for kind in CLASSIFIERS),
    *({"reduction": kind, "classifier": "svm"} for kind in REDUCTIONS),
    *({"resampling": kind, "classifier": "logistic-regression"} for kind in RESAMPLERS),
]
FACTORIES = {**CLASSIFIERS, **REDUCTIONS, **RESAMPLERS}


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("kinds", CASES, ids=lambda kinds: "+".join(kinds.values()))
def test_both_back_ends_answer_new_rows_as_the_fitted_model_does(kinds, classes):
    features, codes = make_classification(
        240, 9, n_informative=4, n_classes=classes, n_clusters_per_class=1, class_sep=2, weights=None, random_state=1
    )
    # Columns of very different scales, one of them constant, as real features are.
    features = (features * np.geomspace(1e-3, 1e3, 9) + 5).astype(np.float32)
    features = np.column_stack([features, np.ones(240, np.float32)])
    fitted = np.flatnonzero((np.arange(240) < 150) & ((codes == 0) | (np.arange(240) < 100)))
    new, new_codes = features[150:], codes[150:]

    steps = [(role, Step(kind, FACTORIES[kind], {}).build()) for role, kind in kinds.items()]
    pipeline = Pipeline([("scaling", Standardise()), *steps]).fit(features[fitted], codes[fitted])
    classifier = CalibratedClassifier(pipeline, fit_calibration(class_scores(pipeline, new), new_codes))
    expected = classifier.predict_proba(new)
    assert np.mean(expected.argmax(axis=1) == new_codes) > 0.8

    graph = classifier_to_onnx(classifier, np.ones(10, bool), classes)
    contents = {"onnx": graph.SerializeToString(), "tflite": to_tflite(graph)}
    for backend in BACKENDS:
        np.testing.assert_allclose(open_graph(contents[backend], backend)(new)[0], expected, atol=1e-4)


def test_an_svm_with_thousands_of_support_vectors_keeps_its_precision():
    features, codes = make_classification(5000, 20, n_informative=4, flip_y=0.3, random_state=0)
    features = features.astype(np.float32)
    machine = CLASSIFIERS["svm"](C=3.0, gamma=0.01)
    pipeline = Pipeline([("scaling", Standardise()), ("classifier", machine)]).fit(features, codes)
    new, new_codes = features[:300], codes[:300]
    classifier = CalibratedClassifier(pipeline, fit_calibration(class_scores(pipeline, new), new_codes))
    graph = classifier_to_onnx(classifier, np.ones(20, bool), 2)
    for backend, content in {"onnx": graph.SerializeToString(), "tflite": to_tflite(graph)}.items():
        np.testing.assert_allclose(open_graph(content, backend)(new)[0], classifier.predict_proba(new), atol=1e-4)
