"""The options that `check` and `simulate` share."""

from __future__ import annotations

import click

from analyzer.cli.model_options import Command
from analyzer.cli.options import Count, executor_options, seed_option


def learning_options(command: Command) -> Command:
    decorators: list[Command] = [
        click.option("--runs", type=Count(1), metavar="N", help="Seeded runs of a random dynamic."),
        seed_option,
        click.option(
            "--constant",
            metavar="M",
            help="The constant of Piyavskii-Shubert: paper, corrected, sharp, at_maximum or a number.  "
            "[default: paper; at_maximum for the guarantees]",
        ),
        click.option("--density-floor", metavar="L", help="A smaller L than the model's own."),
        click.option("--retailer", metavar="NAME", help="best-response, ftl or module:Class."),
        click.option("--market", metavar="NAME", help="A built-in market for Exp3-VI, in place of the case's."),
        click.option("--gamma", type=float, help="The grid step and exploration of Exp3-VI.  [default: the paper's]"),
        click.option("--eta", type=float, help="The learning rate of Exp3-VI.  [default: the paper's]"),
        executor_options,
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command
