"""Two tubes in Cantera's own plug-flow reactor, and the same as cases."""

import time
from typing import Any, NamedTuple

import cantera


class Tube(NamedTuple):
    """At 1 atm. One with an `area` of platinum is isothermal, and one without is adiabatic."""

    file: str
    feed: dict[str, float]
    temperature: float
    velocity: float
    length: float
    area: float | None = None

    def document(self) -> dict[str, Any]:
        """The tables of its case file."""
        surface = {"surface": "Pt_surf", "area": self.area} if self.area else {}
        return {
            "model": "tube",
            "mechanism": {"file": self.file, **surface},
            "geometry": {"length": self.length},
            "flow": {"velocity": self.velocity},
            "gas": {"pressure": cantera.one_atm} | ({"temperature": self.temperature} if self.area else {}),
            "species": {name: {"feed": ratio} for name, ratio in self.feed.items()},
        } | ({} if self.area else {"heat": {"feed": self.temperature}})

    def in_cantera(self) -> tuple[float, float]:
        """The mole fraction of CO at the outlet, and the CPU seconds without the reading of the file."""
        wall = cantera.Interface(self.file, "Pt_surf", transport_model=None) if self.area else None
        gas = wall.adjacent["gas"] if wall else cantera.Solution(self.file, transport_model=None)
        gas.TPX = self.temperature, cantera.one_atm, self.feed
        start = time.process_time()
        reactor = cantera.FlowReactor(gas, clone=False)
        reactor.area, reactor.mass_flow_rate, reactor.energy_enabled = 1, gas.density * self.velocity, not wall
        if wall:
            wall.TP, reactor.surface_area_to_volume_ratio = gas.TP, self.area
            cantera.ReactorSurface(wall, reactor, clone=False)
        network = cantera.ReactorNet([reactor])
        network.rtol, network.atol, network.max_steps = 1e-7, 1e-13, 200_000
        network.advance(self.length)
        return float(reactor.phase.mole_fraction_dict()["CO"]), time.process_time() - start


TUBES = {
    "methane": Tube("gri30.yaml", {"CH4": 1, "O2": 2, "N2": 27}, 1400, 10, 0.2),
    "syngas": Tube("methane_pox_on_pt.yaml", {"CH4": 1, "O2": 1.5, "AR": 0.1}, 1073.15, 0.002, 0.003, 3e4),
}
