"""The asset types that a request may hold, one module each."""

from typing import Annotated

from pydantic import Field

from gridfront.spec.assets.ev import EvSpec
from gridfront.spec.assets.ev_fleet import EvFleetSpec
from gridfront.spec.assets.flexible_load import FlexibleLoadSpec
from gridfront.spec.assets.generator import GeneratorSpec
from gridfront.spec.assets.grid import GridSpec
from gridfront.spec.assets.load import LoadSpec
from gridfront.spec.assets.renewable import RenewableSpec
from gridfront.spec.assets.storage import StorageSpec

AnyAssetSpec = Annotated[
    LoadSpec
    | RenewableSpec
    | GeneratorSpec
    | StorageSpec
    | GridSpec
    | EvSpec
    | EvFleetSpec
    | FlexibleLoadSpec,
    Field(discriminator="type"),
]
