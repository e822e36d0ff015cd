"""Where a solver process starts."""

from gridfront_worker.loading import loading

if __name__ == "__main__":
    with loading():
        from gridfront_worker.solver.child import main
    main()
