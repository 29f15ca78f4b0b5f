"""The one module that calls a solver. No answer leaves it unverified."""

import functools
import logging
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import highspy
import numpy as np
import pulp

from vppsim.arrays import Floats, frozen
from vppsim.errors import InputError, SolverError, suggest
from vppsim.solvers.sparse import SparseLP

# CBC prints eight significant digits, so a row is judged against the size of its terms.
TOLERANCE = 1e-5
_OPTIMAL, _WITHIN_GAP = 1, -7
_FAILURES = {0: "not solved", -1: "infeasible", -2: "unbounded", -3: "undefined"}


@dataclass
class Solver:
    """An agent's own sub-solver. `calls` counts the models it has solved, by name."""

    name: str = "cbc"
    method: Literal["tuned", "reference"] = "tuned"
    calls: Counter[str] = field(default_factory=Counter)

    def solve(self, problem: pulp.LpProblem, gap: float = 1e-6) -> float:
        """Solve a PuLP model to the relative `gap` and return its objective."""
        self.calls[problem.name] += 1
        label = f"{self.name} on the model '{problem.name}'"
        try:
            outcome = problem.solve(_engine(self.name, gap))
        except pulp.PulpSolverError as error:
            raise SolverError(f"{label} failed: {error}. Try another `solver`.") from error
        # PuLP 3 returns a status code, PuLP 4 an object that holds one.
        status = int(getattr(outcome, "status", outcome))
        if status not in (_OPTIMAL, _WITHIN_GAP):
            raise SolverError(
                f"{label} ended as {_FAILURES.get(status, f'status {status}')}. "
                "Check this agent's limits, or try another `solver`."
            )
        if broken := _broken_rule(problem):
            raise SolverError(f"{label} reported an optimum that {broken}. Try another `solver`.")
        return value(problem.objective)

    def solve_sparse(self, lp: SparseLP) -> tuple[Floats, float]:
        """Solve a tuned path's LP in memory with HiGHS; return the columns and the objective."""
        self.calls[lp.name] += 1
        cost, lower, upper = lp.columns()
        matrix, row_lower, row_upper = lp.rows()
        model = highspy.HighsLp()
        model.num_row_, model.num_col_ = matrix.shape
        model.col_cost_, model.col_lower_, model.col_upper_ = cost, lower, upper
        model.row_lower_, model.row_upper_ = row_lower, row_upper
        model.a_matrix_.start_ = matrix.indptr
        model.a_matrix_.index_ = matrix.indices
        model.a_matrix_.value_ = matrix.data
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.passModel(model)
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise SolverError(
                f"HiGHS on the model '{lp.name}' ended as {highs.modelStatusToString(status)}. "
                "Check this agent's limits, or try `method: reference`."
            )
        x = np.array(highs.getSolution().col_value)
        activity, slack = matrix @ x, TOLERANCE * (1 + abs(matrix) @ np.abs(x))
        if np.any(activity < row_lower - slack) or np.any(activity > row_upper + slack):
            raise SolverError(
                f"HiGHS on the model '{lp.name}' reported an optimum that breaks a constraint. "
                "Try `method: reference`."
            )
        return np.clip(x, lower, upper), float(cost @ x)


def value(term: Any) -> float:
    """The solved value of a variable, an expression or a plain number."""
    if isinstance(term, pulp.LpVariable):
        # PuLP 3 gives no value to a variable that no row or objective mentions.
        return float(term.valueOrDefault())
    if isinstance(term, pulp.LpAffineExpression):
        return float(term.constant + sum(k * value(x) for x, k in term.items()))
    return float(term)


def values(terms: Iterable[Any]) -> Floats:
    """The solved values of several terms, read-only."""
    return frozen(np.array([value(term) for term in terms], dtype=float))


def require_solver(name: str) -> None:
    """Raise an InputError unless the solver called `name` can run here."""
    _engine(name, 1e-6)


def _broken_rule(problem: pulp.LpProblem) -> str | None:
    solved = {}
    for variable in problem.variables():
        solved[variable.name] = x = value(variable)
        low, high, slack = variable.lowBound, variable.upBound, TOLERANCE * (1 + abs(x))
        if (low is not None and x < low - slack) or (high is not None and x > high + slack):
            return f"puts {variable.name} = {x:g} outside its bounds"
        if variable.cat == pulp.LpInteger and abs(x - round(x)) > 1e-4:
            return f"leaves the integer {variable.name} at {x:g}"
    for row in problem.constraints():
        terms = [k * solved[variable.name] for variable, k in row.items()]
        residual = sum(terms) + row.constant
        excess = abs(residual) if row.sense == pulp.LpConstraintEQ else -row.sense * residual
        if excess > TOLERANCE * (1 + sum(map(abs, terms))):
            return f"breaks the constraint {row} by {excess:g}"
    return None


@functools.cache
def _engine(name: str, gap: float) -> pulp.LpSolver:
    if name.lower() == "highs" or (name.lower() == "cbc" and not _cbc_starts()):
        return pulp.HiGHS(msg=False, gapRel=gap, threads=1)
    if name.lower() == "cbc":
        return _cbc(gap)
    known = {solver.lower(): solver for solver in pulp.listSolvers()}
    if name.lower() not in known:
        hint = suggest(name.lower(), ["cbc", *known])
        raise InputError(f"solver: '{name}' is not a solver that PuLP knows. {hint}")
    try:
        engine = pulp.getSolver(known[name.lower()], msg=False)
        available = engine.available()
    except (pulp.PulpSolverError, ImportError):
        available = False
    if not available:
        raise InputError(f"solver: '{name}' is not installed. Install it, or use cbc or highs.")
    return engine


def _cbc(gap: float) -> pulp.LpSolver:
    # PuLP 3 bundles CBC behind a deprecated class; PuLP 4 finds the one from pulp[cbc].
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        return getattr(pulp, "PULP_CBC_CMD", pulp.COIN_CMD)(msg=False, gapRel=gap)


@functools.cache
def _cbc_starts() -> bool:
    probe = pulp.LpProblem("probe")
    x = probe.add_variable("x", 0, 2)
    probe += x
    probe += x >= 1
    try:
        probe.solve(_cbc(0.0))
    except (pulp.PulpSolverError, OSError) as error:
        logging.getLogger("vppsim").warning(f"CBC cannot start here ({error}); using HiGHS.")
        return False
    return True
