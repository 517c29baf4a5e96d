"""The `cardiomotif` command. Subcommands are imported only when they run, to keep a cold start short."""

from typing import TYPE_CHECKING, Any

import click

from cardiomotif import __version__
from cardiomotif.core.errors import CardiomotifError
from cardiomotif.core.registry import Registry

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

_COMMANDS: Registry[click.Command] = Registry(
    {
        "digitize": "cardiomotif.cli.digitize:digitize",
        "doctor": "cardiomotif.cli.doctor:doctor",
        "export": "cardiomotif.cli.export:export",
        "inspect": "cardiomotif.cli.inspect:inspect",
        "listen": "cardiomotif.cli.listen:listen",
        "screen": "cardiomotif.cli.screen:screen",
        "serve": "cardiomotif.cli.serve:serve",
    }
)


def _added_commands() -> "EntryPoints":
    from importlib.metadata import entry_points

    return entry_points(group="cardiomotif.commands")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*_COMMANDS, *_added_commands().names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _COMMANDS:
            return _COMMANDS[cmd_name]
        added = _added_commands()
        return added[cmd_name].load() if cmd_name in added.names else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CardiomotifError as error:
            raise click.ClickException(str(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="cardiomotif")
def main() -> None:
    """Heart screening by motifs. A screening aid, not a diagnosis or a medical device."""
