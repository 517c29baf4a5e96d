import numpy as np
import onnx
import pytest
from ai_edge_litert import schema_py_generated as schema
from ai_edge_litert.interpreter import Interpreter
from sklearn.ensemble import ExtraTreesClassifier, GradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from cardiomotif.core.backends import open_graph
from cardiomotif.core.errors import BundleError
from cardiomotif_export.estimators import write_estimator
from cardiomotif_export.graph import Graph
from cardiomotif_export.tflite.translation import to_tflite

TYPES = onnx.TensorProto
REPEATING = {"mode": "nearest", "coordinate_transformation_mode": "asymmetric", "nearest_mode": "floor"}


def normal(*shape):
    return np.random.default_rng(sum(shape)).normal(size=shape).astype(np.float32)


def model_of(shape, build):
    graph = Graph("x", shape)
    return graph.finish({"y": (build(graph, graph.input), ["any"])})


def assert_agrees(model, batch):
    wanted = open_graph(model.SerializeToString(), "onnx")(batch)
    for found, expected in zip(open_graph(to_tflite(model), "tflite")(batch), wanted, strict=True):
        assert found.shape == expected.shape
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-5)


def through(graph, x, *types):
    for to in (*types, TYPES.FLOAT):
        x = graph.op("Cast", x, to=to)
    return x


PICTURE = (1, 3, 9, 8)
GRAPHS = {
    "casts cut towards zero": ((1, 40), lambda g, x: through(g, g.op("Mul", x, 3.0), TYPES.INT64)),
    "casts to bool": ((1, 40), lambda g, x: through(g, g.op("Relu", x), TYPES.BOOL, TYPES.INT32)),
    "computed indices count from the end": (
        (1, 40),
        lambda g, x: g.op("Gather", normal(30), g.op("Cast", g.op("Mul", x, 5.0), to=TYPES.INT64)),
    ),
    "a scalar": ((1, 1), lambda g, x: g.op("Mul", normal(1, 4), g.op("Reshape", x, np.array([], int)))),
    "a slice to the end of time": ((1, 40), lambda g, x: g.op("Slice", x, [-7], [2**63 - 1], [-1], [3])),
    "bools are moved": ((1, 4, 5), lambda g, x: through(g, g.op("Transpose", g.op("Less", x, 0.0), perm=[0, 2, 1]))),
    "an output that is the input": ((1, 4), lambda g, x: x),
    "the first of equal maxima": ((1, 6, 50), lambda g, x: through(g, g.op("ArgMax", g.op("Floor", x), axis=-1))),
    "a convolution with uneven settings": (
        PICTURE,
        lambda g, x: g.op(
            "Conv", x, normal(4, 3, 3, 2), normal(4), pads=[2, 0, 1, 1], strides=[2, 1], dilations=[1, 3]
        ),
    ),
    "a maximum over padding": (
        PICTURE,
        lambda g, x: g.op("MaxPool", g.op("Sub", x, 9.0), kernel_shape=[3, 2], pads=[1, 1, 2, 0], strides=[1, 2]),
    ),
    "a mean over padding": (
        PICTURE,
        lambda g, x: g.op("AveragePool", x, kernel_shape=[2, 3], pads=[1, 0, 0, 2], count_include_pad=1),
    ),
    "repeated pixels": (PICTURE, lambda g, x: g.op("Resize", x, "", np.array([1.0, 1, 3, 2]), **REPEATING)),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_a_graph_agrees_with_onnx_runtime(name):
    shape, build = GRAPHS[name]
    assert_agrees(model_of(shape, build), normal(*shape))


def test_a_graph_of_convolutions_takes_a_picture_of_another_size():
    def build(graph, x):
        halved = graph.op("Conv", x, normal(3, 3, 3, 3), pads=[1, 1, 1, 1], strides=[2, 2])
        return graph.op("Add", x, graph.op("Resize", halved, "", np.array([1.0, 1, 2, 2]), **REPEATING))

    on_onnx = open_graph(model_of((1, 3, "height", "width"), build).SerializeToString(), "onnx")
    on_tflite = open_graph(to_tflite(model_of((1, 3, 8, 8), build)), "tflite")
    for sides in ((8, 8), (20, 6), (4, 12), (8, 8)):
        picture = normal(1, 3, *sides)
        np.testing.assert_allclose(on_tflite(picture)[0], on_onnx(picture)[0], atol=1e-5)


@pytest.mark.parametrize(
    ("shape", "build", "cause"),
    [
        ((1, 4), lambda g, x: g.op("Erf", x), "Erf"),
        ((1, 4), lambda g, x: through(g, x, TYPES.FLOAT16), "FLOAT16"),
        ((1, 4), lambda g, x: through(g, x, TYPES.INT8), "INT8"),
        ((1, 4), lambda g, x: through(g, g.op("Add", g.op("Cast", x, to=TYPES.INT64), [2**40])), "beyond 32 bits"),
        ((1, 2, 2, 2, 2), lambda g, x: g.op("Abs", x), "shape"),
        (PICTURE, lambda g, x: g.op("Conv", x, normal(3, 1, 3, 3), group=3), "groups"),
        (PICTURE, lambda g, x: g.op("Resize", x, "", np.array([1, 1, 1.5, 2]), **REPEATING), "whole number"),
        (PICTURE, lambda g, x: g.op("Resize", x, "", np.array([1.0, 1, 2, 2]), mode="linear"), "whole number"),
    ],
)
def test_what_would_change_its_meaning_is_refused(shape, build, cause):
    with pytest.raises(BundleError, match=f"{cause}.* no translation"):
        to_tflite(model_of(shape, build))


def test_an_old_operator_set_is_refused():
    model = model_of((1, 3, 4), lambda g, x: g.op("Softmax", x))
    model.opset_import[0].version = 11  # where Softmax spans all the axes after the first
    with pytest.raises(BundleError, match="before 13"):
        to_tflite(model)


def fitted(estimator, classes):
    features = normal(90, 5)
    labels = np.digitize(features[:, 0] + features[:, 1] ** 2, [0.5, 1.5][: classes - 1])
    estimator.fit(features, labels)
    return model_of(["batch", 5], lambda graph, x: write_estimator(graph, estimator, x)), features


@pytest.mark.parametrize(
    ("estimator", "classes"),
    [
        (LogisticRegression(), 2),
        (LogisticRegression(), 3),
        (SVC(kernel="linear"), 2),
        (SVC(), 2),
        (RandomForestClassifier(12, random_state=0), 2),
        (RandomForestClassifier(12, random_state=0), 3),
        (ExtraTreesClassifier(5, random_state=0), 3),
        (RandomForestClassifier(3, min_samples_leaf=80, random_state=0), 2),  # trees that are one leaf
    ],
)
def test_a_classifier_agrees_with_onnx_runtime(estimator, classes):
    model, features = fitted(estimator, classes)
    thresholds = [
        value
        for node in model.graph.node
        for entry in node.attribute
        if entry.name == "nodes_values"
        for value in entry.floats
    ]
    on_thresholds = np.tile(np.array(thresholds[:60], np.float32)[:, np.newaxis], 5)
    assert_agrees(model, np.concatenate([features, normal(50, 5), on_thresholds]))


@pytest.mark.parametrize(
    ("estimator", "cause"), [(GradientBoostingClassifier(n_estimators=3), "base values"), (SVC(kernel="poly"), "POLY")]
)
def test_a_classifier_of_another_form_is_refused(estimator, cause):
    with pytest.raises(BundleError, match=cause):
        to_tflite(fitted(estimator, 2)[0])


@pytest.fixture
def content():
    graph = Graph("x", (1, 7))
    hidden = graph.op("Add", graph.op("MatMul", graph.input, normal(7, 3)), normal(3))
    picked = through(graph, graph.op("Gather", graph.op("Less", hidden, 0.0), [2, 0, 1], axis=1))
    return to_tflite(graph.finish({"b": (hidden, (1, 3)), "a": (hidden, (1, 3)), "c": (picked, (1, 3))}))


def test_the_file_keeps_to_the_schema(content):
    assert schema.Model.ModelBufferHasIdentifier(content, 0)
    model = schema.Model.GetRootAs(content)
    assert (model.Version(), model.Buffers(0).DataLength()) == (3, 0)
    start = np.frombuffer(content, np.uint8).ctypes.data
    offsets = [model.Buffers(at).DataAsNumpy().ctypes.data - start for at in range(1, model.BuffersLength())]
    assert [offset % 16 for offset in offsets] == [0, 0, 0, 0, 0]
    codes = {code.BuiltinCode(): code for code in map(model.OperatorCodes, range(model.OperatorCodesLength()))}
    assert all(code.DeprecatedBuiltinCode() == number for number, code in codes.items())
    assert [codes[number].Version() for number in (schema.BuiltinOperator.GATHER, schema.BuiltinOperator.ADD)] == [3, 1]


def test_an_app_can_ask_for_outputs_by_name(content):
    outputs = Interpreter(model_content=content).get_signature_runner()(x=normal(1, 7))
    assert outputs.keys() == {"a", "b", "c"}
    for name in "ab":
        np.testing.assert_allclose(outputs[name], normal(1, 7) @ normal(7, 3) + normal(3), atol=1e-6)
