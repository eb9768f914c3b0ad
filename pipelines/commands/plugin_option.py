"""The `--plugin` option, for every command that takes the user's own additions."""

from argparse import ArgumentParser, Namespace

from brakeline.model.plugins import Plugins, find_plugins, load_plugins


def add_plugin_argument(parser: ArgumentParser) -> None:
    """Add `--plugin`."""
    parser.add_argument(
        "--plugin",
        metavar="FILE_OR_MODULE",
        action="append",
        default=[],
        help="run this Python file or module, and use the functions that it marks; may be repeated",
    )


def chosen_plugins(arguments: Namespace) -> Plugins:
    """Load the installed plug-ins and those that `--plugin` names."""
    return load_plugins(find_plugins(arguments.plugin))
