"""From thousands of cells to a few regions and a picture."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from dataclasses import replace
from itertools import product
from math import inf

from analyzer.solvers.parametric.boxes import Box, Side, free_axes, share
from analyzer.solvers.parametric.cells import Cell
from analyzer.solvers.parametric.result import SUCCESSES, Region, RegionMap, Standing
from analyzer.solvers.parametric.ties import UndecidedRun

_MOST_REGIONS = 6
_PIXELS = {1: (240,), 2: (96, 96), 3: (48, 48, 4)}
_RANKS = " XUF?T"  # A pixel shows the last of these that it touches.
_NOT_REACHED = "the time ran out before this part was looked at"


def standing_of(cell: Cell) -> Standing:
    return cell.standing or Standing.UNDECIDED


def regions_on_line(cover: list[Cell], ties: list[UndecidedRun], whole: Box) -> tuple[Region, ...]:
    """The whole range in order, with neighbours of one standing joined."""
    tied = {cell.box for tie in ties for cell in tie.cells}
    regions: list[Region] = []
    for cell in sorted(cover, key=lambda cell: (cell.box[0].low, cell.box[0].high)):
        standing = Standing.TIE if cell.box in tied and cell.standing is Standing.UNDECIDED else standing_of(cell)
        side, methods = cell.box[0], tuple(filter(None, [cell.method]))
        reason = _reason([cell]) if standing is Standing.UNDECIDED else ""
        if regions and regions[-1].standing is standing:
            last = regions.pop()
            side = replace(last.box[0], high=side.high, open_high=side.open_high)
            methods, reason = tuple(dict.fromkeys((*last.methods, *methods))), last.reason
        regions.append(Region((side,), standing, share((side,), whole), methods, reason))
    return _with_few_gaps(regions, whole)


def _with_few_gaps(regions: list[Region], whole: Box) -> tuple[Region, ...]:
    """Give up the shortest unique stretches between undecided ones, until few undecided regions are left."""
    while sum(region.standing is Standing.UNDECIDED for region in regions) > _MOST_REGIONS:
        patterns = [[Standing.UNDECIDED, standing, Standing.UNDECIDED] for standing in SUCCESSES]
        starts = [k for k in range(len(regions)) if [each.standing for each in regions[k : k + 3]] in patterns]
        if not starts:
            break
        k = min(starts, key=lambda k: regions[k + 1].share)
        first, last = regions[k], regions[k + 2]
        regions[k : k + 3] = [replace(first, box=_bounds([first.box, last.box]), share=first.share + last.share)]
    return tuple(regions)


def undecided_regions(cover: list[Cell], whole: Box) -> tuple[Region, ...]:
    """Bounding boxes of the undecided cells, split for as long as that makes them much smaller."""
    cells = [cell for cell in cover if standing_of(cell) is Standing.UNDECIDED]
    groups = [cells] if cells else []
    splits = [_best_split(group, whole) for group in groups]
    while groups and len(groups) < _MOST_REGIONS:
        index = max(range(len(groups)), key=lambda k: splits[k][0])
        if not splits[index][0] > 0:
            break
        parts = splits[index][1]
        groups[index : index + 1], splits[index : index + 1] = parts, [_best_split(part, whole) for part in parts]
    return tuple(
        Region(_bounds_of(group), Standing.UNDECIDED, sum(share(c.box, whole) for c in group), (), _reason(group))
        for group in groups
    )


def _best_split(cells: list[Cell], whole: Box) -> tuple[float, list[list[Cell]]]:
    bounds = _bounds_of(cells)
    best: tuple[float, list[list[Cell]]] = 0.0, []
    for axis in free_axes(bounds):
        middle = bounds[axis].middle
        parts = [[cell for cell in cells if (cell.box[axis].high <= middle) is below] for below in (True, False)]
        if all(parts):
            gain = 0.85 * share(bounds, whole) - sum(share(_bounds_of(part), whole) for part in parts)
            best = max(best, (gain, parts), key=lambda option: option[0])
    return best


def _bounds_of(cells: list[Cell]) -> Box:
    return _bounds([cell.box for cell in cells])


def _bounds(boxes: list[Box]) -> Box:
    ends = ((min(side.low for side in sides), max(side.high for side in sides)) for sides in zip(*boxes, strict=True))
    return tuple(Side(low, high, low == -inf, high == inf) for low, high in ends)


def _reason(cells: list[Cell]) -> str:
    return Counter(cell.reason or _NOT_REACHED for cell in cells).most_common(1)[0][0]


def region_map(cover: list[Cell], ties: list[UndecidedRun], whole: Box, names: tuple[str, ...]) -> RegionMap:
    """Of more than three axes, the first three that vary are shown, and the others are seen through."""
    shown = list(range(len(whole))) if len(whole) <= 3 else free_axes(whole)[:3] or [0]
    whole, counts = tuple(whole[axis] for axis in shown), _PIXELS[len(shown)]
    edges = [_edges(side, pixels) for side, pixels in zip(whole, counts, strict=True)]
    width, height, depth = (*(len(each) - 1 for each in edges), 1, 1)[:3]
    ranks = [[[0] * width for _ in range(height)] for _ in range(depth)]
    letters = {**dict.fromkeys(SUCCESSES, "U"), Standing.UNDECIDED: "?", Standing.EXCLUDED: "X"}
    marks = [(cell.box, letters.get(standing_of(cell), "F")) for cell in cover] + [(tie.box, "T") for tie in ties]
    for box, letter in dict.fromkeys((tuple(box[axis] for axis in shown), letter) for box, letter in marks):
        spans = [_touched(side, borders) for side, borders in zip(box, edges, strict=True)]
        if len(spans) == 3:  # Each layer is the slice through the middle of its slab.
            middles = [(edges[2][k] + edges[2][k + 1]) / 2 for k in range(depth)]
            spans[2] = [k for k, middle in enumerate(middles) if float(box[2].low) <= middle <= float(box[2].high)]
        for i, j, k in product(*(*spans, [0], [0])[:3]):
            ranks[k][j][i] = max(ranks[k][j][i], _RANKS.index(letter))
    layers = tuple(tuple("".join(_RANKS[rank or 4] for rank in row) for row in layer) for layer in ranks)
    return RegionMap(tuple(names[axis] for axis in shown), tuple(edges), layers)


def _edges(side: Side, pixels: int) -> tuple[float, ...]:
    if side.is_point:
        return float(side.low), float(side.high)
    reach = 9 * max([1.0, *(abs(float(end)) for end in (side.low, side.high) if abs(end) != inf)])
    low = float(side.low) if side.low != -inf else min(float(side.high), 0.0) - reach
    high = float(side.high) if side.high != inf else max(low, 0.0) + reach
    return tuple(low + (high - low) * k / pixels for k in range(pixels + 1))


def _touched(side: Side, edges: tuple[float, ...]) -> list[int]:
    low, high, last = float(side.low), float(side.high), len(edges) - 2
    slack = (edges[1] - edges[0]) * 1e-9
    if low > edges[-1] + slack or high < edges[0] - slack:
        return []
    first = min(max(bisect_right(edges, low + slack) - 1, 0), last)
    return list(range(first, min(max(bisect_left(edges, high - slack) - 1, first), last) + 1))
