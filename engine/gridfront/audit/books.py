"""The audit's findings on a whole site."""

from gridfront.arrays import Floats
from gridfront.assets.ledger import Ledger, Setpoints
from gridfront.problem.model import Problem


class SiteLedger(Ledger):
    def __init__(self, problem: Problem, setpoints: Setpoints) -> None:
        super().__init__(
            setpoints,
            problem.timeline,
            problem.typical_power,
            problem.pollutant_prices,
            problem.energy_demanded,
        )
        self.problem = problem
        self.circuits: dict[str, dict[str, Floats]] = {}  # a plan's fields, by circuit id
        self.network: dict[str, Floats] = {}
        self.cases: list[SiteLedger] = []
