"""What every new site shares: its period, its weather, and the account of what is modelled."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from central.devices.site_file import SITE_FILE
from central.files.documents import validate
from central.files.exports.importer import Imported, import_file
from central.files.reading import ImportOptions
from central.files.spelling import listing
from central.forecast.weather import Weather
from central.model.device import Device
from central.model.errors import InputError
from central.model.series import Floats, runs_of
from central.model.site import Site
from central.model.time import stamp
from hil.plant.files.devices import TANKS_FILE, VISITS_TABLE
from hil.plant.files.measured import MEASURED_TABLE, MODELS_FILE
from hil.plant.files.series import MAX_GAP_DAYS, TABLES, filled, table_files
from hil.plant.recording import RecordedVisit, Recording, Tank
from hil.plant.synthetic.weather import clear_sky_w_m2, forecast_of
from shared.slots import SLOTS_PER_DAY
from unripple.onboarding.check import MIN_DAYS
from unripple.onboarding.file_options import FileOptions, own_flags_in_errors, with_own_flags
from unripple.onboarding.zone_place import place_of_zone

_MEAN_CLEARNESS = 0.6


@dataclass(frozen=True)
class SiteOptions:
    name: str
    timezone: str
    rating_kw: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        self.site(1.0, (), ())

    def site(self, rating_kw: float, devices: tuple[Device, ...], modelled: tuple[str, ...]) -> Site:
        rating_kw = rating_kw if self.rating_kw is None else self.rating_kw
        keys = {"name": self.name, "timezone": self.timezone, "rating_kw": rating_kw, "devices": devices}
        place = {"latitude": self.latitude, "longitude": self.longitude}
        return validate(Site, keys | place | {"modelled": modelled}, "the new site")


@dataclass
class Draft:
    """A site in the making."""

    options: SiteOptions
    file_options: FileOptions = field(default_factory=FileOptions)
    account: list[str] = field(default_factory=list)
    """How each file was read."""
    modelled: list[str] = field(default_factory=list)
    slots: range = range(0)
    devices: list[Device] = field(default_factory=list)
    tanks: dict[str, Tank] = field(default_factory=dict)
    heat_demand_kwh: dict[str, Floats] = field(default_factory=dict)
    house_kw: dict[str, Floats] = field(default_factory=dict)
    visits: list[RecordedVisit] = field(default_factory=list)
    weather: Weather = field(init=False)
    rng: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.options.seed)

    def read(self, path: Path, options: ImportOptions) -> Imported:
        with own_flags_in_errors(options):
            imported = import_file(path, self.file_options.over(options))
        self.account += [str(path), *(f"  {with_own_flags(line, options)}" for line in imported.account())]
        return imported

    def set_period(
        self, load_kw: "pd.Series[float]", load_name: object, weather: pd.DataFrame, weather_name: object
    ) -> None:
        """Sets the period to the longest stretch that both cover, but for gaps that can be filled."""
        stretch = max(shared_stretches(load_kw, weather), key=len)
        if len(stretch) < (MIN_DAYS + 1) * SLOTS_PER_DAY:
            raise InputError(
                f"{load_name} ({_span(load_kw.index)}) and {weather_name} ({_span(weather.index)}) share "
                f"{len(stretch) // SLOTS_PER_DAY} day(s); a study needs {MIN_DAYS + 1}, "
                "and does better with 28"
            )
        self.slots = range(stretch[0], stretch[-1] + 1)
        temperature_c = self.without_gaps(weather["temperature_c"], "air temperature")
        self.weather = Weather(temperature_c, self._sun_w_m2(weather["irradiance_w_m2"]))

    def without_gaps(self, series: "pd.Series[float]", what: str) -> Floats:
        values = np.asarray(series.reindex(self.slots), np.float64)
        if missing := int(np.isnan(values).sum()):
            self.modelled.append(f"{missing} missing slot(s) of the {what}, filled from their neighbours")
        return filled(values)

    def _sun_w_m2(self, measured: "pd.Series[float]") -> Floats:
        gaps = runs_of(measured.reindex(self.slots).isna().to_numpy())
        if max(map(len, gaps), default=0) <= min(MAX_GAP_DAYS * SLOTS_PER_DAY, len(self.slots) // 2):
            return self.without_gaps(measured, "irradiance")
        latitude, longitude = place_of_zone(self.options.timezone, self.slots.start)
        latitude = latitude if self.options.latitude is None else self.options.latitude
        longitude = longitude if self.options.longitude is None else self.options.longitude
        self.modelled.append(
            f"the irradiance, where it is not given: a mean sky at latitude {latitude:g} and "
            f"longitude {longitude:g}"
        )
        mean_w_m2 = (_MEAN_CLEARNESS * clear_sky_w_m2(np.array(self.slots), latitude, longitude)).round()
        values = measured.reindex(self.slots).to_numpy(float)
        return np.where(np.isnan(values), mean_w_m2, values)

    def recording(self, other_kw: Floats, peak_kw: float) -> Recording:
        modelled = [*self.modelled, "the weather forecast: the weather, with synthetic errors"]
        if self.options.rating_kw is None:
            modelled.append("the transformer's rating: the highest load, rounded up")
        site = self.options.site(
            max(10 * float(np.ceil(peak_kw / 10)), 10), tuple(self.devices), tuple(modelled)
        )
        forecast = forecast_of(self.weather, np.random.default_rng([self.options.seed, 1]))
        demands = [self.heat_demand_kwh[device.id] for device in site.relay_devices]
        return Recording(
            site=site,
            tanks=self.tanks,
            first_slot=self.slots.start,
            other_kw=other_kw.round(6),
            house_kw=np.column_stack([self.house_kw[house] for house in site.houses]).round(4),
            heat_demand_kwh=np.reshape(demands, (-1, len(self.slots))).T.round(4),
            temperature_c=self.weather.temperature_c.round(3),
            irradiance_w_m2=self.weather.irradiance_w_m2.round(3),
            forecast_temperature_c=forecast.temperature_c,
            forecast_irradiance_w_m2=forecast.irradiance_w_m2,
            visits=tuple(sorted(self.visits, key=lambda visit: visit.arrival_slot)),
        )


def shared_stretches(load_kw: "pd.Series[float]", weather: pd.DataFrame) -> list[NDArray[np.int64]]:
    """Returns the slots that both cover, parted wherever a gap is too long to fill."""
    both = load_kw.dropna().index.intersection(weather["temperature_c"].dropna().index).to_numpy()
    return np.split(both, np.flatnonzero(np.diff(both) > MAX_GAP_DAYS * SLOTS_PER_DAY) + 1)


def _span(slots: pd.Index) -> str:
    return f"{stamp(slots[0])} to {stamp(slots[-1] + 1)}" if len(slots) else "no readings"


def refuse_to_overwrite(folder: Path) -> None:
    """Raises if the folder holds a site.

    A site's files are edited by hand, and the user's own export may have one of their names.
    """
    if folder.is_dir():
        stems = (*TABLES, VISITS_TABLE, MEASURED_TABLE)
        found = [
            folder / SITE_FILE,
            folder / TANKS_FILE,
            folder / MODELS_FILE,
            *(f for stem in stems for f in table_files(folder, stem)),
        ]
        if taken := [path.name for path in found if path.exists()]:
            raise InputError(
                f"{folder}: it already holds {listing(taken, 3)}; choose a new folder, or remove those"
            )
