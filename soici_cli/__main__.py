"""`python -m soici_cli` is the `soici` command."""

from soici_cli.cli import main

main()
