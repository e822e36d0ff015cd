from gridfront.assets.parts_builder import COST, PartsBuilder
from gridfront.assets.renewable.asset import Renewable
from gridfront.parts.flow import Rate
from gridfront.physics.curve import Curve


def describe(site: PartsBuilder, source: Renewable) -> None:
    spec = source.spec
    site.flow(
        source,
        1,
        high=source.available,
        low=0 if spec.curtailable else source.available,
        rates=[Rate(COST, Curve(spec.energy_cost))] if spec.energy_cost else [],
        rests_high=True,
        unused={"cost": spec.curtailment_cost, "curtailment": 1},
        tie_weight=2.2,  # above storing it, but too low to pay for losing it in a store or a circuit
    )
