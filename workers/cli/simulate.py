"""`stripewatch simulate`."""

from pathlib import Path

import click

from workers.cli.file_options import FILE, POSITIVE
from workers.cli.options import setting


@click.command("simulate", epilog="Example: stripewatch simulate -o well.npz --seconds 20 --seed 1")
@setting("--out", "-o", type=FILE, required=True, help="The recording to write: .npz or .h5.")
@setting("--seconds", type=POSITIVE, default=10.0, help="Its length.")
@setting("--channels", type=int, default=256, help="Wells with as many channels are alike.")
@setting("--sample-rate", type=POSITIVE, default=2000.0, metavar="HZ", help="Its rate.")
@setting("--seed", type=int, default=0, help="Another seed gives other noise and other stripes.")
@setting("--no-stripes", is_flag=True, help="Write the background alone.")
def command(
    out: Path, seconds: float, channels: int, sample_rate: float, seed: int, no_stripes: bool
) -> None:
    """Write a simulated well and its true stripes.

    The stripes go into NAME.labels.csv, beside the recording.
    """
    from lswlib.simulator.well import simulate_well
    from workers.offline.simulate import write_simulation
    from workers.progress import counted, say

    recording, labels = simulate_well(
        seconds, channels, sample_rate=sample_rate, seed=seed, stripes=not no_stripes
    )
    labels_path = write_simulation(out, recording, labels)
    say(f"Wrote {out}, and its {counted(len(labels), 'true stripe')} in {labels_path}")
