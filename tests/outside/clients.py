"""Other people's programs as clients of the `optlang` on PATH. `.ci/checks/clients` installs them and runs this."""

import json
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

import highspy
import pyomo.environ as pyomo
import pyscipopt

# Between them they have every kind of bound and row, a constant in the objective, and names that no format allows.
LINEAR = """
set CITIES := {'New York', 'Zürich', 'e1', 'end'};
param worth {c in CITIES} := length(c) + 1 / 3;
var ship {CITIES} integer, >= -2;
var open binary;
var free;
var debt <= -1.5;
var fixed >= 2.5, <= 2.5;
var unused >= 1, <= 2;
maximize gain: sum {c in CITIES} worth[c] * ship[c] - 11 * open + free + 2 * debt + fixed + 100;
subject to band: 3 <= sum {c in CITIES} ship[c] <= 7.5;
subject to switch {c in CITIES}: ship[c] <= 1 + 3 * open;
subject to tie: free = debt - 0.1 * ship['e1'];
subject to least: ship['end'] - free >= 1;
"""
QUADRATIC = """
var x {1..3} >= -5, <= 5;
minimize risk: (x[1] - 2 * x[2] + 1)^2 + 3 * x[2]^2 + x[2] * x[3] + x[3]^2 - x[1] + 4;
subject to budget: sum {i in 1..3} x[i] = 2;
"""
BILINEAR = """
var x >= 0, <= 4;
var y >= 0.5, <= 4;
var n integer, >= 0, <= 5;
maximize area: x * y + n - 0.1 * x^2;
subject to ring: x^2 + y^2 + x * n <= 13;
subject to fence: x + 2 * y + n <= 8;
"""
NONLINEAR = """
var x >= 0.5, <= 4;
var y >= 0.5, <= 3;
var n integer, >= 1, <= 5;
var m integer, >= 0, <= 4;
var b binary;
var slack >= 0;
minimize cost: exp(x / n) - 3 * log(y) + sqrt(x * y) + abs(m - 2.4) + n + 2 * b + slack + sin(3 * x) + 7;
subject to need: x^1.5 * y + 4 * b + slack >= 6;
subject to band: 2 <= x / y + n <= 5;
"""


class Files(unittest.TestCase):
    """HiGHS and SCIP reach our objective from the files that we write, and we theirs from the files that they write."""

    def setUp(self) -> None:
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def optlang(self, *arguments: str) -> str:
        return subprocess.run(
            ["optlang", *arguments], cwd=self.folder, check=True, stdout=subprocess.PIPE
        ).stdout.decode()

    def ours(self, file: str) -> float:
        result = json.loads(self.optlang("run", file, "--json", "--gap", "1e-6"))
        self.assertEqual(result["status"], "optimal")
        return float(result["objective"])

    def export(self, model: str, file: str, *options: str) -> str:
        (self.folder / "model.mdl").write_text(model, encoding="utf-8")
        self.optlang("export", "model.mdl", "--json", "--output", file, *options)
        return str(self.folder / file)

    def highs(self, path: str) -> Any:
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("mip_rel_gap", 1e-9)
        self.assertEqual(solver.readModel(path), highspy.HighsStatus.kOk)
        solver.run()
        self.assertEqual(solver.getModelStatus(), highspy.HighsModelStatus.kOptimal)
        return solver

    def scip(self, path: str) -> Any:
        solver = pyscipopt.Model()
        solver.hideOutput()
        solver.readProblem(path)
        solver.optimize()
        self.assertEqual(solver.getStatus(), "optimal")
        return solver

    def assert_close(self, found: float, expected: float) -> None:
        self.assertAlmostEqual(found, expected, delta=2e-5 * max(1, abs(expected)))

    def test_highs_reads_our_mps_and_lp(self) -> None:
        for model in LINEAR, QUADRATIC:
            for arguments in ["out.lp"], ["out.mps"], ["fixed.mps", "--fixed-mps"]:
                with self.subTest(model=model, file=arguments[0]):
                    solver = self.highs(self.export(model, *arguments))
                    self.assert_close(solver.getObjectiveValue(), self.ours("model.mdl"))

    def test_highs_reaches_the_bound_of_our_relaxation(self) -> None:
        for file in "out.lp", "out.mps":
            solver = self.highs(self.export(BILINEAR.replace("integer, ", ""), file, "--relaxation", "mccormick"))
            bound = json.loads(self.optlang("relax", "model.mdl", "--json"))["bound"]
            self.assert_close(solver.getObjectiveValue(), bound)

    def test_scip_reads_our_files(self) -> None:
        cases = [(model, file) for model in (LINEAR, QUADRATIC, BILINEAR) for file in ("out.nl", "out.lp", "out.mps")]
        for model, file in [*cases, (NONLINEAR, "out.nl")]:
            with self.subTest(model=model, file=file):
                self.assert_close(self.scip(self.export(model, file)).getObjVal(), self.ours("model.mdl"))

    def test_we_read_their_files(self) -> None:
        for file in "theirs.lp", "theirs.mps":
            for model in LINEAR, QUADRATIC:
                with self.subTest(writer="HiGHS", model=model, file=file):
                    solver = self.highs(self.export(model, "out.lp"))
                    solver.writeModel(str(self.folder / file))
                    self.assert_close(self.ours(file), solver.getObjectiveValue())
            for model in LINEAR, BILINEAR:
                with self.subTest(writer="SCIP", model=model, file=file):
                    solver = self.scip(self.export(model, "out.lp"))
                    solver.writeProblem(str(self.folder / file), verbose=False)
                    self.assert_close(self.ours(file), solver.getObjVal())


def haverly() -> Any:
    """Haverly's pooling problem. Its optimum is 400, and it has local ones at 0 and 100."""
    model = pyomo.ConcreteModel()
    model.flow = flow = pyomo.Var(["a", "b", "px", "py", "cx", "cy"], bounds=(0, 300))
    model.sulfur = sulfur = pyomo.Var(bounds=(1, 3))
    x, y = flow["px"] + flow["cx"], flow["py"] + flow["cy"]
    model.pool = pyomo.Expression(expr=sulfur * (flow["px"] + flow["py"]))
    cost = 6 * flow["a"] + 16 * flow["b"] + 10 * (flow["cx"] + flow["cy"])
    model.profit = pyomo.Objective(expr=9 * x + 15 * y - cost, sense=pyomo.maximize)
    model.rows = pyomo.ConstraintList()
    model.rows.add(flow["a"] + flow["b"] == flow["px"] + flow["py"])
    model.rows.add(3 * flow["a"] + flow["b"] == model.pool)
    model.rows.add(sulfur * flow["px"] + 2 * flow["cx"] <= 2.5 * x)
    model.rows.add(sulfur * flow["py"] + 2 * flow["cy"] <= 1.5 * y)
    model.rows.add(x <= 100)
    model.rows.add(y <= 200)
    return model


class Pyomo(unittest.TestCase):
    def setUp(self) -> None:
        self.solver = pyomo.SolverFactory("asl:optlang")

    def ending(self, model: Any, **options: object) -> str:
        return str(self.solver.solve(model, load_solutions=False, options=options).solver.termination_condition)

    def test_the_solver_is_found_with_its_version(self) -> None:
        self.assertTrue(self.solver.available())
        version = subprocess.check_output(["optlang", "--version"], text=True).split()[1]
        self.assertEqual(".".join(map(str, self.solver.version()[:3])), version)

    def test_a_nonconvex_model_is_solved_globally(self) -> None:
        for labels in False, True:
            model = haverly()
            pyomo.assert_optimal_termination(self.solver.solve(model, symbolic_solver_labels=labels))
            self.assertAlmostEqual(pyomo.value(model.profit), 400, delta=0.05)
            self.assertAlmostEqual(pyomo.value(model.flow["b"]), 100, delta=0.1)

    def test_integers_stay_whole(self) -> None:
        model = haverly()
        model.trucks = pyomo.Var(domain=pyomo.NonNegativeIntegers)
        model.rows.add(model.flow["b"] <= 15 * model.trucks)
        model.profit.expr -= model.trucks**2
        pyomo.assert_optimal_termination(self.solver.solve(model))
        self.assertEqual(model.trucks.value, 7)

    def test_an_infeasible_model_is_infeasible(self) -> None:
        model = haverly()
        model.rows.add(model.profit.expr >= 410)
        self.assertEqual(self.ending(model), "infeasible")

    def test_an_unbounded_model_is_unbounded(self) -> None:
        model = pyomo.ConcreteModel()
        model.x = pyomo.Var(bounds=(None, 1))
        model.cost = pyomo.Objective(expr=model.x)
        self.assertEqual(self.ending(model), "unbounded")

    def test_options_arrive(self) -> None:
        self.assertEqual(self.ending(haverly(), gap=1e-6, threads=2), "optimal")
        self.assertEqual(self.ending(haverly(), time_limit=0), "maxIterations")

    def test_duals_have_the_sign_of_a_rate_of_change(self) -> None:
        for sense, sign in (pyomo.minimize, 1), (pyomo.maximize, -1):
            model = pyomo.ConcreteModel()
            model.x = pyomo.Var()
            model.cost = pyomo.Objective(expr=sign * model.x**2, sense=sense)
            model.least = pyomo.Constraint(expr=model.x >= 3)
            model.dual = pyomo.Suffix(direction=pyomo.Suffix.IMPORT)
            self.solver.solve(model)
            self.assertAlmostEqual(model.dual[model.least], sign * 6, delta=1e-3)


if __name__ == "__main__":
    unittest.main()
