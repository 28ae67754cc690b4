"""The draws and the summary of a fit that has two sides."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._core.diagnostics import judge
from .._core.report import Report, format_number
from .._counts.alignment import Alignment, numbered
from .._counts.chain import Run
from .._counts.problem import Draw
from .search import TwoModeProblem

_MAX_SHOWN = 12


class TwoModeAlignment(Alignment):
    """That of the rows, with that of the ``columns`` beside it."""

    def __init__(self, problem: TwoModeProblem, chosen: Draw, runs: list[Run]) -> None:
        sides: tuple[list[Run], list[Run]] = [], []
        for run in runs:
            parts = zip(*map(problem.split, run.labels), strict=True)
            for side, labels in zip(sides, parts, strict=True):
                side.append(Run(np.array(labels), [[]] * len(labels), run.lengths))
        rows, columns = problem.split(chosen.labels)
        known, fixed = problem.known, [bool(count) for count in problem.counts]
        super().__init__(sides[0], numbered(rows, known), known, fixed[0])
        self.columns = Alignment(sides[1], numbered(columns, None), None, fixed[1])
        self.traces.n_column_clusters = self.columns.traces.n_clusters

    def diagnose(self) -> Bunch:
        """Judge by the side on which the chains differ more."""
        rows, columns = super().diagnose(), self.columns.diagnose()
        measures = Bunch(**{x: rows[x] for x in ("rhat", "ess", "restarted_chains")})
        apart = max(rows.label_disagreement, columns.label_disagreement)
        return judge(measures, apart, len(self.runs))

    def stack(self) -> Bunch:
        """Return the draws of both sides."""
        samples = super().stack()
        samples.column_labels = self.columns.stack().labels
        del samples["parents"]
        return samples


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class TwoModeReport(Report):
    """Its ``densities`` run from the clusters of rows to those of columns."""

    column_clusters: Any

    def _sections(self) -> list[tuple[str, Any]]:
        rows = Report(self.title, self.verdict, self.clusters, None, [])._sections()[0]
        columns = Report("", "", self.column_clusters, None, [])._sections()[0]
        shown = [
            table["size"].nlargest(_MAX_SHOWN).index.sort_values()
            for table in (self.clusters, self.column_clusters)
        ]
        note = ", for the largest clusters" * bool(
            self.densities.size > len(shown[0]) * len(shown[1])
        )
        return [
            (rows[0].replace("Clusters", "Clusters of rows"), rows[1]),
            (columns[0].replace("Clusters", "Clusters of columns"), columns[1]),
            (
                f"Densities: the share of entries that are not zero{note}",
                self.densities.loc[shown[0], shown[1]].map(format_number),
            ),
        ]
