"""A surrogate for any table, with predictions at new points."""

from pathlib import Path
from typing import Any

import numpy as np

from problems.arrays import Ints
from problems.errors import InputError
from simconvex.readers.columns import Wanted
from simconvex.readers.sources import naming
from simconvex.readers.table import Cells, read_table
from simconvex.report import summary
from simconvex.report.listing import Listing
from simconvex.report.surrogate_summary import surrogate_row
from simconvex.report.text import Row, laid_out
from simconvex.results.diagnosis import surrogate_facts
from simconvex.results.plain import FORMAT_VERSION, plain
from simconvex.storage.files import (
    csv_bytes,
    json_bytes,
    require_absent,
    require_apart,
    write_together,
)
from simconvex.storage.folder import MANIFEST
from simconvex.storage.saved_results import SURROGATE
from simconvex.storage.saved_surrogate import surrogate_content
from simconvex.tables.experiment import read_experiment
from simconvex.tables.points import ONE_PATH, fit_table, point_means
from solvers_adapter.regression.least_squares import excess_over_limit
from solvers_adapter.surrogate.choosing import Method

PREDICTIONS, PICTURE = "predictions.csv", "surrogate.png"
MOST_ROWS_PRINTED_WITH_A_FILE = 20


class TableFit:
    def __init__(
        self,
        path: Path,
        *,
        x: list[str] | None,
        y: str | None,
        replication: str | None,
        where: tuple[str, ...],
        pool: tuple[str, ...],
        sheet: str | None,
        decimal: str | None,
        skip_missing: bool,
        maximize: bool,
        surrogate: Method,
        at: list[list[float]],
        predict: Path | None,
    ) -> None:
        wanted = Wanted(x, y, replication, where=where, pool=pool)
        cells, points, group = read_experiment(path, wanted, sheet, decimal, skip_missing)
        self.path, self.rows, self.columns = path, len(np.unique(cells.rows)), cells.facts()
        names = cells.variables
        if any(len(point) != len(names) or not np.isfinite(point).all() for point in at):
            raise InputError(f"--at needs {len(names)} finite numbers, for {', '.join(names)}")
        queries = np.reshape(at, (len(at), len(names)))
        if predict is not None:
            asked = read_table(predict, Wanted(names, only_points=True), None, decimal)
            queries = np.vstack([queries, asked.x])
            cells.remarks.warnings += [f"{predict.name}: {w}" for w in asked.remarks.warnings]
        means, counts = point_means(cells, group)
        self.warnings = [ONE_PATH] * _is_one_path(cells, group) + cells.remarks.warnings
        with naming(path):
            self.surrogate = fit_table(points, means, counts, maximize, path.stem, names, surrogate)
        if surrogate != "smooth" and (excess := excess_over_limit(points)):
            self.warnings.append(f"Its {excess}, so the smooth fit was used.")
        self.queries = queries
        self.values = self.surrogate.predict(queries) if len(queries) else np.empty(0)
        self.outside = self.surrogate.extrapolates(queries) if len(queries) else np.empty(0, bool)

    @staticmethod
    def require_permission(folder: Path, overwrite: bool, inputs: list[Path]) -> None:
        require_apart(inputs, folder, [SURROGATE, PREDICTIONS, PICTURE])
        if (folder / MANIFEST).exists():
            raise InputError(f"{folder} holds a check; use another folder for the fit")
        require_absent(folder, [] if overwrite else [SURROGATE, PREDICTIONS, PICTURE])

    def to_dict(self) -> dict[str, Any]:
        predictions = [
            {"point": point, "value": value, "outside": outside}
            for point, value, outside in zip(self.queries, self.values, self.outside, strict=True)
        ]
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "columns": self.columns,
                "rows": self.rows,
                "warnings": self.warnings,
                "maximize": self.surrogate.maximize,
                "bounds": self.surrogate.subject.region.bounds,
                "surrogate": surrogate_facts(self.surrogate),
                "predictions": predictions,
            }
        )

    def describe(self, out: Path | None) -> str:
        shape = "concave" if self.surrogate.maximize else "convex"
        notes = self.columns["notes"]
        facts = [
            *(Row("Warning", warning) for warning in self.warnings),
            Row("Columns", summary.columns(self.columns)),
            *([Row("Table", " ".join(notes))] if notes else []),
            surrogate_row(self.surrogate),
        ]
        facts += [Row("Note", f"The fit assumes that it is {shape}; `simconvex check` tests that.")]
        facts += [] if out is None else [Row("Saved in", "", to_copy=str(out))]
        text = laid_out([f"{self.path.name}: a {shape} fit to {self.rows:,} rows"], facts)
        rows = self._predictions()[: None if out is None else MOST_ROWS_PRINTED_WITH_A_FILE]
        shown = [{k: f"{v:.7g}" if isinstance(v, float) else v for k, v in r.items()} for r in rows]
        notes = {"the rest": f"in {out}/{PREDICTIONS}"} if len(rows) < len(self.queries) else {}
        return f"{text}\n\n{Listing('predictions', shown, notes).as_text()}" if rows else text

    def save(self, folder: Path) -> None:
        from simconvex.report.drawing import image_bytes
        from simconvex.report.surrogate_figure import draw_surrogate

        figure = draw_surrogate(self.surrogate, self.columns["x"], self.columns["y"])
        files = {
            SURROGATE: json_bytes(surrogate_content(self.surrogate)),
            PICTURE: image_bytes(figure, "png"),
        }
        if len(self.queries):
            files[PREDICTIONS] = csv_bytes(self._predictions())
        write_together(folder, files)
        if not len(self.queries):  # An earlier fit's would pass for this one's.
            (folder / PREDICTIONS).unlink(missing_ok=True)

    def _predictions(self) -> list[dict[str, Any]]:
        names, output = self.columns["x"], f"predicted {self.columns['y']}"
        return [
            dict(zip(names, point.tolist(), strict=True))
            | {output: float(value), "extrapolated": "yes" if outside else "no"}
            for point, value, outside in zip(self.queries, self.values, self.outside, strict=True)
        ]


def _is_one_path(cells: Cells, group: Ints) -> bool:
    if np.median(np.bincount(group, cells.weights)) < 2:
        return False
    if cells.deviations is not None:
        return not cells.deviations.any()
    return bool((cells.y == cells.y[np.unique(group, return_index=True)[1]][group]).all())
