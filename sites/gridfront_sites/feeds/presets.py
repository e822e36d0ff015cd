"""Services for prices and sun, each with its URL and options. docs/feeds.md has their terms."""

from typing import Annotated, Any, ClassVar, Literal, NamedTuple
from urllib.parse import quote

from pydantic import AfterValidator, Field

from gridfront.spec.base import Spec, invalid, suggest
from gridfront.spec.values import Efficiency, Finite, Number, Positive, Share

Coverage = Literal["today", "tomorrow", "any"]
HIDDEN = "***"
_Token = Annotated[
    str, Field(strict=True, pattern=r"^([\w-]{4,200}|\*{3})$", json_schema_extra={"format": "password"})
]
_CENTRAL_EUROPE = "Europe/Brussels"  # by whose clock the day-ahead market's days begin
_BIDDING_ZONES = {
    "AT": "10YAT-APG------L", "BE": "10YBE----------2", "CH": "10YCH-SWISSGRIDZ",
    "CZ": "10YCZ-CEPS-----N", "DE-LU": "10Y1001A1001A82H", "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M", "ES": "10YES-REE------0", "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C", "HU": "10YHU-MAVIR----U", "IT-North": "10Y1001A1001A73I",
    "NL": "10YNL----------L", "NO1": "10YNO-1--------2", "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J", "NO4": "10YNO-4--------9", "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S", "PT": "10YPT-REN------W", "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N", "SE3": "10Y1001A1001A46L", "SE4": "10Y1001A1001A47J",
}  # fmt: skip


class Source(NamedTuple):
    """What a preset stands for."""

    url: str
    options: dict[str, Any]
    cron: str
    timezone: str
    covers: Coverage
    catch_up: bool = False


class _Preset(Spec):
    usual_origin: ClassVar[str]

    power_unit: Literal["kW", "MW"] = "kW"
    """That of the sites which use the series."""
    origin: (
        Annotated[str, Field(strict=True, max_length=300, pattern=r"^https?://[\w.:\[\]-]+/?$")] | None
    ) = None
    """The scheme, host and port of a mirror or a proxy, in the place of the service's own."""

    @property
    def _base(self) -> str:
        return (self.origin or self.usual_origin).removesuffix("/")

    @property
    def _per_kilowatt(self) -> float:
        return 1 if self.power_unit == "kW" else 1e-3


class _Price(_Preset):
    fees: Number = 0
    """Money per kWh or MWh that is added to the price, before the tax."""
    tax: Share = 0
    """The share that is added to the price and the fees, such as 0.19."""

    def _day_ahead(
        self, path: str, per_kwh: float = 1e-3, cron: str = "5 13 * * *", **options: Any
    ) -> Source:
        money = {"scale": per_kwh / self._per_kilowatt * (1 + self.tax), "offset": self.fees * (1 + self.tax)}
        return Source(self._base + path, options | money, cron, _CENTRAL_EUROPE, "tomorrow")


def _bidding_zone(area: str) -> str:
    if area not in _BIDDING_ZONES and len(area) != 16:
        raise invalid(f"Must be a bidding zone's name, or its EIC code. {suggest(area, _BIDDING_ZONES)}")
    return area


_Area = Annotated[str, Field(strict=True, pattern="^[A-Za-z0-9-]{2,16}$")]


class EntsoePreset(_Price):
    """ENTSO-E: the day-ahead prices of Europe's bidding zones."""

    usual_origin: ClassVar[str] = "https://web-api.tp.entsoe.eu"

    name: Literal["entsoe"]
    area: Annotated[_Area, AfterValidator(_bidding_zone), Field(examples=list(_BIDDING_ZONES))]
    """The bidding zone: a name such as DE-LU, or its EIC code."""
    token: _Token
    """Your security token for the Transparency Platform. It is never shown again."""

    def source(self) -> Source:
        zone = _BIDDING_ZONES.get(self.area, self.area)
        # Two zones also have the prices of an earlier, local auction, as their second sequence.
        has_two = zone in (_BIDDING_ZONES["DE-LU"], _BIDDING_ZONES["AT"])
        path = (
            f"/api?documentType=A44&contract_MarketAgreement.type=A01&in_Domain={zone}&out_Domain={zone}"
            + "&classificationSequence_AttributeInstanceComponent.position=1" * has_two
            + "&periodStart={today:%Y%m%d}0000&periodEnd={tomorrow:%Y%m%d}2200"
            + f"&securityToken={self.token}"
        )
        return self._day_ahead(path, column="price.amount")


class NordPoolPreset(_Price):
    """Nord Pool: the day-ahead prices of its delivery areas. Its terms limit what they may be used for."""

    usual_origin: ClassVar[str] = "https://dataportal-api.nordpoolgroup.com"

    name: Literal["nord_pool"]
    area: Annotated[_Area, Field(examples=["SE3", "NO1", "DK1", "FI", "EE", "LV", "LT", "NL", "GER"])]
    """The delivery area, such as SE3."""
    currency: Literal["EUR", "DKK", "NOK", "SEK", "PLN"] = "EUR"
    """The currency of the prices."""

    def source(self) -> Source:
        area = self.area.upper()
        path = f"/api/DayAheadPrices?date={{tomorrow}}&market=DayAhead&deliveryArea={area}"
        path += f"&currency={self.currency}"
        return self._day_ahead(path, column=f"entryPerArea.{area}")._replace(catch_up=True)


class AwattarPreset(_Price):
    """aWATTar: the day-ahead prices of Germany and Austria."""

    name: Literal["awattar"]
    area: Literal["DE", "AT"]
    """The country."""

    @property
    def _base(self) -> str:
        return (self.origin or f"https://api.awattar.{self.area.lower()}").removesuffix("/")

    def source(self) -> Source:
        # Without an end, it gives only 24 hours.
        path = "/v1/marketdata?start={today:%s}000&end={tomorrow+1:%s}000"
        return self._day_ahead(path, cron="5 14 * * *", column="marketprice")


class OctopusPreset(_Price):
    """Octopus Energy: the half-hourly rates of an Agile tariff, in pounds with VAT."""

    usual_origin: ClassVar[str] = "https://api.octopus.energy"

    name: Literal["octopus"]
    area: Literal["A", "B", "C", "D", "E", "F", "G", "H", "J", "K", "L", "M", "N", "P"]
    """The region, which is the last letter of your tariff's code."""
    product: Annotated[str, Field(strict=True, pattern="^[A-Z0-9-]{3,60}$")] = "AGILE-24-10-01"
    """The product's code, from your account. An export tariff has its own."""

    def source(self) -> Source:
        # Its days end at 23:00 in Britain, which is midnight in central Europe.
        path = (
            f"/v1/products/{self.product}/electricity-tariffs/E-1R-{self.product}-{self.area}"
            "/standard-unit-rates/?period_from={today-1}T22:00Z&period_to={tomorrow+1}T00:00Z&page_size=1500"
        )
        return self._day_ahead(path, per_kwh=0.01, cron="5 17 * * *", column="value_inc_vat")


class EnergiDataServicePreset(_Price):
    """Energi Data Service: the day-ahead prices of Denmark and its neighbours."""

    usual_origin: ClassVar[str] = "https://api.energidataservice.dk"

    name: Literal["energi_data_service"]
    area: Literal["DK1", "DK2", "DE", "NO2", "SE3", "SE4"]
    """The price area."""
    currency: Literal["DKK", "EUR"] = "DKK"
    """The currency of the prices."""

    def source(self) -> Source:
        column, only = f"DayAheadPrice{self.currency}", quote(f'{{"PriceArea":["{self.area}"]}}')
        path = f"/dataset/DayAheadPrices?start={{today}}&end={{tomorrow+1}}&filter={only}"
        path += f"&columns=TimeUTC,{column}&limit=0"
        return self._day_ahead(path, column=column, time_column="TimeUTC", timezone="UTC")


class _Panels(_Preset):
    latitude: Annotated[Finite, Field(ge=-90, le=90)]
    """In degrees north."""
    longitude: Annotated[Finite, Field(ge=-180, le=180)]
    """In degrees east."""
    tilt: Annotated[Finite, Field(ge=0, le=90)] = 30
    """The panels' angle from the horizontal, in degrees."""
    azimuth: Annotated[Finite, Field(ge=0, le=360)] = 180
    """Where they face, by the compass: 90 is east, 180 south and 270 west."""

    @property
    def _from_south(self) -> int:
        """As both services count."""
        return round(self.azimuth) - 180

    @property
    def _zone(self) -> str:
        """The sun's own, so that no day is cut at noon. These names have their sign reversed."""
        return f"Etc/GMT{-round(self.longitude / 15):+d}"


class ForecastSolarPreset(_Panels):
    """Forecast.Solar: the output of solar panels, for today and tomorrow."""

    usual_origin: ClassVar[str] = "https://api.forecast.solar"

    name: Literal["forecast_solar"]
    peak_power: Positive
    """The panels' rated power (kW or MW)."""
    token: _Token | None = None
    """The key of a paid account. It is never shown again."""

    def source(self) -> Source:
        place = f"{self.latitude:.4f}/{self.longitude:.4f}/{round(self.tilt)}/{self._from_south}"
        path = f"/estimate/{place}/{self.peak_power / self._per_kilowatt:g}?time=iso8601"
        # Its energies are for the period that ends at each time, and it leaves out the night.
        options = {
            "column": "watt_hours_period",
            "stamps": "end",
            "quantity": "energy",
            "step_minutes": 60,
            "fill": 0,
        }
        url = self._base + (f"/{self.token}" if self.token else "") + path
        return Source(
            url, options | {"scale": 1e-3 * self._per_kilowatt}, "7 * * * *", self._zone, "tomorrow"
        )


class OpenMeteoPreset(_Panels):
    """Open-Meteo: the sun on the plane of the panels, or their output, for the next days."""

    usual_origin: ClassVar[str] = "https://api.open-meteo.com"

    name: Literal["open_meteo"]
    peak_power: Positive | None = None
    """The panels' rated power (kW or MW). Without it, the series is the irradiance in W/m²."""
    performance_ratio: Efficiency = 0.85
    """With `peak_power`, the share of the rated output that is left after heat, dirt and the inverter."""
    token: _Token | None = None
    """The key of a paid account, which commercial use needs. It is never shown again."""

    def source(self) -> Source:
        base = "https://customer-api.open-meteo.com" if self.token and not self.origin else self._base
        url = (
            f"{base}/v1/forecast?latitude={self.latitude:.4f}&longitude={self.longitude:.4f}"
            f"&hourly=global_tilted_irradiance&tilt={self.tilt:g}&azimuth={self._from_south}"
            "&timezone=GMT&past_days=1&forecast_days=4" + (f"&apikey={self.token}" if self.token else "")
        )
        scale = self.peak_power * self.performance_ratio / 1000 if self.peak_power else 1
        # Each value is the mean of the hour before its time.
        options = {"column": "global_tilted_irradiance", "stamps": "end", "timezone": "UTC", "scale": scale}
        return Source(url, options, "7 * * * *", self._zone, "tomorrow")


Preset = Annotated[
    EntsoePreset
    | NordPoolPreset
    | AwattarPreset
    | OctopusPreset
    | EnergiDataServicePreset
    | ForecastSolarPreset
    | OpenMeteoPreset,
    Field(discriminator="name"),
]
