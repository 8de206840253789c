"""The stages of a study, as the progress bar names them. A case passes over those that it lacks."""

STEADY_STATE, SCENARIOS, CROSSCHECK, MODES, REPORT = ALL = (
    "steady state",
    "scenarios",
    "cross-check",
    "modes",
    "report",
)
