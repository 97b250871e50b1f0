"""A locomotive with its kind of wagons, as the calculations of mass see it."""

from dataclasses import dataclass

from ...models.calc import mass as method
from ...models.train import Train


@dataclass(frozen=True)
class Hauler:
    """A train without its mass: the locomotives, and the mix of wagons."""

    name: str
    haulage: method.Haulage
    wagons: tuple[method.WagonShare, ...]
    starting_effort_n: float
    starting_resistance: float
    train: Train

    def length_m(self, mass_kg: float) -> float:
        return method.train_length_m(min(mass_kg, method.HEAVIEST_KG), self.wagons, self.train.locomotive_length_m)

    def starting_mass_kg(self, gradient: float) -> float:
        own_kg = self.haulage.locomotive_mass_kg
        return max(method.starting_mass_kg(self.starting_effort_n, own_kg, self.starting_resistance, gradient), 0.0)
