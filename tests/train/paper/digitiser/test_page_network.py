from importlib.resources import files
from itertools import islice

import numpy as np
import pytest

from cardiomotif.core.backends import BACKENDS, open_graph
from cardiomotif.core.errors import InputError
from cardiomotif.paper.digitiser.flattening.lighting import PAPER_LEVEL
from cardiomotif_train.ecg.simulators.dipole import simulate_ecg
from cardiomotif_train.paper.digitiser.patches import patches
from cardiomotif_train.paper.digitiser.sheets import find_fonts

MODELS = files("cardiomotif") / "models"


@pytest.fixture(scope="module")
def lessons():
    return list(islice(patches([simulate_ecg(0)], [], np.random.default_rng(0)), 30))


def test_the_lessons_mark_the_trace_where_the_picture_shows_it(lessons):
    def darkness(shift):
        return sum(((PAPER_LEVEL - p.picture.mean(axis=2)) * np.roll(p.stroke, shift, (0, 1))).sum() for p in lessons)

    assert all(darkness((0, 0)) > darkness(shift) for shift in [(0, 1), (0, -1), (1, 0), (-1, 0)])
    for patch in lessons:
        (columns,) = np.nonzero(np.isfinite(patch.main_trace[0]))
        assert (patch.samples[patch.main_trace[0, columns].round().astype(int), columns] > 0.49).all()


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_shipped_networks_are_small_and_are_what_the_trainer_exports(torch, tmp_path, backend):
    from cardiomotif_train.paper.digitiser.exporting import SHIPPING, read_network, write_network

    for kind, (name, input_scale, _) in SHIPPING.items():
        network = read_network(kind, MODELS)
        write_network(network, tmp_path)
        darkness = np.random.default_rng(0).normal(0.4, 0.6, (1, network.stem.in_channels, 96, 160)).astype(np.float32)
        expected = network(torch.from_numpy(darkness)).detach().numpy()
        for folder in (MODELS, tmp_path):
            content = (folder / f"{name}.{backend}").read_bytes()
            assert len(content) < 1e6
            found = open_graph(content, backend)(darkness / np.float32(input_scale))[0]
            np.testing.assert_allclose(found, expected, atol=0.01, rtol=1e-3)


def test_missing_fonts_are_named_by_their_packages(tmp_path):
    with pytest.raises(InputError, match="apt install fonts-liberation"):
        find_fonts(tmp_path)


def test_training_lowers_the_loss(torch, lessons):
    from cardiomotif_train.paper.digitiser.network import PageNetwork, _losses, train

    torch.manual_seed(0)
    network = PageNetwork()
    before = _losses(network, lessons[:6], np.random.default_rng(0)).sum().item()
    train(network, iter(lessons), 25, lambda *_: None, rate=3)
    assert _losses(network, lessons[:6], np.random.default_rng(0)).sum().item() < 0.9 * before
