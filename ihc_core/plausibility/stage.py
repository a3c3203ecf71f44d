import importlib
from typing import Protocol

from ihc_core.plausibility.params import PlausibilityParams
from ihc_core.records import Lights
from ihc_core.stage import Stage


class Method(Protocol):
    def update(self, lights: Lights, params: PlausibilityParams, dt: float) -> Lights:
        """The confirmed lights. Street lights and signs may come along, under their own kinds."""


def _new_method(name: str) -> Method:
    """Imported when chosen, since one of them needs SciPy, which is slow to load."""
    module = importlib.import_module(f"ihc_core.plausibility.{name}")
    method: Method = getattr(module, name.title().replace("_", ""))()
    return method


class Plausibility(Stage[PlausibilityParams, Lights, Lights]):
    name = "plausibility"
    output = Lights

    def configure(self, params: PlausibilityParams) -> None:
        if params.method != self.params.method:
            self.method = _new_method(params.method)
        self.params = params

    def reset(self) -> None:
        self.method = _new_method(self.params.method)

    def step(self, given: Lights, dt: float) -> Lights:
        return self.method.update(given, self.params, dt)
