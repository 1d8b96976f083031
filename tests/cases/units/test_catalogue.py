import subprocess
import sys

import pint
import pytest

from catwave.cases import CaseError, load
from catwave.cases.units.catalogue import UNITS
from catwave.cases.units.conversion import parse_unit

PULSE = load("pulse")


def test_units_agree_with_pint():
    registry, compared = pint.UnitRegistry(), 0
    # To Pint these are a grain, a barrel of 31.5 gallons, a picopint, a picocarat, a megainch, a cup and an angle.
    for word in UNITS.keys() - {"gr", "bbl", "ppt", "pct", "Min", "cp", "centigrade", "%"}:
        if registry.parse_unit_name(word):
            zero, one = (registry.Quantity(value, word).to_base_units() for value in (0.0, 1.0))
            unit = parse_unit(word)
            assert (unit.offset, unit.offset + unit.factor) == pytest.approx((zero.m, one.m), rel=1e-9, abs=0), word
            assert dict(unit.dimension.powers) == {base.strip("[]"): n for base, n in one.dimensionality.items()}, word
            compared += 1
    assert compared > 700


@pytest.mark.parametrize(
    ("plain", "spellings"),
    [
        (
            "mol/(g s)",
            "mol/(g cat s)|mol/(g Pt s)|mol/(gcat s)|mol/(g_cat s)|mol/(g-cat s)|mol/(g(cat) s)|mol/gPt/s|"
            "mol gcat-1 s-1|"
            "mol g_cat⁻¹ s⁻¹|mol CO₂/(g catalyst s)|mol N2/(g Al2O3 s)|mol A/(g Pd s)|kmol/(kgcat s)|mol/(g Mg s)|"
            "mol_NOx/(g_anything s)|mol/(g)(s)|mol per (g s)",
        ),
        ("%", "at %|at.%|mol%|mol %|mol-%|vol%|Vol.-%|wt%|wt. %|% v/v|%vol|% (w/w)|% CO|percent"),
        ("ppm", "ppmv|ppmw|ppmvd|ppm(v)|ppm NO|umol/mol"),
        ("m^3", "m3cat|m_p^3|m_p3|m3_p|m_bed^3|m³ reactor|m3_gas"),
        ("bar", "bara|bar(a)|bar abs|Bar"),
        ("mmHg", "mm Hg|mm_Hg"),
        ("lbmol", "lb-mol|lb mol|lbmole"),
        ("kmol", "kgmol|kg-mol"),
        ("degC", "degrees Celsius|deg C|degree_Celsius|oC|DEG C|Grad C|centigrade"),
        ("kJ/mol", "kilojoule / mole|KJ/mol"),
        ("kg/mol", "kg mol-1"),
        ("Pa s", "N s/m2|kg/(m s)"),
    ],
)
def test_labels_and_spellings(plain, spellings):
    for spelling in spellings.split("|"):
        assert parse_unit(spelling) == parse_unit(plain), spelling


@pytest.mark.parametrize(
    ("text", "value", "note"),
    [
        ("1.2 gr/cm3", 1200, "grams, not grains"),
        ("2 barg", 301_325, "gauge"),
        ("2 bar(g)", 301_325, "gauge"),
        ("10 psig", 170_272.573, "gauge"),
        ("2 barg/s", 2e5, None),
        ("1 bbl", 0.158987295, "oil barrel"),
        ("2 Mpa", 2e6, "MPa"),
        ("760 Torr", 101_325, None),
        ("1 psia", 6894.75729, None),
        ("1 lbmol", 453.59237, None),
        ("1 pound_force", 4.44822162, "the force pound, 4.44822"),
        ("1 inch_Hg", 3386.38864, "is taken as 3386.39"),
        ("3 ppb", 3e-9, None),
        ("2 mol A/(g s)", 2000, None),
        ("2 Mm", 2e6, "the megameter, 1e+06 m"),
        ("2 daN", 20, "the decanewton"),
        ("2 kg Mm-1", 2e-6, "the megameter"),
        ("2 nmi", 3704, "the nautical mile"),
        ("2 ML/day", 2e3 / 86_400, "the megaliter"),
        ("6 U/mL", 0.1, "the enzyme unit"),
        ("2 g_n", 19.6133, "the standard gravity"),
        ("2 m_p", 3.34524385e-27, "the proton mass"),
        ("80 degRe", 373.15, "Reaumur"),
        ("180 degrees", 3.14159265, "an angle"),
        ("20 mm WC", 196.133, None),
        ("2 m H2O", 19_613.3, None),
        ("2 ms-1", 2000, "the millisecond"),
        ("2 cp", 2e-3, "centipoise"),
        ("2 ‰", 2e-3, None),
        ("1 millidarcy", 9.86923267e-16, "is taken as 9.86923e-16 m^2"),
    ],
)
def test_value_and_note(text, value, note):
    case = PULSE.replace({"parameters.value": text})
    assert case.parameters["value"] == pytest.approx(value, rel=1e-8, abs=0)
    assert [each.startswith("parameters.value: ") and note in each for each in case.notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("units", "cause"),
    [
        ("Nm3|Nm³/h|NL/min|mL N/min|sccm|cm3(STP)/g|mg/Nm3|Sm3", "reference conditions"),
        ("ton", "907 kg"),
        ("MBtu", "a thousand or a million"),
        ("mpa", "MPa or mPa"),
        ("MM", "mm or mM"),
        ("mil", "a length, an angle"),
        ("J/(g C)", "degC"),
        (
            "cat|Pt|mol/(Pt s)|mol/(g S)|mol_s|m_Pt2|mol/(g ag s)|mol/(g ct s)|mm hg|m2 fin|Tmin|mt|k|"
            "mbars2x|milimeter",
            "no unit '[^']*'. Check|not a unit",
        ),
    ],
)
def test_refusal_gives_the_reason_and_no_misleading_hint(units, cause):
    for unit in units.split("|"):
        with pytest.raises(CaseError, match=cause):
            parse_unit(unit)


def test_ordinary_units_do_not_load_pint():
    program = "import sys, catwave; case = catwave.load('pulse'); case.notes; sys.exit('pint' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], timeout=60).returncode == 0
