"""Mechanisms in each model and study, against balances that are written here and take their rates from Cantera."""

import cantera
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import catwave

AMMONIA = "example_data/ammonia-Ru-Ba-YSZ-CSM-2019.yaml"
HYDROGEN = """
    model = "tube"
    mechanism.file = "h2o2.yaml"
    geometry.length = 0.02
    flow.velocity = 10
    gas.pressure = 101325
    heat.feed = 1000
    species = { H2.feed = 2, O2.feed = 1, AR.feed = 27 }
"""
CRACKING = f"""
    model = "tube"
    mechanism = {{ file = "{AMMONIA}", surface = "Ru_surface", area = 1e5 }}
    geometry.length = 0.05
    flow.velocity = 0.01
    gas = {{ pressure = 1e5, temperature = 750 }}
    species = {{ NH3.feed = 9, AR.feed = 1 }}
"""
IN_A_BED = {"model": "bed", "geometry.porosity": 0.5, "mechanism.area": 2e5, "all_species.film": 1e7}


def marched(case, gas, wall=None, porosity=1.0, diameter=None):
    """The outlet of plug flow, by SciPy. The unknowns are the molar fluxes in kmol, T and P."""
    feeds, area = case.source.document["species"], case.constants.get("mechanism.area")
    temperature = case.constants["heat.feed" if case.heat else "gas.temperature"]
    gas.TPX = temperature, case.constants["gas.pressure"], {name: each["feed"] for name, each in feeds.items()}

    def slopes(_, state):
        gas.TPX = state[-2], state[-1], np.maximum(state[:-2], 0)
        made, drag = porosity * gas.net_production_rates if gas.n_reactions else 0, 0
        if wall:
            wall.TP = gas.TP
            wall.advance_coverages(1e3, rtol=1e-11, atol=1e-18)
            made = made + area * wall.get_net_production_rates(gas)
        if diameter:
            u, solid = state[:-2].sum() / gas.density_mole, 1 - porosity
            drag = (
                (150 * gas.viscosity * solid / diameter + 1.75 * gas.density * u) * u * solid / porosity**3 / diameter
            )
        warming = -(gas.partial_molar_enthalpies @ made) / (gas.partial_molar_cp @ state[:-2]) if case.heat else 0
        return [*made, warming, -drag]

    start = [*case.velocity * gas.concentrations, gas.T, gas.P]
    end = solve_ivp(slopes, (0, case.size), start, "LSODA", rtol=1e-8, atol=1e-16).y[:, -1]
    slopes(0, end)
    found = {f"outlet.y_{name}": y for name, y in zip(gas.species_names, gas.X, strict=True) if y > 1e-5}
    if wall:
        found |= {f"outlet.{name}": part for name, part in zip(wall.species_names, wall.coverages, strict=True)}
    return found | {"outlet.P": gas.P} | ({"outlet.T": gas.T} if case.heat else {})


def cracked(case):
    wall = cantera.Interface(AMMONIA, "Ru_surface")
    return marched(case, wall.adjacent["gas"], wall)


def assert_close(found, expected, relative):
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=relative, abs=0)


def assert_conserves_elements(quantities, gas):
    names = [name for name in gas.species_names if f"inflow.{name}" in quantities]
    for element in gas.element_names:
        into, out = (
            sum(gas.n_atoms(k, element) * quantities[f"{way}.{k}"] for k in names) for way in ("inflow", "outflow")
        )
        assert out == pytest.approx(into, rel=1e-8)


def test_hydrogen_ignites_from_the_joint_of_its_polynomials(case_of):
    case, gas = case_of(HYDROGEN), cantera.Solution("h2o2.yaml")
    result = catwave.steady(case)
    assert_close(result.quantities, marched(case, gas), 1e-5)
    assert_conserves_elements(result.quantities, gas)
    assert result.warnings == []


def test_a_packed_tube_has_canteras_viscosity_and_reacts_in_its_voids(case_of):
    packing = {"geometry.porosity": 0.4, "geometry.particle_diameter": 2e-3, "geometry.length": 0.03}
    case = case_of(HYDROGEN, packing | {"numerics.tolerance": 1e-5})
    expected = marched(case, cantera.Solution("h2o2.yaml"), porosity=0.4, diameter=2e-3)
    assert expected["outlet.P"] < 9.5e4
    assert_close(catwave.steady(case).quantities, expected, 1e-5)


def test_a_reaction_of_ones_own_takes_its_thermodynamics_from_a_file(case_of):
    burn = {"equation": "2 H2 + O2 -> 2 H2O", "rate": "1e5 * H2"}
    gas = cantera.Solution("h2o2.yaml")
    gas.TPX = 1000, 101325, "H2:2, O2:2, AR:27"
    gas.HPX = gas.h, gas.P, "H2O:2, O2:1, AR:27"
    for mechanism, argon in ({"file": "h2o2.yaml", "gas_reactions": False}, "AR"), ({"file": "nasa_gas.yaml"}, "Ar"):
        species = {"H2": {"feed": 2}, "O2": {"feed": 2}, argon: {"feed": 27}}
        case = case_of(HYDROGEN, {"mechanism": mechanism, "species": species, "reactions.burn": burn})
        assert len(case.species) == 4
        assert catwave.steady(case).quantities["outlet.T"] == pytest.approx(gas.T, rel=1e-6 if argon == "AR" else 1e-3)


def test_a_temperature_beyond_the_data_gets_a_warning(case_of):
    result = catwave.steady(case_of(HYDROGEN, {"heat.feed": 3900, "numerics.tolerance": 1e-3}))
    assert "is 3900 K, but the thermodynamic data of h2o2.yaml hold from 300 to 3500 K" in result.warnings[0]


def test_a_surface_in_a_tube_and_in_a_bed(case_of):
    case = case_of(CRACKING)
    expected, result = cracked(case), catwave.steady(case)
    assert 0.05 < result.quantities["conversion.NH3"] < 0.9
    assert_close(result.quantities, expected, 1e-5)
    assert_conserves_elements(result.quantities, cantera.Solution(AMMONIA))
    fields = result.states[0].snapshot.fields
    assert sum(values for name, values in fields.items() if name.endswith("(s)")) == pytest.approx(1, abs=1e-9)
    assert_close(catwave.steady(case.replace(IN_A_BED)).quantities, expected, 1e-4)


def test_a_bed_with_a_film_keeps_its_sites_from_every_start(case_of):
    platinum = {"mechanism": {"file": "methane_pox_on_pt.yaml", "surface": "Pt_surf", "area": 3e4}}
    feed = {"species": {"CH4": {"feed": 1}, "O2": {"feed": 1.5}, "AR": {"feed": 0.1}}, "gas.temperature": 1073.15}
    short = {"all_species.film": 100, "geometry.length": 1e-5, "flow.velocity": 0.002, "numerics.tolerance": 1e-3}
    result = catwave.steady(case_of(CRACKING, IN_A_BED | platinum | feed | short))
    assert (len(result.states), result.warnings) == (1, [])


def test_pellets_in_a_short_bed_are_granules(case_of):
    shared = {"all_species.diffusivity": 2e-8, "species.H2.feed": 1, "species.N2.feed": 1, "numerics.tolerance": 1e-5}
    alone = {"model": "granule", "flow": None, "geometry": {"shape": "sphere", "radius": 1e-3}, "mechanism.area": 2e5}
    granule = catwave.steady(case_of(CRACKING, shared | alone)).quantities
    packed = IN_A_BED | {"pellet": {"shape": "sphere", "radius": 1e-3}, "geometry.length": 1e-3, "flow.velocity": 100}
    bed = catwave.steady(case_of(CRACKING, shared | packed)).quantities
    assert granule["effectiveness.surface1"] != pytest.approx(1, rel=0.1)
    assert (bed["outflow.NH3"] - bed["inflow.NH3"]) / 1e-3 == pytest.approx(0.5 * 3e3 * granule["flux.NH3"], rel=1e-3)
    assert bed["outlet.N(s)_centre"] == pytest.approx(granule["centre.N(s)"], rel=1e-3)


def test_a_run_fills_a_fresh_surface_and_ends_in_the_steady_state(case_of):
    case = case_of(CRACKING, {"time.end": 30, "numerics.tolerance": 1e-3})
    found = catwave.run(case).quantities
    assert_close(found, cracked(case), 1e-2)
    assert max(found[f"balance.{name}"] for name in ("NH3", "N(s)")) < 1e-8


def test_a_sweep_a_refinement_and_a_sensitivity_follow_the_area(case_of):
    case = case_of(CRACKING)
    less, more = (cracked(case.replace({"mechanism.area": area}))["outlet.y_H2"] for area in (0.99e5, 1.01e5))
    rows = catwave.sweep(case, {"mechanism.area": [0.99e5, 1.01e5]}, of="steady").rows
    assert [row["outlet.y_H2"] for row in rows] == pytest.approx([less, more], rel=1e-5)
    slope = catwave.steady(case, sensitivity=["mechanism.area"]).sensitivities["outlet.y_H2"]["mechanism.area"]
    assert slope == pytest.approx((more - less) / 2e3, rel=1e-3)
    assert catwave.refine(case, of="steady").quantities["outlet.y_H2"] == pytest.approx((less + more) / 2, rel=1e-4)


def test_a_surface_with_two_states_is_marched_past_its_fold(case_of):
    keys = {"file": "ptcombust.yaml", "surface": "Pt_surf", "area": 1e3, "gas_reactions": False}
    species = {"H2": {"feed": 3}, "O2": {"feed": 20}, "N2": {"feed": 77}}
    changes = {"mechanism": keys, "species": species, "heat.feed": 350, "flow.velocity": 2, "geometry.length": 0.01}
    result = catwave.steady(case_of(HYDROGEN, changes))
    poisoned, active = (state.snapshot.fields["H(S)"] for state in result.states)
    assert active.max() < 0.01 and poisoned[0] > 0.9 and poisoned[-1] < 0.01
    assert "several states in the same gas" in result.warnings[0]
    assert result.quantities == result.states[int(result.notes[-1].split()[1]) - 1].quantities


def test_an_element_that_only_the_files_coverages_hold_is_gone_in_a_steady_state(case_of):
    keys = {"file": "ptcombust.yaml", "surface": "Pt_surf", "area": 1e4, "gas_reactions": False}
    species = {"CO": {"feed": 2}, "O2": {"feed": 3}, "N2": {"feed": 95}}
    case = case_of(HYDROGEN, {"mechanism": keys, "species": species, "heat.feed": 600, "flow.velocity": 0.5})
    found = catwave.steady(case).quantities
    assert "H(S)" in case.species and "outlet.H(S)" not in found
    assert found["conversion.CO"] > 0.99
    assert_conserves_elements(found, cantera.Solution("ptcombust.yaml"))
    fitted = catwave.fit(case, {"outlet.T": [found["outlet.T"]] * 2}, "heat.feed")
    assert fitted.experiments[0].state == 1 and not fitted.warnings


def test_the_example_has_a_cold_state_and_an_ignited_one():
    """With a thousand times the diffusivity the layer is uniform, and only its film's balances are left."""
    case = catwave.load(
        "platinum", {"all_species.diffusivity": 5e-2, "heat.conductivity": 1e3, "numerics.tolerance": 1e-4}
    )
    result, wall = catwave.steady(case), cantera.Interface("ptcombust.yaml", "Pt_surf")
    gas, names = wall.adjacent["gas"], ["CH4", "O2", "H2O", "CO2", "CO", "H2", "OH", "N2"]
    fed = np.array([case.species[name].feed(0) for name in names])

    def excess(state):
        gas.TPX = state[-1], abs(state[:-1]).sum() * 8.314462618 * state[-1], dict(zip(names, abs(state), strict=False))
        wall.TP, wall.coverages = gas.TP, {"O(S)": 0.6, "PT(S)": 0.4}
        wall.advance_coverages(1e3, rtol=1e-11, atol=1e-18)
        made = 2 * wall.get_net_production_rates(gas)  # per area of the film
        passing = 1e3 * made[[gas.species_index(name) for name in names]] - 0.1 * (state[:-1] - fed)
        return [*passing, (-gas.partial_molar_enthalpies @ made - 100 * (state[-1] - 800)) / 1e5]

    assert [state.stable for state in result.states] == [True, False, True]
    for state in result.states:
        found = np.array([state.quantities[f"surface.{name}"] for name in (*names, "T")])
        assert fsolve(excess, found, epsfcn=1e-10) == pytest.approx(found, rel=1e-3, abs=1e-9)


def test_a_branch_and_a_sensitivity_follow_the_feed_of_a_species_that_is_not_listed(case_of):
    case = case_of(CRACKING, {"numerics.tolerance": 1e-4})
    lean, rich = (cracked(case.replace({"species.H2.feed": feed}))["outlet.y_NH3"] for feed in (0, 1e-4))
    slopes = catwave.steady(case, sensitivity=["species.H2.feed"]).sensitivities["outlet.y_NH3"]
    assert slopes["species.H2.feed"] == pytest.approx((rich - lean) / 1e-4, rel=1e-2)
    pure = case_of(CRACKING, {"species.AR": None, "numerics.tolerance": 1e-3})
    [state] = catwave.branch(pure, {"species.AR.feed": (1, 2)}).states
    assert state.quantities["outlet.y_NH3"] == pytest.approx(lean, rel=1e-3)


def test_a_wave_is_refused_for_elementary_steps(case_of):
    bed = case_of(HYDROGEN, {"model": "bed", "geometry.porosity": 0.4, "heat.solid_capacity": 1e6})
    with pytest.raises(catwave.CaseError, match="says nothing of elementary steps"):
        catwave.wave(bed)


def test_a_short_table_has_the_main_species_coverages_and_steps(case_of):
    table = catwave.steady(case_of(CRACKING)).tabulate(full=False)
    labels = [row[0] for row in table.rows]
    assert len(labels) < 20 and {"conversion.NH3", "outlet.y_H2", "outlet.N(s)"} < {*labels}
    # The fastest steps are the adsorption and desorption of ammonia, which cancel.
    assert "rate.surface2 (mol/(m³ s))  2 N(s) => N2 + 2 Ru(s)" in labels and "rate.surface5" not in table.quantities
    assert "7 more of rate.*" in table.left_out


@pytest.mark.mpi
def test_two_ranks_agree_with_one(case_of, mpi):
    changes = {"time.end": 1e-3, "numerics": {"tolerance": 1e-2, "adapt": False, "cells": 4}}
    alone = catwave.run(case_of(CRACKING, changes)).quantities
    together = mpi.answer(2, f"import catwave\nanswer = catwave.run(catwave.load('case.toml', {changes})).quantities")
    assert_close(together, {name: alone[name] for name in ("outlet.y_H2", "outlet.N(s)")}, 1e-5)
