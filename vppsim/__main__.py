"""`python -m vppsim`."""

from vppsim.cli import main

if __name__ == "__main__":
    main()
