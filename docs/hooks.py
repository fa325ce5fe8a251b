"""Fills the command reference from the program's own help, so that the two cannot drift apart."""

from typer.main import get_command
from typer.testing import CliRunner

from vanhove.cli import application


def _commands(command, words=()):
    if not hasattr(command, "commands"):
        yield words
    for name, child in getattr(command, "commands", {}).items():
        yield from _commands(child, (*words, name))


def on_page_markdown(markdown, **_):
    if "<!-- help -->" not in markdown:
        return markdown
    app, sections = application(), []
    for words in _commands(get_command(app)):
        text = CliRunner().invoke(app, [*words, "--help"], prog_name="vanhove").output
        sections.append(f"## {' '.join(words)}\n\n```text\n{text}```\n")
    return markdown.replace("<!-- help -->", "\n".join(sections))
