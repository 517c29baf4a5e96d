"""What programs are written against. The lists may grow, but nothing may leave them."""

import inspect
from pathlib import Path

import click

import cardiomotif
from cardiomotif import plugin
from cardiomotif.cli import main
from cardiomotif_train.blocks import BLOCKS
from cardiomotif_train.recipes import recipe_names
from cardiomotif_train.steps.classifiers import CLASSIFIERS, REDUCTIONS, RESAMPLERS

RELEASED = Path(__file__).with_name("interface.txt")


def interface():
    context = click.Context(main)
    for name in main.list_commands(context):
        yield f"command {name}"
        options = [option for option in main.get_command(context, name).params if isinstance(option, click.Option)]
        yield from (f"command {name} {flag}" for option in options for flag in option.opts + option.secondary_opts)
    for name in cardiomotif.__all__:
        public = getattr(cardiomotif, name)
        yield f"python {name}"
        if not (inspect.isclass(public) and issubclass(public, Exception)) and name != "Model":
            yield from (f"python {name} {at} {key}" for at, key in enumerate(inspect.signature(public).parameters))
    yield from (f"python Model.{name}" for name in vars(cardiomotif.Model) if not name.startswith("_"))
    yield from (f"plugin {name}" for name in plugin.__all__)
    for kind, block in BLOCKS.items():
        yield from (f"block {kind} {key}".strip() for key in ["", *inspect.signature(block).parameters])
    yield from (f"step {kind}" for kind in [*CLASSIFIERS, *REDUCTIONS, *RESAMPLERS])
    yield from (f"recipe {name}" for name in recipe_names())


def test_nothing_released_is_gone():
    assert set(RELEASED.read_text().splitlines()) - set(interface()) == set()


if __name__ == "__main__":
    released = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("\n".join(sorted({*released, *interface()})) + "\n")
