"""`python -m slotwright`, which is the command line."""

from slotwright.cli.main import main

if __name__ == "__main__":
    main()
