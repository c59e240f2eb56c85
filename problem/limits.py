"""The largest input that is accepted. Each limit is checked before the memory that it guards is taken."""

MEGABYTE = 1_000_000

APPOINTMENTS = 1_000
ROBUST_APPOINTMENTS = 200
SERVERS = 200
EXACT_APPOINTMENTS = 5_000  # for a method that holds no sample, like the next
EXACT_SERVERS = 1_000
WAITING_PATIENTS = 50_000
SESSIONS = 5_000
DAYS = 3_660  # that sessions span, and of a stay
CAPACITIES = 20
BOUNDS = 100
PAIRS = 100_000
TYPES = 20_000  # that `fit` describes
SCENARIOS = 200_000_000
SCENARIOS_A_WORKER = 20_000_000
DRAWN_DURATIONS = 50_000_000  # appointments × scenarios, where one process may hold them all
SHARDED_DURATIONS = 20_000_000_000  # the same, where they are split over the shards
DURATIONS_A_WORKER = 500_000_000  # 4 GB

PROBLEM_FILE = 5 * MEGABYTE
LIST_FILE = 20 * MEGABYTE  # appointments, servers, prices and schedules; unpacked, for a workbook
DATA_FILE = 500 * MEGABYTE  # histories and scenario files; likewise
ROWS = 5_000_000
COLUMNS = 20_000
CELLS = 100_000_000
SHEET_CELLS = 20_000_000  # of the rectangle that a worksheet's cells span

MINUTES = 1e6  # of any time or duration
COST = 1e9
ROBUST_COST_RATIO = 1e7  # of the dearest minute to the cheapest that is not free
