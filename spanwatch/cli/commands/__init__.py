"""One module per group of commands, each with a Typer `app` that `cli.main` picks up."""
