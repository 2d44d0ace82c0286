"""Sets of options that several commands share."""

import inspect
from collections.abc import Callable
from copy import copy
from typing import Annotated, Any, Literal, get_args

import typer

from central.files.reading import ImportOptions

Command = Callable[..., None]


def with_options(
    parameter: str, make: Callable[..., Any], panel: str | None = None, only: tuple[str, ...] = ()
) -> Callable[[Command], Command]:
    """Gives a command the options of `make`, and passes it what `make` returns as `parameter`.

    With a `panel`, they are shown in it, and their names start with the parameter's first word.
    """
    prefix = f"{parameter.partition('_')[0]}_" if panel else ""
    shared = {
        name: each for name, each in inspect.signature(make).parameters.items() if name in (only or [name])
    }

    def placed(option: inspect.Parameter) -> inspect.Parameter:
        if not panel:
            return option
        kind, info = get_args(option.annotation)
        (info := copy(info)).rich_help_panel = panel
        return option.replace(name=prefix + option.name, annotation=Annotated[kind, info])

    def decorate(command: Command) -> Command:
        own = dict(inspect.signature(command).parameters)
        del own[parameter]

        def run(**given: Any) -> None:
            made = make(**{name: given[prefix + name] for name in shared})
            command(**{parameter: made}, **{name: given[name] for name in own})

        every = own | {prefix + name: placed(each) for name, each in shared.items()}
        parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in every.values()]
        run.__doc__, vars(run)["__signature__"] = command.__doc__, inspect.Signature(parameters)
        run.__annotations__ = {each.name: each.annotation for each in parameters}
        return run

    return decorate


def _settles(help_text: str, metavar: str | None = None) -> Any:
    panel = "For what a file leaves open"
    return typer.Option(
        help=help_text, metavar=metavar, case_sensitive=False, rich_help_panel=panel, show_default=False
    )


def import_options(
    timezone: Annotated[
        str | None, _settles("For times with no zone of their own, such as Europe/Zurich.", "ZONE")
    ] = None,
    column: Annotated[
        list[str] | None,
        _settles("The column or transformer to read, by name or number. Repeat it for a sum.", "NAME"),
    ] = None,
    unit: Annotated[
        str | None, _settles("W, kW, MW, Wh, kWh, MWh, kVA or A; for weather C, F, K or 0.1C.")
    ] = None,
    values: Annotated[
        Literal["intervals", "totals"] | None, _settles("Energy per interval, or running totals.")
    ] = None,
    direction: Annotated[Literal["drawn", "fed-in"] | None, _settles("What positive values mean.")] = None,
    stamps: Annotated[
        Literal["start", "end"] | None, _settles("Which end of its interval a time marks.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _settles("How to read 03/04/24.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _settles("The decimal mark.")] = None,
    kind: Annotated[Literal["meter", "weather"] | None, _settles("For a file that holds both.")] = None,
    power_factor: Annotated[float | None, _settles("For a file of kVA or A.", "COS_PHI")] = None,
    voltage: Annotated[float | None, _settles("For a file of A: between phases, such as 400.", "V")] = None,
) -> ImportOptions:
    columns = tuple(column or ())
    return ImportOptions(
        timezone, kind, columns, unit, values, direction, stamps, date_order, decimal, power_factor, voltage
    )


_FOR_WEATHER = ("timezone", "column", "unit", "stamps", "date_order", "decimal")
_FOR_LOAD = (*_FOR_WEATHER, "values", "direction", "power_factor", "voltage")
with_transformer_options = with_options(
    "transformer_options", import_options, "For what the transformer export leaves open", _FOR_LOAD
)
with_weather_options = with_options(
    "weather_options", import_options, "For what the weather file leaves open", _FOR_WEATHER
)
