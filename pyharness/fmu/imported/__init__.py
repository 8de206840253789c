"""FMUs that other tools made: FMI 2 and FMI 3, for Model Exchange and Co-Simulation."""
