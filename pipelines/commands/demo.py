"""`brakeline demo`: simulate a programme of the published study's size, run it, and say what it found."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's options."""
    parser.add_argument(
        "--out",
        default="brakeline-demo",
        help="the output folder; the simulated data goes into its data/ (default: brakeline-demo)",
    )


def main(arguments: Namespace) -> int:
    """Run the demo, and give the exit status."""
    from pipelines.demo import run_demo  # heavy, and `--help` does without it

    run_demo(arguments.out)
    return 0
