"""Write the paper's folder: the page, each figure as SVG and PNG, and the workbook."""

from pathlib import Path

from jinja2 import Environment, StrictUndefined

from brakeline.errors import BrakelineError
from brakeline.messages import ENGLISH, message, showing, translate
from brakeline.report.paper.figures import FIGURES, PaperFigure, drawn, japanese_font
from brakeline.report.paper.proposal import Proposal
from brakeline.report.paper.sections import sections, title
from brakeline.report.paper.workbook import paper_workbook
from brakeline.report.what_if.answer import Answer
from brakeline.report.what_if.listings import TextTable

PAGE, WORKBOOK = "paper.html", "figures.xlsx"


def write_paper(answer: Answer, folder: Path, language: str) -> list[str]:
    """Write the paper on an answer's best-founded comparison, and give what the user must be told."""
    if not answer.comparisons:
        raise BrakelineError(
            message("There is no comparison to write a paper on. Run the command without --paper to see why.")
        )
    proposal, told = Proposal(answer), []
    with showing(language):
        files = {PAGE: _page(proposal, language), WORKBOOK: paper_workbook(proposal)}
        for figure in FIGURES:
            files |= drawn(figure, proposal, ("svg", "png"))
    if language != ENGLISH and not japanese_font():
        with showing(ENGLISH):
            for figure in FIGURES:
                files |= drawn(figure, proposal, ("png",))
        told.append(
            message("The PNG figures are in English, for want of a Japanese font. Install Noto Sans CJK.")
        )
    _save(files, folder)
    one = proposal.comparison
    written = message(
        "Wrote the paper on {protocol} {system} and {strategy}: {path}",
        protocol=one.protocol,
        system=one.system,
        strategy=proposal.strategy,
        path=folder / PAGE,
    )
    return [*told, written]


def _page(proposal: Proposal, language: str) -> bytes:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["translated"] = translate
    environment.tests["figure"] = lambda part: isinstance(part, PaperFigure)
    environment.tests["listing"] = lambda part: isinstance(part, TextTable)
    template = environment.from_string(Path(__file__).with_name(PAGE).read_text("utf-8"))
    return template.render(
        language=language,
        title=title(proposal),
        labels=proposal.labels,
        source=message("Release {release}", release=proposal.answer.release_id),
        sections=sections(proposal),
    ).encode()


def _save(files: dict[str, bytes], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Windows refuses a file that is open in Excel. Finding that out first leaves no mix of two papers.
        for name in files:
            if (folder / name).exists():
                (folder / name).open("ab").close()
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise BrakelineError(
            message(
                "{path} cannot be written: {cause}. Close it if it is open, or choose another --paper.",
                path=error.filename or folder,
                cause=error.strerror,
            )
        ) from None
