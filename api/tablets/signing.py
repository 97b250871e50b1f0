"""From a driver's figures to his trip."""

import logging
from collections.abc import Iterator
from functools import partial

from ...common.errors import CoastpointError
from ...models import library
from ..depot.keeper import Depot
from ..plans.queue import Plans
from ..store.database import Store
from ..store.depot import RunRow
from ..store.tablets import TabletRow
from ..trips.fleet import Trips
from ..trips.schemas import NewTrip
from ..workers.tasks import Tasks
from .schemas import Doubt, SignOn, SignOnState, UsualTrain

USUAL_SHARES = (0.4, 1.8)  # of the usual mass, outside which the driver is asked again
LIGHTEST_WAGON_T, HEAVIEST_WAGON_T = 18.0, 105.0  # unless the usual wagons are more extreme
SAME_T = 0.5


def doubts(given: SignOn, usual: UsualTrain) -> Iterator[Doubt]:
    if not USUAL_SHARES[0] <= given.mass_t / max(usual.mass_t, 1.0) <= USUAL_SHARES[1]:
        yield Doubt(code="mass", given=given.mass_t, expected=usual.mass_t, possible=True)
    if given.wagons and usual.wagons:
        each_t, usual_t = given.mass_t / given.wagons, usual.mass_t / usual.wagons
        if each_t < (least_t := min(LIGHTEST_WAGON_T, 0.8 * usual_t)):
            yield Doubt(code="light", given=each_t, expected=least_t, possible=False)
        if each_t > (most_t := max(HEAVIEST_WAGON_T, 1.15 * usual_t)):
            yield Doubt(code="heavy", given=each_t, expected=most_t, possible=False)


class SignOns:
    def __init__(self, store: Store, depot: Depot, plans: Plans, trips: Trips) -> None:
        self._store, self._depot, self._plans, self._trips = store, depot, plans, trips
        self._planning, self._errors = Tasks[None](), dict[str, str]()

    async def close(self) -> None:
        await self._planning.close()

    async def usual(self, run: RunRow) -> UsualTrain:
        train = await self._depot.describe_train(run.train_id)
        wagons = sum(group["count"] for group in train["wagons"])
        others = [name for name in library.hauling_names() if wagons and name != train["locomotive"]]
        mass_t = run.settings.get("mass_t") or train["consist_mass_t"]
        return UsualTrain(
            mass_t=mass_t, wagons=wagons, locomotive=train["locomotive"] or run.train_name, locomotives=others
        )

    def state(self, tablet: TabletRow) -> SignOnState | None:
        if tablet.id in self._planning:
            return SignOnState(status="planning")
        if tablet.trip_id:
            return SignOnState(status="ready", trip_id=tablet.trip_id)
        return SignOnState(status="failed", error=self._errors[tablet.id]) if tablet.id in self._errors else None

    def end(self, tablet: TabletRow) -> None:
        self._planning.cancel(tablet.id)
        self._errors.pop(tablet.id, None)
        self._store.tablets.put_on(tablet.id, None)

    def begin(self, tablet: TabletRow, run: RunRow, given: SignOn, usual: UsualTrain) -> None:
        self.end(tablet)
        self._planning.start(tablet.id, partial(self._start_trip, tablet, run, given, usual))

    async def _start_trip(self, tablet: TabletRow, run: RunRow, given: SignOn, usual: UsualTrain) -> None:
        mass_t = None if abs(given.mass_t - usual.mass_t) <= SAME_T else given.mass_t
        try:
            plan_id = await self._depot.plan_run(
                run.id, mass_t=mass_t, wagons=given.wagons, locomotive=given.locomotive
            )
            await self._plans.wait(plan_id)
            if error := self._store.plans.get(plan_id).error:
                raise CoastpointError(error)
            new = NewTrip(
                plan_id=plan_id,
                name=f"{run.number} · {run.from_station} → {run.to_station}"[:100],
                driver=given.driver,
                locomotive=" ".join(filter(None, (given.locomotive or usual.locomotive, given.locomotive_number)))[
                    :100
                ],
                departure=given.departure,
                antenna_m=tablet.antenna_m,
            )
            self._store.tablets.put_on(tablet.id, (await self._trips.start(new, tablet=tablet.id)).id)
        except CoastpointError as error:
            self._errors[tablet.id] = str(error)
        except Exception:
            logging.getLogger(__name__).exception("Tablet %s could not sign on", tablet.id)
            self._errors[tablet.id] = "The service failed. Try again."
