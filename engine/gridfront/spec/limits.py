"""How large a request may be. Anything beyond is refused before it is solved."""

MAX_BODY_BYTES = 8 * 2**20
MAX_STEPS = 36_000  # a leap year of quarter hours fits
MAX_ASSETS = 500
MAX_BUSES = 1_000
MAX_SCENARIOS = 200
MAX_SAMPLES = 4_000
MAX_SAMPLED_VALUES = 5_000_000  # samples × sources × steps
MAX_SWEEP_VALUES = 200
MAX_POINTS = 500
MAX_ASSET_STEPS = 150_000
MAX_PLAN_VALUES = 2_000_000  # assets × steps × points
MAX_GENES = 3_000_000  # population × assets × steps
MAX_FLEET_DAYS = 4_000  # fleets × days
MAX_FLEET_TRIPS = 400_000  # vehicles × days
MAX_SERIES = 1_000
MAX_SERIES_VALUES = 200_000
MAX_POLLUTANTS = 20
MAX_CURVE_POINTS = 50
MAX_MAGNITUDE = 1e12
MAX_TIME_LIMIT_SECONDS = 3_600
MAX_CONTAINERS = 400_000  # JSON arrays and objects in one document
FINEST_GAP = 1e-8  # what the solvers' own tolerances allow
