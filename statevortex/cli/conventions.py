"""The options that a command can take without loading JAX: settings, and how tables are read."""

import argparse


def add_settings(parser: argparse.ArgumentParser, purpose: str) -> None:
    """Add `--set`, whose values gather in `args.settings`."""
    parser.add_argument(
        "--set",
        dest="settings",
        action="append",
        default=[],
        metavar="TABLE.KEY=VALUE",
        help=f"{purpose}; may be repeated",
    )


def add_conventions(parser: argparse.ArgumentParser) -> None:
    """Add `--case` and `--set`, read by `load_conventions(args.case, args.settings)`."""
    parser.add_argument("--case", metavar="CASE", help="a case whose [rig] and [columns] apply")
    add_settings(parser, "give a key of [rig] or [columns]")
