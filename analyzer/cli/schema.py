import json

from analyzer.cli.options import subcommand
from analyzer.cli.output import print_result
from analyzer.report.stored import json_schema


@subcommand
def command() -> None:
    """Print the JSON Schema that every JSON result follows."""
    print_result(json.dumps(json_schema(), indent=2) + "\n")
