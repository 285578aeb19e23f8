"""How large a study may be. Each limit is far above what real studies need."""

FILE_BYTES = 2_000_000
YAML_DEPTH = 30
YAML_VALUES = 200_000  # after aliases are expanded
EXPRESSION_LENGTH = 20_000
EXPRESSION_DEPTH = 120
EXPRESSION_TERMS = 5_000  # after definitions are expanded
STUDY_TERMS = 1_000_000  # of all its expressions together
COMPARTMENTS = 2_000
FLOWS = 10_000
ENTRIES = 1_000  # parameters, definitions, interventions and outcomes, each
SCENARIOS = 500
STAGES = 1_000
GROUPS = 200
DAYS = 100_000
REPLICATES = 10_000_000
