"""The command that measures an admittance by injection."""

from typing import Annotated

import typer

import pyharness as ph
from pyharness.cli import common
from pyharness.cli.commands.small_signal import frequencies
from pyharness.cli.common import After, CaseName, Json, Output, Settings


def measure(
    case: CaseName,
    device: Annotated[str, typer.Argument(help="The device to measure, with its controllers.")],
    band: Annotated[
        tuple[str, str], typer.Option(metavar="LOW HIGH", help="The frequencies, in the dq frame.")
    ] = ("1 Hz", "5 kHz"),
    points: Annotated[int, typer.Option(min=2, max=400, help="How many frequencies.")] = 45,
    resistance: Annotated[
        str | None, typer.Option(help="Of the source. By default 0.23 ohm at 10 kVA and 381 V.")
    ] = None,
    reactance: Annotated[
        str | None, typer.Option(help="Of the source. By default 0.1 ohm at 10 kVA and 381 V.")
    ] = None,
    amplitude: Annotated[str, typer.Option(help="The rms of the disturbance.")] = "0.01 %",
    output: Output = None,
    settings: Settings = None,
    after: After = None,
    as_json: Json = False,
) -> None:
    """The dq admittance of a device, by disturbing it in time. For nyquist --admittance."""
    common.check_output(output)
    loaded = common.load(case, settings, after)
    result = ph.measure_admittance(
        loaded,
        device,
        frequencies(band, points),
        resistance=resistance,
        reactance=reactance,
        amplitude=amplitude,
    )
    common.finish(result, loaded, output, as_json)
