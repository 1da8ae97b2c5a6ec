"""`python -m riskengine`, for when the `riskengine` script is not on the path."""

from riskengine.cli.app import main

if __name__ == "__main__":
    main()
