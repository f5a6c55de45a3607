"""python -m hpvsens, for when the hpvsens command is not on the PATH."""

from hpvsens.cli import main

if __name__ == "__main__":
    main()
