"""Speed and memory, beside other tools in the same run. `make benchmarks` runs them all."""
