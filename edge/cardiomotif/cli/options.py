"""Options that several subcommands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from cardiomotif.core.errors import CardiomotifError


class Assignment(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic in new releases of click alone
    name = "NAME=VALUE"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> tuple[str, str]:
        name, equals, assigned = value.partition("=")
        if not equals or not name.strip():
            self.fail(f"'{value}' is not of the form {self.name}.", param, ctx)
        return name.strip(), assigned.strip()


class OutputFile(click.Path):
    """A file to be written. Demanding its suffix keeps a forgotten name from overwriting the next argument."""

    def __init__(self, *suffixes: str) -> None:
        super().__init__(dir_okay=False, path_type=Path)
        self.suffixes = suffixes
        self.name = f"file{suffixes[0]}"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if Path(value).suffix.lower() not in self.suffixes:
            self.fail(f"'{value}' must end in {self.suffixes[0]}.", param, ctx)
        return super().convert(value, param, ctx)


@contextmanager
def as_usage_error() -> Iterator[None]:
    """A fault in what the command line names, not in an input, ends with exit status 2."""
    try:
        yield
    except CardiomotifError as error:
        raise click.UsageError(str(error)) from error


backend_option = click.option(
    "--backend", type=click.Choice(["onnx", "tflite"]), help="What runs the classifier.  [default: the one installed]"
)
model_option = click.option("--model", metavar="NAME|FILE", help="A shipped model or a .cmb bundle.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else, on standard output.")
report_option = click.option("--report", type=OutputFile(".html", ".htm"), help="Also write a self-contained page.")
set_option = click.option(
    "--set", "values", type=Assignment(), multiple=True, help="Clinical data, such as age=63. May be repeated."
)
