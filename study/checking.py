"""Every fault of a graph file, those in the sections that the engine does not read included."""

from contextlib import suppress

from ..engine import Graph, GraphError, Plan, Problem, ReportedError, draft_of
from .panels import panel_problems


def problems_of(graph: Graph) -> list[Problem]:
    try:
        plan = draft_of(graph)
    except GraphError as error:
        return error.problems
    if not plan.problems:
        return GraphError([*plan.clashes(certain=True), *_section_problems(plan)]).problems
    problems = list(plan.problems)
    # A section may name a block whose ports are unknown for a fault that is listed already.
    with suppress(LookupError, ReportedError, GraphError, ArithmeticError):
        broken = {problem.block.partition(".")[0] for problem in problems} - {""}
        problems += [
            problem
            for problem in _section_problems(plan)
            if not any(f"'{name}" in problem.message for name in broken)
        ]
    return GraphError(problems).problems


def _section_problems(plan: Plan) -> list[Problem]:
    problems = panel_problems(plan)
    if plan.document.get("metrics") is not None:
        from .metrics import metric_problems

        problems += metric_problems(plan)
    if plan.document.get("fit") is not None:
        from .fitting.checking import recipe_problems

        problems += recipe_problems(plan)
    return problems
