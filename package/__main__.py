"""`python -m chargemarket` is the `chargemarket` command."""

from chargemarket.cli import main

if __name__ == "__main__":
    main()
