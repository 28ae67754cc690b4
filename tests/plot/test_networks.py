"""Hierarchies, many clusters and pooled runs, and the figure that a browser shows."""

import base64
import json
import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_sbm import NestedSBM, PoissonSBM, plot
from sklearn_sbm.io import Network

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
NAMES = ["<b>Ann</b>", "</script><script>x=1</script>", "$a^2$", "R&D", "%{x}", "Bo"]


@pytest.fixture(scope="module")
def ring():
    graph = nx.ring_of_cliques(40, 6)
    return graph, NestedSBM(n_draws=0, random_state=0).fit(graph)


def test_a_hierarchy_goes_round_with_each_block_in_one_arc(ring):
    graph, model = ring
    ax = plot.plot_network(graph, model)
    ax.figure.canvas.draw()
    lines, *nodes = ax.collections
    assert_allclose(np.linalg.norm(nodes[0].get_offsets(), axis=1), 1)
    assert ax.get_legend().get_title().get_text().startswith("level")
    assert len(lines.get_segments()) == 2 * graph.number_of_edges()

    traces = [x for x in plot.explore(graph, model).data if x.mode == "markers"]
    angle = np.empty(len(graph))
    for trace in traces:
        members = [int(re.search(r"<b>(\d+)", text)[1]) for text in trace.hovertext]
        angle[members] = np.arctan2(trace.y, trace.x)
    for level in model.levels_:
        around = level[np.argsort(angle)]
        assert np.count_nonzero(around != np.roll(around, 1)) == level.max() + 1
    # An edge dips towards the middle as far as its ends lie apart in the tree.
    depth = np.sort([np.linalg.norm(x, axis=1).min() for x in lines.get_segments()])
    assert depth[0] < 0.7 < 0.8 < np.median(depth)


def test_a_flat_model_has_no_hierarchy_to_draw(ring):
    with pytest.raises(ValueError, match="not nested"):
        plot.plot_network(
            ring[0], PoissonSBM(n_draws=0).fit(ring[0]), layout="hierarchy"
        )


def test_many_clusters_are_named_in_place_beside_those_they_adjoin():
    graph, labels = nx.ring_of_cliques(18, 30), np.arange(540) // 30
    ax = plot.plot_network(graph, labels)
    places = {int(text.get_text()): text.xy for text in ax.texts}
    centres = np.array([places[cluster] for cluster in range(18)])
    distance = np.linalg.norm(centres[:, None] - centres, axis=2)
    assert distance[np.arange(18), np.arange(18) - 1].mean() < 0.6 * distance.mean()


def test_modes_and_memberships_name_clusters_that_no_legend_holds():
    graph, labels = nx.ring_of_cliques(18, 6), np.arange(108) // 6
    (ax,) = plot.plot_modes(graph, {"labels": [labels], "weights": [1]})
    assert {int(text.get_text()) for text in ax.texts} == set(labels)
    ticks = plot.plot_membership(np.eye(18)[labels]).get_xticklabels()
    assert [int(tick.get_text()) for tick in ticks] == list(range(18))


def test_a_hierarchy_has_the_colours_of_its_finest_level_that_fits_a_legend():
    ax = plot.plot_hierarchy([np.arange(60) // size for size in (2, 10, 30)])
    _, coloured, above = (bars.get_facecolor()[:, :3] for bars in ax.collections)
    assert len(np.unique(coloured, axis=0)) == 6
    assert not np.ptp(above, axis=1).any()


def test_a_trace_marks_where_runs_join():
    model = PoissonSBM(n_chains=2, n_draws=40, random_state=0).fit(nx.cycle_graph(30))
    (joins,) = plot.plot_trace(model).collections
    n_runs = model.diagnostics_.n_runs
    assert n_runs > 1
    expected = np.arange(1, n_runs) * 40 // n_runs - 0.5
    assert_allclose([line[0, 0] for line in joins.get_segments()], expected)


@pytest.fixture
def figure():
    graph = Network(np.kron(np.eye(2), 1 - np.eye(3)), NAMES, {"<i>age": range(30, 36)})
    model = PoissonSBM(2, n_draws=0, random_state=0).fit(
        graph, init_labels=[0, 0, 0, 1, 1, 1]
    )
    return plot.explore(graph[np.ix_(*[[5, 4, 3, 2, 1, 0]] * 2)], model)


def test_a_hover_has_the_nodes_own_attributes_and_a_notebook_gets_the_figure(figure):
    texts = [text for trace in figure.data for text in trace.hovertext or ()]
    assert texts[-1].startswith("<b>Bo</b><br>cluster 1, probability")
    assert texts[-1].endswith("&lt;i&gt;age: 35")
    assert "<div" in figure._repr_html_()


PROBE = """
const plot = document.getElementById('{plot_id}'), found = {hovers: []};
const count = () => plot.querySelectorAll('.scatterlayer .point').length;
const wait = ms => new Promise(done => setTimeout(done, ms));
(async () => {
  found.before = count();
  for (const curveNumber of [3, 4]) for (const pointNumber of [0, 1, 2]) {
    Plotly.Fx.hover(plot, [{curveNumber, pointNumber}]);
    await wait(100);
    found.hovers.push(plot.querySelector('.hovertext tspan.line').textContent);
  }
  const entry = plot.querySelectorAll('.legendtoggle')[1];
  for (const kind of ['mousedown', 'mouseup'])
    entry.dispatchEvent(new MouseEvent(kind, {bubbles: true}));
  await wait(1000);
  found.after = count();
  found.fetched = performance.getEntriesByType('resource').map(x => x.name);
})().catch(error => found.error = String(error)).then(() => {
  document.body.textContent = 'FOUND' + btoa(JSON.stringify(found)) + 'END';
});
"""


@pytest.mark.long
def test_a_browser_shows_the_file_offline_with_names_as_text(figure, tmp_path):
    if (browser := shutil.which("chromium")) is None:
        pytest.skip("chromium is not installed")
    figure.write_html(path := tmp_path / "network.html", post_script=PROBE)
    options = ["--headless", "--no-sandbox", "--disable-gpu", "--dump-dom"]
    options += ["--host-resolver-rules=MAP * ~NOTFOUND", "--virtual-time-budget=10000"]
    page = subprocess.run(
        [browser, *options, f"--user-data-dir={tmp_path}", path.as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout
    found = json.loads(base64.b64decode(re.search(r"FOUND([\w+/=]+)END", page)[1]))
    assert found == {"hovers": NAMES, "before": 6, "after": 3, "fetched": []}
