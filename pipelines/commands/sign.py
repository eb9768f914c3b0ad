"""`brakeline sign`: record that a finished result was signed off."""

from argparse import ArgumentParser, Namespace

from brakeline.messages import message, say
from brakeline.report.printing import printable
from brakeline.report.sign_off import assessments_to_sign, signed_result_lines
from brakeline.report.site.jobs import refresh_jobs
from brakeline.store.failures import wrap_os_errors
from brakeline.store.releases import Store, open_release
from brakeline.store.signing import sign


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("vehicle", metavar="VEHICLE", help="the vehicle's id")
    parser.add_argument("--protocol", help="sign only this assessment (default: all of the vehicle's)")
    parser.add_argument("--by", required=True, metavar="NAME", help="who signs")
    parser.add_argument("--out", required=True, help="the output folder")
    parser.add_argument("--note", help="a remark to keep with the signature")
    parser.add_argument("--force", action="store_true", help="sign although the result is not final")


def main(arguments: Namespace) -> int:
    """Sign the current release's result, and print what was signed."""

    signed_by = arguments.by.strip()
    if not signed_by:
        arguments.usage_error(message("--by needs the name of the person who signs"))
    open_release(arguments.out)  # before the lock, which would create a mistyped folder
    store = Store(arguments.out)
    with wrap_os_errors(arguments.out), store.locked():
        release = open_release(arguments.out)
        forced = assessments_to_sign(release, arguments.vehicle, arguments.protocol, arguments.force)
        signed = sign(store, release, forced, signed_by, arguments.note)
        refresh_jobs(store.folder)
    for line in signed_result_lines(signed, forced, signed_by):
        say(printable(line))
    return 0
