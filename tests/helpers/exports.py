"""One experiment, written as other programs write it."""

import csv
import io
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

NETLOGO = [["BehaviorSpace results (NetLogo 6.4.0)"], ["shop.nlogo"], ["sweep"], ["01/02/2026"]]
NETLOGO += [["min-pxcor", "max-pxcor", "min-pycor", "max-pycor"], [-5, 5, -5, 5]]


def netlogo(rows):
    csv.writer(text := io.StringIO(), quoting=csv.QUOTE_ALL).writerows([*NETLOGO, *rows])
    return text.getvalue()


@dataclass(frozen=True)
class Experiment:
    """`cost` and a second output, `wait`, are points by replications."""

    staff: np.ndarray
    cost: np.ndarray
    wait: np.ndarray

    @classmethod
    def drawn(cls, rng, points=7, replications=12, shared=1.0):
        """The mean cost is least, 20, where staff is 4."""
        staff = np.arange(1, points + 1)
        noise = shared * rng.normal(size=replications) + rng.normal(0, 0.2, (points, replications))
        wait = (
            rng.uniform(20, 100) * 0.8 ** staff[:, None] + noise + rng.normal(0, 0.2, noise.shape)
        )
        return cls(staff, (20 + (staff[:, None] - 4) ** 2 + noise).round(4), wait.round(4))

    def long(self):
        staff, replication = np.meshgrid(
            self.staff, np.arange(self.cost.shape[1]) + 1, indexing="ij"
        )
        columns = {"staff": staff, "replication": replication, "cost": self.cost, "wait": self.wait}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})

    def stacked(self):
        return self.long().melt(["staff", "replication"], var_name="Statistic", value_name="Value")

    def wide(self):
        """As Arena stacks its statistics."""
        table = self.stacked().pivot(index=["staff", "Statistic"], columns="replication")["Value"]
        return table.add_prefix("Rep ").reset_index().assign(Type="Total")

    def summary(self):
        """As Simio stacks its responses, with half-widths."""
        table = self.stacked().groupby(["staff", "Statistic"]).Value
        table = table.agg(Mean="mean", Minimum="min", Maximum="max", HalfWidth="sem", n="size")
        table["HalfWidth"] *= stats.t.ppf(0.975, table.n - 1)
        table = table.reset_index()
        return table.assign(Scenario=[f"Scenario{k}" for k in table.staff])

    def customers(self, count):
        """Whose costs average to each run's."""
        rows = (
            self.long()
            .drop(columns="wait")
            .merge(pd.DataFrame({"customer": np.arange(count) + 1}), how="cross")
        )
        return rows.assign(cost=rows.cost + rows.customer - (count + 1) / 2)

    def spreadsheet(self, every_step, outputs=("cost",)):
        """NetLogo's, with a column for each run and reporter."""
        runs, names = self.long().to_dict("records"), [*["[step]"] * every_step, *outputs]

        def line(title, cell):
            return [title, *(cell(k, run, name) for k, run in enumerate(runs) for name in names)]

        def final(_, run, name):
            return run.get(name, 1)

        rows = [line("[run number]", lambda k, *_: k + 1)]
        rows += [line("staff", lambda _, run, name: run["staff"] if name == names[0] else "")]
        if every_step:
            rows += [line("[reporter]", lambda *own: own[2]), line("[final]", final)]
            rows += [line("[min]", lambda *_: 0), line("[mean]", lambda *_: 0.5)]
        rows += [line("[total steps]", lambda *_: 1), []]
        rows += [line("[all run data]" if every_step else "[final value]", lambda *own: own[2])]
        return netlogo([*rows, *[line("", lambda *_: 0)] * every_step, line("", final)])

    def statistics(self):
        """NetLogo's: a mean and a deviation at each step."""
        rows = [["staff", "rate", "[step]", "(mean) cost", "(std) cost"]]
        for staff, costs in zip(self.staff, self.cost, strict=True):
            rows += [[staff, 2, step, 9 * staff + step, 0.1] for step in range(3)]
            rows += [[staff, 2, 3, costs.mean(), costs.std()]]
        return netlogo(rows)
