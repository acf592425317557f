"""The other ways to simulate the benchmark's models. None of them imports epistab."""

THREADS = 2
