"""`remez schema`."""

import json

import click

from remezcli.cli.options import print_text
from remezcli.spec.schema import json_schema


@click.command("schema")
def command() -> None:
    """Print the JSON Schema of a spec.

    Editors that use Taplo read it when a spec's first line is: #:schema ./remez.schema.json

    \b
    Example:
      remez schema > remez.schema.json
    """
    print_text(json.dumps(json_schema(), indent=2) + "\n")
