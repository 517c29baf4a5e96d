"""The digitiser's shipped networks."""

from functools import cache

from cardiomotif.core.backends import Runner, open_graph
from cardiomotif.core.paths import MODELS_FOLDER


@cache
def shipped_network(name: str, backend: str) -> Runner:
    graph = (MODELS_FOLDER / f"{name}.{backend}").read_bytes()
    return open_graph(graph, backend)
