"""Which levers each kind of asset has."""

from gridfront.assets.base import Asset
from gridfront.assets.ev import Ev
from gridfront.assets.flexible_load import FlexibleLoad
from gridfront.assets.generator import Generator
from gridfront.assets.grid import Grid
from gridfront.assets.load import Load
from gridfront.assets.renewable import Renewable
from gridfront.assets.storage import Storage
from gridfront.problem.model import Problem
from gridfront.solvers.rules.demands import EvLever, FlexibleLever
from gridfront.solvers.rules.generator import GeneratorLever
from gridfront.solvers.rules.lever import Lever
from gridfront.solvers.rules.simple import ExportLever, ImportLever, LoadLever, RenewableLever
from gridfront.solvers.rules.storage import LastResortLever, StorageLever


def levers_of(asset: Asset, problem: Problem) -> list[Lever]:
    """An asset with no lever stays at 0."""
    dt = problem.timeline.dt
    match asset:
        case Load():
            return [LoadLever(asset, critical=False), LoadLever(asset, critical=True)]
        case Renewable():
            return [RenewableLever(asset)]
        case Grid():
            return [ImportLever(asset), ExportLever(asset)]
        case Generator():
            return [GeneratorLever(asset, dt)]
        case Storage():
            store = StorageLever(asset, problem)
            return [store, LastResortLever(store)]
        case Ev():
            return [EvLever(asset, dt)]
        case FlexibleLoad():
            return [FlexibleLever(asset, dt)]
    return []
