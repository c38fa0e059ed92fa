from __future__ import annotations

from typing import Any

import click

from analyzer.cli.options import (
    STRICT_FAILURE,
    Models,
    Output,
    command_line,
    digits_option,
    executor_options,
    model_options,
    output_options,
    strict_option,
    subcommand,
    symbolic_option,
)
from analyzer.cli.progress import progress_bar
from analyzer.cli.study_options import case_over, given, seconds_option


@subcommand
@model_options
@output_options
@click.option(
    "--over",
    multiple=True,
    metavar="NAME=LOW:HIGH",
    help='A range. An end may be inf, or open as in "k=(0:1]". Repeatable.',
)
@click.option(
    "--given",
    "conditions",
    multiple=True,
    metavar="TEXT",
    help='Only where an inequality such as "cost < price" holds, or where there is trade: "trade". Repeatable.',
)
@click.option(
    "--claim",
    metavar="TEXT",
    help="unique, ifr, igfr, increasing(OUTPUT, NAME), decreasing(OUTPUT, NAME), or an inequality such as"
    ' "efficiency >= 0.7".  [default: unique]',
)
@seconds_option
@click.option(
    "--tolerance",
    type=float,
    metavar="SHARE",
    help="Once the claim is disproved, stop mapping at this undecided share.  [default: 0.01]",
)
@digits_option
@symbolic_option
@executor_options
@strict_option
def command(
    models: Models,
    output: Output,
    over: tuple[str, ...],
    conditions: tuple[str, ...],
    no_symbolic: bool,
    strict: bool,
    **options: Any,
) -> None:
    """Prove that the equilibrium of CASE is unique, or another claim, for every value of its parameters in a box.

    NAME is a parameter, cost, price or a term of trade. OUTPUT is w, q, supplier_profit, retailer_profit,
    price_of_anarchy, efficiency, supplier_share or service_level. What stays undecided is mapped.
    """
    from analyzer.api.base import document_of
    from analyzer.api.studies import prove
    from analyzer.studies import BoxVerdict

    case = case_over(models, over, "over")
    with progress_bar("proving") as progress:
        proof = prove(case, over, given=conditions, progress=lambda share: progress("proving", share), **given(options))
    output.emit(document_of(proof, command_line()))
    if strict and proof.verdict not in (BoxVerdict.UNIQUE_EVERYWHERE, BoxVerdict.HOLDS_EVERYWHERE):
        click.get_current_context().exit(STRICT_FAILURE)
