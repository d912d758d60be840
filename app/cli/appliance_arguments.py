"""The commands that look after the appliance."""

from app.cli.parsing import Commands


def add_to(command: Commands) -> None:
    pass
