"""The `stackelberg` command. The module of a subcommand is loaded only when it is run."""

from __future__ import annotations

import os
import sys
from importlib import import_module

import click

from analyzer.errors import OUT_OF_MEMORY, StackelbergError, is_out_of_memory

__all__ = ["main"]

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141

# The module of each command, and its line in the help.
COMMANDS = {
    "analyze": ("analysis", "Find the equilibrium and prove whether it is unique."),
    "check": ("learning", "Check the paper's theorems and learning bounds on a model."),
    "simulate": ("learning", "Run one learning dynamic."),
    "lipschitz": ("analysis", "Enclose the Lipschitz constants of the supplier's profit."),
    "sweep": ("studies", "Analyse a grid of parameters into a CSV file."),
    "prove": ("studies", "Prove uniqueness for every parameter value in a box."),
    "derive": ("studies", "Give formulas in free parameters, with their conditions."),
    "refute": ("studies", "Search a box for a counterexample to a claim."),
    "verify": ("verification", "Check a certificate written by analyze --certificate."),
    "report": ("stored", "Render a stored JSON result again."),
    "schema": ("stored", "Print the JSON Schema of the results."),
    "examples": ("examples", "List or copy the bundled cases."),
    "new": ("examples", "Write a commented case file."),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in COMMANDS:
            return getattr(import_module(f"{__name__}.{COMMANDS[cmd_name][0]}"), cmd_name)
        if not ctx.resilient_parsing and not cmd_name.startswith("-"):
            from analyzer.spelling import did_you_mean

            ctx.fail(f"No such command {cmd_name!r}{did_you_mean(cmd_name, COMMANDS)}.")
        return None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in COMMANDS.items()])

    def invoke(self, ctx: click.Context) -> object:
        from analyzer.cli.interrupts import sure_interrupts

        try:
            with sure_interrupts():
                return super().invoke(ctx)
        except StackelbergError as error:
            tell(f"Error: {error}")
            ctx.exit(BAD_INPUT)
        except KeyboardInterrupt:
            tell("Interrupted.")
            ctx.exit(INTERRUPTED)
        except BrokenPipeError:
            # Python flushes standard output again as it exits, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(BROKEN_PIPE)
        except Exception as error:
            if not is_out_of_memory(error):
                raise
        # Only now are the failed command's frames released, which leaves room to print.
        click.echo(f"Error: {OUT_OF_MEMORY}", err=True)
        ctx.exit(BAD_INPUT)


def tell(message: str) -> None:
    """Write to standard error. The message may hold a user's text, so it cannot steer the terminal."""
    from analyzer.report.characters import printable

    click.echo("\n".join(map(printable, message.split("\n"))), err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="stackelberg-analyzer", message="stackelberg %(version)s")
def main() -> None:
    """Proved equilibria and checked learning bounds for supplier-retailer games.

    \b
    stackelberg analyze --cost 0.1 --price 1 --density "exp(-x^3)*(2 + sin(9x))"
    stackelberg examples uniform && stackelberg check uniform.toml
    """
