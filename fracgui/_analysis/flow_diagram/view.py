"""The flow diagram: compartments as boxes, and the terms of the equations as arrows."""

from dataclasses import replace
from functools import partial
from typing import Annotated

from fracgui._analysis.base import Analysis
from fracgui._analysis.flow_diagram.picture import MOST_INFLUENCES, influences_in, picture
from fracgui._analysis.job import Plan, Result, single
from fracgui._analysis.study import Study
from fracgui._dynamics.compartments.inference import transmission_of
from fracgui._dynamics.compartments.routes import routes_of
from fracgui._dynamics.compartments.slips import slips_in
from fracgui._dynamics.features import OF_RUNS
from fracgui._dynamics.findings import Findings, Kind, note, warn
from fracgui._dynamics.roles.states import marked_infected
from fracgui._plots.report import Heading, Table
from fracgui._solvers.settings import Solver
from fracgui._solvers.system import System
from fracgui._value import setting
from fracgui._watch import Watch

MOST_BOXES = 40
MOST_ARROWS = 150


class FlowDiagram(Analysis, frozen=True, tag="flow-diagram"):
    TITLE = "Flow diagram"
    SUPPORT = OF_RUNS

    influences: Annotated[
        bool, setting("Draw influences", "Dashed, from the infectious states to new infections")
    ] = True

    def inputs(self, study: Study) -> Study:
        """No value matters, so no slider draws it again."""
        system = study.system
        parameters = (1.0,) * len(system.parameters)
        ones = (1.0,) * len(system.initial)
        bare = System(system.model, system.operator, parameters, ones, ones, ones, Solver())
        return Study(bare, given_infection=study.given_infection)

    def guesses(self, study: Study) -> Findings:
        return ()

    def plan(self, study: Study, watch: Watch) -> Plan[Result]:
        return single(partial(self._compute, study))

    def _compute(self, study: Study, watch: Watch) -> Result:
        model = study.system.model
        transmission = transmission_of(model)
        routes = routes_of(transmission)
        names: dict[int | None, str] = {None: ""} | dict(enumerate(model.states))
        rows = [(names[route.source], names[route.target], route.text) for route in routes]
        table = Table.from_rows(("from", "to", "term"), rows)
        result = Result(table, (), warn(Kind.READING, *slips_in(model)), (Heading("Flows"), table))
        if len(model.states) > MOST_BOXES or len(routes) > MOST_ARROWS:
            limit = f"A diagram has at most {MOST_BOXES} boxes and {MOST_ARROWS} arrows"
            return result.noting(note(Kind.INCOMPLETE, f"{limit}, so the flows are only listed."))
        infected = sorted(marked_infected(study))
        remarks = []
        if not infected and not any(flow.is_transfer for flow in transmission.flows):
            remarks.append("No term leaves one state and arrives in another.")
        if self.influences and len(influences_in(routes)) > MOST_INFLUENCES:
            remarks.append("The influences are too many to draw.")
        first = sorted(transmission.susceptibles(infected))
        plot = picture(model.states, routes, infected, first, self.influences, watch)
        return replace(result, plots=(plot,)).noting(note(Kind.METHOD, *remarks))
