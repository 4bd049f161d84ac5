"""Limits on input. They lie well above real use, and stop a wrong file before it fills the memory."""

from mdao_farm.core.limits import TURBINES as TURBINES
from mdao_farm.core.limits import check_limit as check_limit

FILE_BYTES = 500_000_000  # also for a workbook once unpacked
YAML_BYTES = 100_000_000
YAML_VALUES = 20_000_000  # with every alias and include written out
YAML_NESTING = 50
INCLUDE_DEPTH = 16
TABLE_ROWS = 5_000_000
FLOW_CASES = 5_000_000  # 30 years of ten-minute data are 1.6 million
GRID_NODES = 50_000_000
