"""The `calcart` command."""
