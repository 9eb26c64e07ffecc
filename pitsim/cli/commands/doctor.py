"""`pitsim doctor` checks the installation."""

import typer


def command() -> None:
    """Check the compiler, MPI, solvers and graphics, and name the cure for what is missing."""
    from pitsim.cli.doctor_checks import examine

    faults = 0
    for finding in examine():
        typer.echo(f"{finding.verdict:8}{finding.subject:14}{finding.detail}")
        if finding.verdict == "FAILED":
            faults += 1
            typer.echo(f"{'':8}{'Cure:':14}{finding.cure}")
    if faults:
        typer.echo(f"\n{faults} of the checks failed.")
        raise typer.Exit(1)
    typer.echo("\nEverything works.")
