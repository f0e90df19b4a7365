"""The paper's experiments, baselines, benchmarks and simulated runs."""
