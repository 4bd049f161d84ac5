"""The built-in cases are sound. tests/wake/test_energy.py has their published energies."""

import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist

import mdao_farm as mf
from mdao_farm.io import list_cases


def aep(case, overrides=None):
    """MWh after wakes."""
    problem = om.Problem(mf.EnergyGroup(study=mf.load_study(case, overrides)), reports=False)
    problem.setup()
    problem.run_model()
    return problem.get_val("aep", units="MW*h").item()


def test_mixed_heights_loses_more_than_small_turbines_and_less_than_large_ones():
    """Hou et al. 2016, table II: 9.2, 18.3 and 22.6 % on a rose that they do not tabulate."""
    assert list(np.bincount(mf.load_study("mixed-heights").plant.turbine_type)) == [48, 32]
    small, mixed, large = (
        1 - aep("mixed-heights", fleet) / aep("mixed-heights", fleet | {"wake.model": "none"})
        for fleet in ({"plant.turbine": "v80"}, {}, {"plant.turbine": "iea-10mw"})
    )
    assert small < mixed < large


@pytest.mark.parametrize("case", list_cases())
def test_every_case_starts_inside_its_site_and_spaced_apart(case):
    study = mf.load_study(case)
    plant = study.plant
    assert "\n" not in list_cases()[case]
    assert plant.boundary.distance(plant.x, plant.y)[0].min() > (-0.1 if case.startswith("iea37") else -1e-6)
    largest = max(turbine.rotor_diameter for turbine in plant.turbines)
    assert pdist(np.column_stack([plant.x, plant.y])).min() >= study.settings.optimize.min_spacing * largest
