"""Sizes past which a scenario is refused, so that a mistake cannot hang the machine."""

FILE_BYTES = 4 << 20
NESTING = 16
#: Counted with every YAML alias written out.
VALUES = 1_000_000
AGENTS = 2000
UNKNOWNS = 500
#: Rows times unknowns. Rows that name their unknowns could otherwise fill the memory.
CELLS = 4_000_000
NAME_LENGTH = 100
MAGNITUDE = 1e50
