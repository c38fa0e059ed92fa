"""The options that `check` and `simulate` share."""

from __future__ import annotations

import os
import sys

import click

from analyzer.cli.model_options import Command
from analyzer.cli.options import Count, executor_options, seed_option


def importable(ctx: click.Context, param: click.Parameter, name: str | None) -> str | None:
    """Let module:Class name a file in the current folder, as `python -m` would. It never shadows a library."""
    if name and ":" in name and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    return name


def learning_options(command: Command) -> Command:
    decorators: list[Command] = [
        click.option("--runs", type=Count(1), metavar="N", help="Seeded runs of a random dynamic."),
        seed_option,
        click.option(
            "--constant",
            metavar="M",
            help="The constant of Piyavskii-Shubert: paper (the default), corrected, sharp, at_maximum or a number.",
        ),
        click.option("--density-floor", metavar="L", help="A smaller L than the model's own."),
        click.option("--retailer", metavar="NAME", callback=importable, help="best-response, ftl or module:Class."),
        click.option("--market", metavar="NAME", help="A built-in market for Exp3-VI, in place of the case's."),
        click.option("--gamma", type=float, help="The grid step and exploration of Exp3-VI.  [default: the paper's]"),
        click.option("--eta", type=float, help="The learning rate of Exp3-VI.  [default: the paper's]"),
        executor_options,
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command
