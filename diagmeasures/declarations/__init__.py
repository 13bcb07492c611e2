"""What every option and analysis is. The command, the page and the reference are made from this.

Nothing here imports a heavy library, so the command can read it all and still start at once.
"""
