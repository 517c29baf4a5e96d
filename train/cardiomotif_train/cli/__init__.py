"""The trainer's subcommands. They load without the `train` extra, so that the base install can list them."""
