from ihc_core.plausibility.accumulation import Accumulation
from ihc_core.plausibility.params import PlausibilityParams
from ihc_core.records import Lights
from ihc_core.stage import Stage


class Plausibility(Stage[PlausibilityParams, Lights, Lights]):
    name = "plausibility"
    output = Lights

    def reset(self) -> None:
        self._method = Accumulation()

    def step(self, given: Lights, dt: float) -> Lights:
        return self._method.update(given, self.params, dt)
