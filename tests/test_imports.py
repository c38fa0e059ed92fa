"""No module imports itself by way of others, even through an import inside a function or for types alone."""

from graphlib import TopologicalSorter

import grimp


def test_the_import_graph_has_no_cycle():
    graph = grimp.build_graph("analyzer", "learners", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules  # A CycleError names the modules.
