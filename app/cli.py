"""The command line: its commands and options. Nothing heavy is imported until one of them runs."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

import catwave
from catwave import ranks, startup
from catwave.failures import Failure, together

app = typer.Typer(
    help="Simulate catalyst granules, tubular reactors and packed beds. Start with: catwave run triangle",
    epilog="Exit status: 0 done, 1 the solver failed, 2 bad input. Every study also runs under mpiexec.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Source = Annotated[str, Argument(metavar="CASE", help="A case file, or the name of a shipped example.")]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="DIR", help="Where the results go.  [default: out/CASE-COMMAND]")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="NAME=VALUE", help="Change a parameter, or a dotted key such as time.end. May repeat."),
]
Sensitivity = Annotated[
    list[str] | None, Option(metavar="NAME", help="Add each quantity's derivative by this parameter. May repeat.")
]
Repeated = Annotated[Literal["run", "steady", "wave"], Option(help="The study to repeat.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"catwave {catwave.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_print_version, help="Show the version and exit.")] = False,
) -> None:
    """Gives `--version` a place."""


@app.command()
def run(
    source: Source,
    output: Output = None,
    settings: Settings = None,
    resume: Annotated[bool, Option("--resume", help="Go on from the checkpoint, even of a finished run.")] = False,
    sensitivity: Sensitivity = None,
) -> None:
    """Follow the transient.

    After an interruption, the same command goes on from its checkpoint.
    """
    from catwave.job import Job

    job = Job("run", source, settings, output)
    job.solve(catwave.run, checkpoint=job.folder, resume=resume, sensitivity=sensitivity or ())


@app.command()
def steady(source: Source, output: Output = None, settings: Settings = None, sensitivity: Sensitivity = None) -> None:
    """Find every steady state, and whether it is stable."""
    from catwave.job import Job

    Job("steady", source, settings, output).solve(catwave.steady, sensitivity=sensitivity or ())


@app.command()
def branch(
    source: Source,
    vary: Annotated[
        list[str], Option(metavar="NAME=LOW:HIGH", help="A parameter's range. A second one maps the folds in both.")
    ],
    output: Output = None,
    settings: Settings = None,
) -> None:
    """Follow steady states along a parameter, through folds."""
    from catwave.cases import parse_interval
    from catwave.job import Job

    job = Job("branch", source, settings, output)
    job.solve(catwave.branch, vary=job.varied(vary, parse_interval))


@app.command()
def wave(
    source: Source,
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=VALUES", help="Follow the wave through FIRST:LAST:COUNT[:log] or a,b,c.")
    ] = None,
    output: Output = None,
    settings: Settings = None,
    sensitivity: Sensitivity = None,
) -> None:
    """Find the travelling wave of a bed."""
    from catwave.cases import parse_values
    from catwave.job import Job

    job = Job("wave", source, settings, output)
    job.solve(catwave.wave, vary=job.varied(vary or [], parse_values), sensitivity=sensitivity or ())


@app.command()
def sweep(
    source: Source,
    vary: Annotated[
        list[str], Option(metavar="NAME=VALUES", help="FIRST:LAST:COUNT[:log] or a,b,c. Repeat it for a grid.")
    ],
    of: Repeated = "run",
    jobs: Annotated[int, Option("--jobs", "-j", metavar="N", help="Local processes that share the points.")] = 1,
    output: Output = None,
    settings: Settings = None,
) -> None:
    """Repeat a study over a grid of parameters.

    After an interruption, the same command solves only the points that are missing.
    """
    from catwave.job import Job, parse_grid_values

    job = Job("sweep", source, settings, output)
    grid = job.varied(vary, parse_grid_values)
    job.solve(catwave.sweep, vary=grid, of=of, jobs=jobs, checkpoint=job.folder)

    from catwave.studies.sweep.study import forget

    with together():
        if ranks.is_first():
            forget(job.case, grid, of, job.folder)


@app.command()
def refine(
    source: Source,
    of: Repeated = "run",
    levels: Annotated[int, Option(metavar="N", help="How many meshes or steps, each finer than the last.")] = 4,
    within: Annotated[Literal["space", "time"], Option("--in", help="What to refine.")] = "space",
    output: Output = None,
    settings: Settings = None,
) -> None:
    """Estimate each quantity's order, limit and error."""
    from catwave.job import Job

    Job("refine", source, settings, output).solve(catwave.refine, of=of, levels=levels, within=within)


@app.command()
def fit(
    source: Source,
    data: Annotated[list[Path], Option(metavar="FILE", help="A table of measurements. May repeat.")],
    vary: Annotated[
        list[str], Option(metavar="NAME[=LOW:HIGH]", help="A parameter to fit, with any bounds. May repeat.")
    ],
    jobs: Annotated[int, Option("--jobs", "-j", metavar="N", help="Local processes that share the experiments.")] = 1,
    output: Output = None,
    settings: Settings = None,
) -> None:
    """Fit parameters to measurements, and give their errors.

    A column named as a parameter or a key sets it, and one named as a quantity is a measurement, which sigma.NAME
    weights. With a column t, rows that set the same values are one transient. Without it, each is a steady state.
    """
    from catwave.cases.vary import parse_bounds
    from catwave.job import Job

    job = Job("fit", source, settings, output)
    job.solve(catwave.fit, data=data, vary=job.varied(vary, parse_bounds), jobs=jobs)


@app.command()
def view(
    directory: Annotated[Path, Argument(metavar="DIR", help="A folder of results.")],
    field: Annotated[str | None, Option(metavar="NAME", help="The field that colours the body.")] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="A .png, .gif, .vtu or .pvd file.  [default: DIR/view.png]"),
    ] = None,
    time: Annotated[float | None, Option(metavar="T", help="Show the output nearest to this time.")] = None,
    state: Annotated[int | None, Option(metavar="N", help="Show this steady state.")] = None,
) -> None:
    """Draw results as a cut-open solid body."""
    from catwave.progress import showing

    with together():
        if ranks.is_first():
            with showing("view", "drawing"):
                path = catwave.view(directory, field, output, time=time, state=state)
            print(f"Wrote {path}")


@app.command()
def examples(name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to print.")] = None) -> None:
    """List the shipped cases, or print one."""
    from catwave.cases import example_text

    if name is not None:
        with together():
            text = example_text(name)
        print(text, end="")
        return
    titles = catwave.examples()
    for example, title in titles.items():
        print(f"{example:{max(map(len, titles))}}  {title}")


def main() -> None:
    """Run the command in `sys.argv`, and exit with its status."""
    startup.speed_up()
    ranks.share_terminal()
    try:
        app(prog_name="catwave")
    except Failure as failure:
        from catwave.terminal import say

        say(f"catwave: {failure.message}", sys.stderr)
        sys.exit(failure.status)
    finally:
        ranks.wait_for_all()
