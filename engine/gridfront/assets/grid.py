from dataclasses import dataclass

import numpy as np

from gridfront.arrays import Bools, Floats
from gridfront.assets.base import Asset
from gridfront.assets.context import Context
from gridfront.spec.assets.grid import GridSpec


@dataclass(frozen=True, eq=False)
class Grid(Asset):
    import_price: Floats
    export_price: Floats
    max_import: Floats  # may be infinite
    max_export: Floats
    emissions: dict[str, Floats]
    demand_price: float
    peak_before: float
    rating: float  # the transformer's apparent power

    @property
    def reactive_range(self) -> tuple[float, float]:
        return -self.rating, self.rating

    @property
    def connected(self) -> Bools:
        """In an outage it gives no reactive power either."""
        return (self.max_import > 0) | (self.max_export > 0)

    def power_range(self) -> tuple[Floats, Floats]:
        return -self.max_export, self.max_import

    def pollutants(self) -> list[str]:
        return list(self.emissions)


def resolve(spec: GridSpec, context: Context) -> Grid:
    rating = spec.transformer.rating * spec.transformer.load_rate if spec.transformer else np.inf
    max_import = np.inf if spec.max_import is None else spec.max_import
    max_export = spec.max_export
    if max_export is None:
        max_export = 0 if spec.export_price is None else np.inf
    return Grid(
        spec.id,
        spec.conversion_loss,
        import_price=context.profile(spec.import_price, "import_price"),
        export_price=context.profile(spec.export_price or 0, "export_price"),
        max_import=np.minimum(context.profile(max_import, "max_import", low=0), rating),
        max_export=np.minimum(context.profile(max_export, "max_export", low=0), rating),
        emissions={name: context.profile(rate, "emissions", name) for name, rate in spec.emissions.items()},
        demand_price=spec.demand_charge.price if spec.demand_charge else 0,
        peak_before=context.state.peak or 0,
        rating=rating,
    )
