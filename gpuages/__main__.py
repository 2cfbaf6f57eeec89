"""`python -m gpuages`."""

from gpuages.cli.main import main

if __name__ == "__main__":
    main()
