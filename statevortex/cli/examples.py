"""`statevortex examples`."""

import argparse
import json
import tomllib

from ..common import InputError
from ..examples import EXAMPLES, example_names
from ..files.keys import suggestion


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this example's case file")
    parser.add_argument("--json", action="store_true", help="print the list, or the case's tables, as JSON")


def execute(args: argparse.Namespace) -> int:
    texts = {name: (EXAMPLES / f"{name}.toml").read_text() for name in example_names()}
    if args.name is None:
        titles = {name: text.splitlines()[0].lstrip("# ") for name, text in texts.items()}
        print(json.dumps(titles) if args.json else "\n".join(f"{name:21}{titles[name]}" for name in titles))
    elif args.name in texts:
        print(json.dumps(tomllib.loads(texts[args.name])) if args.json else texts[args.name].rstrip("\n"))
    else:
        raise InputError(f"there is no example {args.name!r}: {suggestion(args.name, texts)}")
    return 0
