"""What the subcommands do and print, where it is more than one call."""
