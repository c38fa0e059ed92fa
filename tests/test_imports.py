"""The shape of the source: no circles of imports, even inside functions or for types, and one meaning a type name."""

import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import grimp


def test_the_import_graph_has_no_cycle():
    graph = grimp.build_graph("analyzer", "learners", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules  # A CycleError names the modules.


def test_no_two_classes_share_a_name():
    """The checker is left out, since it repeats on purpose."""
    files = [path for path in (Path(__file__).parents[1] / "analyzer").rglob("*.py") if path.parent.name != "checker"]
    names = Counter(name for path in files for name in re.findall(r"^class ([A-Z]\w*)", path.read_text("utf-8"), re.M))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []
