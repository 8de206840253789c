"""Generated plants keep the laws in `laws.py`."""

import laws
import pytest


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(36))
def test_a_generated_plant_keeps_every_law_that_no_warning_sets_aside(seed):
    trial = laws.Trial(seed)
    found = {law.__name__: law(trial) for law in laws.LAWS}
    breaches = {name: breach for name, breach in found.items() if not isinstance(breach, str)}
    assert {"order", "scaling", "batch"} & breaches.keys()
    assert max(breaches.values()) <= laws.ALLOWED, found
